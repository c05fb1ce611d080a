//! What a stream can see of the place in a kernel where it is emitted.
//!
//! A context never changes. Code that opens a scope, such as a vector loop, makes a new one for its body.

use crate::ir::ids::{ById, LoopId};
use crate::ir::machine::Machine;
use crate::ir::nest::{Loop, Nest};
use crate::semiring::algebra::Algebra;
use crate::stream::Window;
use crate::stream::emit::lanes::Strip;
use crate::stream::levels::sliced::Slice;
use crate::stream::loops::banded::Bands;
use llvm_codegen::{Function, Value};
use std::cell::OnceCell;
use std::ops::Deref;
use std::rc::Rc;
use std::sync::Arc;

/// A loop that emits its body twice doubles all the code inside it, so only this many nest.
const MOST_DOUBLINGS: usize = 2;

#[derive(Clone)]
pub(crate) struct Context {
    kernel: Rc<Kernel>,
    /// The semiring of the terms here.
    pub(crate) algebra: Arc<Algebra>,
    pub(crate) machine: Machine,
    /// The zero of the kernel's own semiring in memory, with room to read any element there.
    pub(crate) zero_address: Value,
    /// An element that may be written, and is never read.
    pub(crate) spare_address: Value,
    /// Room for the positions that pass the filters of a loop, if one has any.
    pub(crate) list_address: Option<Value>,
    /// The lanes of the vector loop around this place.
    strip: Option<Strip>,
    /// Each split loop whose loop over blocks is around this place, and its current block.
    blocks: Vec<(LoopId, Window)>,
    /// Ranges of vector loops, outside which a subscript may leave its extent.
    interiors: Rc<[(LoopId, [Value; 2])]>,
    /// The vector loop that is to take several rows at once, and how many.
    jam: Option<(LoopId, usize)>,
    /// How many of the loops around this place emit their bodies twice.
    doublings: usize,
    /// Those of the kernel's sliced loop, and the slice that it is at.
    bands: Option<Bands>,
    slice: Option<Slice>,
}

/// What is the same throughout a kernel.
struct Kernel {
    function: Rc<Function>,
    algebra: Arc<Algebra>,
    inlines_math: bool,
    /// The plan of each loop, and the coordinates that it runs over.
    loops: ById<LoopId, (Loop, Window)>,
    blocks: ById<LoopId, Vec<(LoopId, usize)>>,
    fault: OnceCell<&'static str>,
}

impl Deref for Context {
    type Target = Function;

    fn deref(&self) -> &Function {
        &self.kernel.function
    }
}

impl Context {
    /// The context outside every loop of a nest.
    pub(crate) fn new(
        function: Rc<Function>,
        (nest, machine): (&Nest, &Machine),
        windows: impl Iterator<Item = Window>,
        [zero_address, spare_address]: [Value; 2],
    ) -> Self {
        let (algebra, loops) =
            (nest.algebra.clone(), nest.loops.values().copied().zip(windows).collect());
        let inlines_math = nest.inlines_math;
        let kernel = Rc::new(Kernel {
            function,
            algebra: algebra.clone(),
            inlines_math,
            loops,
            blocks: nest.loops.ids().map(|index| nest.blocks_around(index)).collect(),
            fault: OnceCell::new(),
        });
        let (machine, strip, blocks, jam) = (*machine, None, Vec::new(), None);
        Self {
            kernel,
            algebra,
            machine,
            zero_address,
            spare_address,
            list_address: None,
            strip,
            blocks,
            interiors: Rc::new([]),
            jam,
            doublings: 0,
            bands: None,
            slice: None,
        }
    }

    /// The first broken invariant, which makes the kernel an error and not wrong code.
    pub(crate) fn into_fault(self) -> Option<&'static str> {
        self.kernel.fault.get().copied()
    }

    pub(crate) fn fault(&self, cause: &'static str) {
        self.kernel.fault.get_or_init(|| cause);
    }

    pub(crate) fn plan(&self, index: LoopId) -> Loop {
        let plan = self.kernel.loops[index].0;
        match &self.slice {
            // The fibres of a slice have taken the lanes, and are short.
            Some(slice) if slice.kind.fibres() > 1 => {
                Loop { vectors: None, carries: false, ..plan }
            }
            _ => plan,
        }
    }

    /// As [`Nest::blocks_around`].
    pub(crate) fn blocks_around(&self, index: LoopId) -> &[(LoopId, usize)] {
        &self.kernel.blocks[index]
    }

    pub(crate) fn is_in_block(&self, index: LoopId) -> bool {
        self.blocks.iter().any(|block| block.0 == index)
    }

    pub(crate) fn window(&self, index: LoopId) -> Window {
        self.blocks
            .iter()
            .find(|block| block.0 == index)
            .map_or(self.kernel.loops[index].1, |block| block.1)
    }

    /// Whether exponentials and logarithms are inline code, and not calls.
    pub(crate) fn inlines_math(&self) -> bool {
        self.kernel.inlines_math
    }

    /// Whether `zero_address` holds the zero of the semiring here.
    pub(crate) fn has_own_zero(&self) -> bool {
        let own = &self.kernel.algebra;
        (own.layout, &own.zero) == (self.algebra.layout, &self.algebra.zero)
    }

    /// Whether the condition is the constant true.
    pub(crate) fn holds(&self, condition: Value) -> bool {
        self.known(condition) == Some(1)
    }

    pub(crate) fn strip(&self) -> Option<&Strip> {
        self.strip.as_ref()
    }

    /// How many rows the vector loop over this index takes at once.
    pub(crate) fn rows(&self, index: LoopId) -> usize {
        self.jam.filter(|&(tile, _)| tile == index).map_or(1, |(_, rows)| rows)
    }

    /// Whether several rows have been chosen, whose values can be read only in the strip to come.
    pub(crate) fn awaits_strip(&self) -> bool {
        self.jam.is_some() && self.strip.is_none()
    }

    pub(crate) fn in_semiring(&self, algebra: &Arc<Algebra>) -> Self {
        Self { algebra: algebra.clone(), ..self.clone() }
    }

    pub(crate) fn in_strip(&self, strip: Strip) -> Self {
        Self { strip: Some(strip), ..self.clone() }
    }

    pub(crate) fn in_block(&self, index: LoopId, block: Window) -> Self {
        Self { blocks: [&self.blocks[..], &[(index, block)]].concat(), ..self.clone() }
    }

    pub(crate) fn with_list(&self, list_address: Option<Value>) -> Self {
        Self { list_address, ..self.clone() }
    }

    pub(crate) fn with_interiors(&self, interiors: &[(LoopId, [Value; 2])]) -> Self {
        Self { interiors: interiors.into(), ..self.clone() }
    }

    /// The part of a range that a vector loop may run in strips, unless that is all of it.
    pub(crate) fn interior(&self, index: LoopId, [start, end]: [Value; 2]) -> Option<[Value; 2]> {
        let mut own = self.interiors.iter().filter(|own| own.0 == index).peekable();
        own.peek()?;
        let [from, to] = own.fold([start, end], |[from, to], &(_, [first, last])| {
            [self.max(from, first), self.min(to, last)]
        });
        let from = self.min(from, end);
        Some([from, self.max(from, to)])
    }

    pub(crate) fn bands(&self) -> Option<Bands> {
        self.bands
    }

    pub(crate) fn with_bands(&self, bands: Option<Bands>) -> Self {
        Self { bands, ..self.clone() }
    }

    pub(crate) fn slice(&self) -> Option<&Slice> {
        self.slice.as_ref()
    }

    pub(crate) fn in_slice(&self, slice: Slice) -> Self {
        Self { slice: Some(slice), ..self.clone() }
    }

    pub(crate) fn in_jam(&self, tile: LoopId, rows: usize) -> Self {
        Self { jam: Some((tile, rows)), ..self.clone() }
    }

    /// The context for a body that is to be emitted twice, unless the code has doubled too often.
    pub(crate) fn doubled(&self) -> Option<Self> {
        (self.doublings < MOST_DOUBLINGS)
            .then(|| Self { doublings: self.doublings + 1, ..self.clone() })
    }
}
