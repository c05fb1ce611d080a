//! An operand with its types erased: what the engine plans on and hands to a kernel.
//!
//! Kernels rely on a `View` upholding what each field states for as long as `'a`, but for what one that
//! is `unchecked` leaves to them.

use super::format::LevelKind;
use super::slices::Slices;
use super::storage::{Storage, StoredLevel};
use crate::semiring::element::Layout;
use crate::semiring::formula::Formula;
use smallvec::{SmallVec, smallvec};
use std::ops::Range;
use std::sync::Arc;

/// The size of a stored index. Indices are never negative, so signedness does not matter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Width {
    Bits16 = 2,
    Bits32 = 4,
    Bits64 = 8,
}

impl Width {
    #[inline]
    pub(crate) fn bytes(self) -> usize {
        self as usize
    }
}

/// An array of indices.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Indices {
    /// Where element 0 is, or would be: the arrays of a sliced matrix start later.
    pub(crate) address: *const u8,
    pub(crate) width: Width,
}

impl Indices {
    /// # Safety
    /// Element `n` exists.
    #[inline]
    pub(crate) unsafe fn get(self, n: usize) -> usize {
        let element = self.address.wrapping_add(n.wrapping_mul(self.width.bytes()));
        // SAFETY: the caller says that the element exists, and it has this width.
        unsafe {
            match self.width {
                Width::Bits16 => element.cast::<u16>().read().into(),
                Width::Bits32 => element.cast::<u32>().read() as usize,
                Width::Bits64 => element.cast::<u64>().read() as usize,
            }
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) enum LevelData<'a> {
    /// Coordinate `c` under parent position `p` has position `p * extent + c`.
    ///
    /// In the dense levels that end a tensor, the value's offset is instead the sum of each
    /// `c * stride`, plus the position above them times the product of their extents. Only a
    /// tensor that is dense throughout has strides other than the row-major ones.
    Dense { stride: isize },
    /// Parent `p` owns positions `offsets[p]..offsets[p + 1]`, whose coordinates strictly increase
    /// and are below the extent. A first level owns all its positions, and has no `offsets`.
    Compressed { offsets: Option<Indices>, coordinates: Indices },
    /// One column of COO, whose levels are all of this kind. Tuples are sorted and distinct.
    Coordinate { coordinates: Indices },
    /// A level defined outside the crate.
    Custom(&'a dyn CustomLevel),
}

/// A user's level format, with its type erased.
pub(crate) trait CustomLevel: Send + Sync {
    /// The positions that it has under `parents` parent positions, or why its data does not fit.
    fn positions(&self, parents: usize, extent: usize) -> Result<usize, String>;
    /// The coordinate and position of each entry under `parent`, by increasing coordinate.
    fn entries(&self, parent: usize, extent: usize) -> Vec<(usize, usize)>;
    /// The n-th argument of its code.
    fn word(&self, n: usize) -> usize;
    fn code(&self) -> super::custom::LevelCode;
}

#[derive(Clone)]
pub(crate) struct LevelView<'a> {
    /// The axis of the tensor that the level stores.
    pub(crate) mode: usize,
    /// At most `limits::EXTENT`.
    pub(crate) extent: usize,
    /// All the positions of the level. They start at 0, except in the last level of a sliced
    /// matrix.
    pub(crate) positions: Range<usize>,
    pub(crate) data: LevelData<'a>,
}

/// A borrowed tensor.
#[derive(Clone)]
pub struct View<'a> {
    pub(crate) layout: &'static Layout,
    /// Outermost first, with each mode once, and at most `limits::ORDER` of them.
    pub(crate) levels: SmallVec<[LevelView<'a>; 3]>,
    /// Where the value at offset 0 is, or would be.
    pub(crate) values: *const u8,
    /// For an operand that is stored nowhere: its value, from one `u64` coordinate for each mode.
    /// Its levels are dense, and their extents mean nothing.
    pub(crate) implicit: Option<&'a Arc<Formula>>,
    /// Whether it is a matrix, dense and then compressed, of which only this is known: there is an offset
    /// for each row and for their end, the first and last are those of `positions`, and each position
    /// has a coordinate and a value. Only the engine takes such a view.
    pub(crate) unchecked: bool,
    /// The same entries again, if the tensor was prepared.
    pub(crate) slices: Option<&'a Slices>,
    /// The levels of the owned tensor that this is the whole of.
    pub(super) stored: Option<&'a [StoredLevel]>,
    /// What it points into, if that is a copy made for this view. Its addresses die with the view.
    pub(super) copy: Option<Arc<Storage>>,
}

// SAFETY: a view is a shared borrow of elements and indices, which are all `Sync`.
unsafe impl Send for View<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for View<'_> {}
// SAFETY: as for a view.
unsafe impl Sync for LevelView<'_> {}

impl LevelView<'_> {
    #[inline]
    pub(crate) fn is_dense(&self) -> bool {
        matches!(self.data, LevelData::Dense { .. })
    }

    /// The nearest built-in kind: a custom level counts as compressed.
    pub(crate) fn kind(&self) -> LevelKind {
        match self.data {
            LevelData::Dense { .. } => LevelKind::Dense,
            LevelData::Compressed { .. } | LevelData::Custom(_) => LevelKind::Compressed,
            LevelData::Coordinate { .. } => LevelKind::Coordinate,
        }
    }
}

impl<'a> View<'a> {
    /// A view without levels. Whoever adds them answers for the invariants.
    #[inline(always)]
    pub(super) fn scalar(layout: &'static Layout, values: *const u8) -> Self {
        Self {
            layout,
            levels: SmallVec::new(),
            values,
            implicit: None,
            unchecked: false,
            slices: None,
            stored: None,
            copy: None,
        }
    }

    #[inline(always)]
    pub(super) fn push_level(
        &mut self,
        mode: usize,
        extent: usize,
        positions: Range<usize>,
        data: LevelData<'a>,
    ) {
        self.levels.push(LevelView { mode, extent, positions, data });
    }

    #[inline(always)]
    pub(super) fn push_dense(&mut self, mode: usize, extent: usize, stride: isize) {
        let positions = 0..self.entries().saturating_mul(extent);
        self.push_level(mode, extent, positions, LevelData::Dense { stride });
    }

    /// Makes each run of dense levels row-major. Strides wrap only where there is no entry.
    #[inline]
    pub(super) fn set_row_major_strides(&mut self) {
        let mut below = 1_isize;
        for level in self.levels.iter_mut().rev() {
            below = match &mut level.data {
                LevelData::Dense { stride } => {
                    *stride = below;
                    below.wrapping_mul(level.extent as isize)
                }
                _ => 1,
            };
        }
    }

    #[inline]
    pub(crate) fn order(&self) -> usize {
        self.levels.len()
    }

    /// The same view for a shorter time, which the compiler cannot see through a `SmallVec`.
    #[inline]
    pub(crate) fn shortened<'b>(&'b self) -> &'b View<'b> {
        // SAFETY: a view holds only shared borrows, and cannot be changed through `&`.
        unsafe { &*std::ptr::from_ref(self).cast() }
    }

    /// A copy whose levels may be changed, as it has nothing that was derived from them.
    pub(crate) fn detached(&self) -> Self {
        let (levels, copy) = (self.levels.clone(), self.copy.clone());
        Self { levels, copy, implicit: self.implicit, ..View::scalar(self.layout, self.values) }
    }

    /// As `shortened`.
    pub(crate) fn all_shortened<'b>(views: &'b [Self]) -> &'b [View<'b>] {
        // SAFETY: as there.
        unsafe { std::slice::from_raw_parts(views.as_ptr().cast(), views.len()) }
    }

    /// The extent of each mode.
    pub(crate) fn shape(&self) -> SmallVec<[usize; 4]> {
        let mut shape = smallvec![0; self.order()];
        self.levels.iter().for_each(|level| shape[level.mode] = level.extent);
        shape
    }

    /// The stored values, saturating. Under a custom level they need not be one for each entry.
    #[inline]
    pub(crate) fn entries(&self) -> usize {
        self.levels.last().map_or(1, |level| level.positions.len())
    }

    #[inline]
    pub(crate) fn is_dense(&self) -> bool {
        self.levels.iter().all(LevelView::is_dense)
    }

    /// How many dense levels end the tensor.
    #[inline]
    pub(crate) fn dense_suffix(&self) -> usize {
        self.levels.iter().rev().take_while(|level| level.is_dense()).count()
    }

    pub(crate) fn has_custom_level(&self) -> bool {
        self.levels.iter().any(|level| matches!(level.data, LevelData::Custom(_)))
    }

    /// The mode and nearest built-in kind of each level.
    pub(crate) fn kinds(&self) -> SmallVec<[(usize, LevelKind); 3]> {
        self.levels.iter().map(|level| (level.mode, level.kind())).collect()
    }
}
