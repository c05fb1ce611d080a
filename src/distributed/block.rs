//! The part of a tensor that one rank holds, and the memory behind it.

use super::span::Span;
use crate::engine::BlockKernel;
use crate::runtime::cells::Cells;
use crate::runtime::resources::Resources;
use crate::semiring::element::Layout;
use crate::tensor::buffer::Buffer;
use crate::tensor::format::LevelKind;
use crate::tensor::memory::check_memory;
use crate::tensor::operand::Viewed;
use crate::tensor::storage::Storage;
use crate::tensor::view::{LevelData, View};
use crate::{Format, Result};
use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

/// A dense result has room for a halo on each side, of this share of its size.
const MARGIN_SHARE: usize = 32;
/// A margin is a whole number of cache lines.
const MARGIN_STEP: usize = 64;
const KEPT_SPANS: usize = 4;

/// Along a cut mode, its coordinates count from the start of the rank's range. It never changes.
pub(super) struct Block {
    /// It lives as long as `memory`, or as long as what is borrowed.
    view: View<'static>,
    memory: Memory,
    /// The latest answers of `reach`, each with its mode.
    spans: RefCell<Vec<(usize, Span)>>,
}

enum Memory {
    Borrowed,
    Stored(Rc<Storage>),
    /// Row-major cells, with this many spare ones on each side.
    Dense(Buffer, usize),
    /// Coordinates of its own, beside the arrays of another block.
    Over {
        _coordinates: Vec<Buffer>,
        _base: Option<Rc<Block>>,
    },
}

/// Room for the cells of levels with these modes and extents, and a margin on each side if it `has_margins`.
pub(super) fn allocate(
    resources: &Resources,
    (layout, levels): (&'static Layout, &[(usize, usize)]),
    has_margins: bool,
) -> Result<Block> {
    let count = levels.iter().fold(1_u128, |count, level| count.saturating_mul(level.1 as u128));
    check_memory(count.saturating_mul(layout.size() as u128), resources.memory_limit)?;
    let count = count as usize;
    let margin =
        if has_margins { (count / MARGIN_SHARE + 1).next_multiple_of(MARGIN_STEP) } else { 0 };
    let mut buffer = Buffer::pooled(layout, count + 2 * margin, &resources.buffers)?;
    let values = buffer.as_mut_ptr().wrapping_add(margin * layout.size());
    // SAFETY: there is room, which the block keeps. Whoever asked for it writes it before it is read.
    let view = unsafe { View::row_major(layout, values, levels) };
    Ok(Block { view, memory: Memory::Dense(buffer, margin), spans: RefCell::default() })
}

impl Block {
    /// # Safety
    /// What the view borrows outlives every use of the block.
    pub(super) unsafe fn borrowing(view: View) -> Self {
        // SAFETY: as the caller says.
        let view = unsafe { std::mem::transmute::<View, View<'static>>(view) };
        Self { view, memory: Memory::Borrowed, spans: RefCell::default() }
    }

    /// # Safety
    /// What the view points into is these arrays, the base, or memory that outlives every use of the block.
    pub(super) unsafe fn over(
        view: View,
        coordinates: Vec<Buffer>,
        base: Option<Rc<Self>>,
    ) -> Self {
        // SAFETY: as the caller says.
        let borrowing = unsafe { Self::borrowing(view) };
        Self { memory: Memory::Over { _coordinates: coordinates, _base: base }, ..borrowing }
    }

    pub(super) fn owning(mut storage: Storage) -> Self {
        storage.freeze();
        let storage = Rc::new(storage);
        // SAFETY: the block keeps the storage, which does not move.
        let borrowing = unsafe { Self::borrowing(storage.view()) };
        Self { memory: Memory::Stored(storage), ..borrowing }
    }

    /// Runs a kernel whose statement states its format and extents.
    pub(super) fn computed(
        (kernel, resources): (&mut BlockKernel, &Resources),
        (layout, operands): (&'static Layout, &[View]),
        has_margins: bool,
    ) -> Result<Self> {
        let (shape, extents) = (&kernel.checked.shape, &kernel.checked.extents);
        let levels =
            shape.format.as_ref().unwrap_or(&Format::dense()).levels(shape.output.len())?;
        let dense = |&(mode, kind): &(usize, LevelKind)| {
            Some((mode, extents[shape.output[mode]].filter(|_| kind == LevelKind::Dense)?))
        };
        let Some(levels) = levels.iter().map(dense).collect::<Option<Vec<_>>>() else {
            return kernel.make(operands).map(Self::owning);
        };
        let block = allocate(resources, (layout, &levels), has_margins)?;
        let by_level = Cells::row_major(block.cells(), levels.iter().map(|level| level.1));
        let mut cells = by_level.clone();
        levels.iter().zip(by_level.axes).for_each(|(level, axis)| cells.axes[level.0] = axis);
        // SAFETY: the cells are new, and have the type and the stated extents.
        unsafe { kernel.write(operands, &cells) }.map(|()| block)
    }

    pub(super) fn get(&self) -> &View<'_> {
        self.view.shortened()
    }

    /// The first value. Only one from `allocate` may be written: its cells until they are read, and its margins.
    pub(super) fn cells(&self) -> *mut u8 {
        self.view.values.cast_mut()
    }

    /// The spare bytes on each side of its cells.
    pub(super) fn margin(&self) -> usize {
        match &self.memory {
            Memory::Dense(buffer, margin) => margin * buffer.element_size(),
            _ => 0,
        }
    }

    /// Its arrays, if it owns them as a storage.
    pub(super) fn into_storage(self) -> Result<Storage, Box<Self>> {
        match self.memory {
            Memory::Stored(storage) => Rc::try_unwrap(storage)
                .map_err(|shared| Box::new(Self { memory: Memory::Stored(shared), ..self })),
            _ => Err(Box::new(self)),
        }
    }

    /// A range of a mode, with the other coordinates at which the block has entries as its ghosts.
    pub(super) fn reach(&self, mode: usize, range: Range<usize>) -> Result<Span> {
        let mut spans = self.spans.borrow_mut();
        if let Some(known) = spans.iter().find(|own| own.0 == mode && own.1.range == range) {
            return Ok(known.1.clone());
        }
        let view = self.get();
        let level = view.levels.iter().find(|level| level.mode == mode);
        let sizes = (view.shape()[mode], view.entries());
        let span =
            Span::reaching(range, sizes, |reached| match level.map(|own| (own, own.data)) {
                Some((
                    level,
                    LevelData::Compressed { coordinates, .. }
                    | LevelData::Coordinate { coordinates },
                )) => {
                    // SAFETY: each position has a coordinate.
                    level
                        .positions
                        .clone()
                        .for_each(|n| reached.add(unsafe { coordinates.get(n) }));
                }
                _ => view.for_each_entry(|coordinates, _| reached.add(coordinates[mode])),
            })?;
        spans.truncate(KEPT_SPANS - 1);
        spans.insert(0, (mode, span.clone()));
        Ok(span)
    }
}

impl Viewed for Block {
    fn view(&self) -> Result<View<'_>> {
        Ok(self.get().clone())
    }
}
