//! One level of a tensor as a user supplies it, owned or borrowed, and not yet checked.

use super::buffer::Buffer;
use super::index::{IndexType, Primitive, with_width};
use super::storage::{Arrays, StoredLevel};
use super::view::{CustomLevel, Indices, Width};
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

/// One level of a [`Tensor`](super::Tensor), which owns its arrays.
///
/// A level stores one `mode` (axis) of the tensor, whose coordinates are below `extent`. Each of
/// its entries has a position, which is the parent of entries in the next level or, in the last
/// level, the place of a value. The first level has one parent.
pub struct Level {
    pub(super) stored: StoredLevel,
    /// The largest offset and coordinate of the user's types, above which they are negative.
    largest: [usize; 2],
}

impl Level {
    /// Every coordinate: `c` under parent `p` has position `p * extent + c`.
    pub fn dense(mode: usize, extent: usize) -> Self {
        Self::new(mode, extent, Arrays::Dense, [0; 2])
    }

    /// Parent `p` has positions `offsets[p]..offsets[p + 1]`, whose `coordinates` strictly
    /// increase. The offsets run from 0 to the number of coordinates.
    pub fn compressed<P: IndexType, I: IndexType>(
        mode: usize,
        extent: usize,
        offsets: Vec<P>,
        coordinates: Vec<I>,
    ) -> Self {
        let (offsets, coordinates) = (Buffer::from_vec(offsets), Buffer::from_vec(coordinates));
        let arrays = Arrays::Compressed { offsets, coordinates };
        Self::new(mode, extent, arrays, [P::LARGEST, I::LARGEST])
    }

    /// One column of COO, with a coordinate for each value. All the levels must be of this kind,
    /// and their tuples sorted and distinct.
    pub fn coordinate<I: IndexType>(mode: usize, extent: usize, coordinates: Vec<I>) -> Self {
        let arrays = Arrays::Coordinate { coordinates: Buffer::from_vec(coordinates) };
        Self::new(mode, extent, arrays, [0, I::LARGEST])
    }

    pub(crate) fn erased(mode: usize, extent: usize, level: Arc<dyn CustomLevel>) -> Self {
        // The positions are known once the levels above are.
        Self::new(mode, extent, Arrays::Custom { level, positions: 0 }, [0; 2])
    }

    fn new(mode: usize, extent: usize, arrays: Arrays, largest: [usize; 2]) -> Self {
        Self { stored: StoredLevel { mode, extent, arrays }, largest }
    }

    pub(super) fn borrow(&self) -> BorrowedLevel<'_> {
        let slice = |buffer: &Buffer, largest| IndexSlice {
            start: buffer.indices(),
            len: buffer.len(),
            largest,
            borrow: PhantomData,
        };
        let compressed = |offsets, coordinates| BorrowedArrays::Compressed {
            offsets: slice(offsets, self.largest[0]),
            coordinates: slice(coordinates, self.largest[1]),
        };
        let arrays = match &self.stored.arrays {
            Arrays::Dense => BorrowedArrays::Dense,
            Arrays::Compressed { offsets, coordinates } => compressed(offsets, coordinates),
            Arrays::Shared(both) => compressed(&both[0], &both[1]),
            Arrays::Coordinate { coordinates } => {
                BorrowedArrays::Coordinate { coordinates: slice(coordinates, self.largest[1]) }
            }
            Arrays::Custom { level, .. } => BorrowedArrays::Custom(&**level),
        };
        BorrowedLevel { mode: self.stored.mode, extent: self.stored.extent, arrays }
    }
}

impl fmt::Debug for Level {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.borrow().fmt(out)
    }
}

/// One level of a [`TensorView`](crate::TensorView): a [`Level`] over borrowed arrays.
#[derive(Clone, Copy)]
pub struct BorrowedLevel<'a> {
    pub(super) mode: usize,
    pub(super) extent: usize,
    pub(super) arrays: BorrowedArrays<'a>,
}

#[derive(Clone, Copy)]
pub(super) enum BorrowedArrays<'a> {
    Dense,
    Compressed { offsets: IndexSlice<'a>, coordinates: IndexSlice<'a> },
    Coordinate { coordinates: IndexSlice<'a> },
    Custom(&'a dyn CustomLevel),
}

impl<'a> BorrowedLevel<'a> {
    /// As [`Level::dense`].
    pub fn dense(mode: usize, extent: usize) -> Self {
        Self { mode, extent, arrays: BorrowedArrays::Dense }
    }

    /// As [`Level::compressed`].
    pub fn compressed<P: IndexType, I: IndexType>(
        mode: usize,
        extent: usize,
        offsets: &'a [P],
        coordinates: &'a [I],
    ) -> Self {
        let (offsets, coordinates) = (IndexSlice::new(offsets), IndexSlice::new(coordinates));
        Self { mode, extent, arrays: BorrowedArrays::Compressed { offsets, coordinates } }
    }

    /// As [`Level::coordinate`].
    pub fn coordinate<I: IndexType>(mode: usize, extent: usize, coordinates: &'a [I]) -> Self {
        let coordinates = IndexSlice::new(coordinates);
        Self { mode, extent, arrays: BorrowedArrays::Coordinate { coordinates } }
    }

    pub(super) fn column(&self) -> Option<IndexSlice<'a>> {
        match self.arrays {
            BorrowedArrays::Coordinate { coordinates } => Some(coordinates),
            _ => None,
        }
    }
}

impl fmt::Debug for BorrowedLevel<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let kind = match self.arrays {
            BorrowedArrays::Dense => "Dense",
            BorrowedArrays::Compressed { .. } => "Compressed",
            BorrowedArrays::Coordinate { .. } => "Coordinate",
            BorrowedArrays::Custom(_) => "Custom",
        };
        let mut fields = out.debug_struct(kind);
        fields.field("mode", &self.mode).field("extent", &self.extent).finish_non_exhaustive()
    }
}

/// A slice of any index type.
#[derive(Clone, Copy)]
pub(super) struct IndexSlice<'a> {
    start: Indices,
    len: usize,
    /// Bits that read as more than this are a negative number.
    largest: usize,
    borrow: PhantomData<&'a [u8]>,
}

// SAFETY: it is a shared borrow of integers.
unsafe impl Send for IndexSlice<'_> {}
// SAFETY: as for `Send`.
unsafe impl Sync for IndexSlice<'_> {}

impl<'a> IndexSlice<'a> {
    pub(super) fn new<I: IndexType>(indices: &'a [I]) -> Self {
        let start = Indices::of(indices);
        Self { start, len: indices.len(), largest: I::LARGEST, borrow: PhantomData }
    }

    pub(super) fn start(self) -> Indices {
        self.start
    }

    pub(super) fn len(self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn get(self, n: usize) -> usize {
        assert!(n < self.len);
        // SAFETY: the element is in the slice.
        unsafe { self.start.get(n) }
    }

    /// Element `n` with its sign.
    pub(super) fn as_written(self, n: usize) -> i128 {
        let wraps = self.get(n) > self.largest;
        self.get(n) as i128 - (i128::from(wraps) << (8 * self.start.width.bytes()))
    }

    /// The place of the first element that is negative, or at least `bound`.
    pub(super) fn first_not_below(self, bound: usize) -> Option<usize> {
        let bound = bound.min(self.largest.saturating_add(1));
        with_width!(self.start.width, I => {
            // SAFETY: the slice has this width, and any bits are valid as an integer.
            let all = unsafe { std::slice::from_raw_parts(self.start.address.cast::<I>(), self.len) };
            // A maximum runs in vector lanes, and a search does not.
            all.iter().copied().max().filter(|largest| largest.widen() >= bound)?;
            all.iter().position(|index| index.widen() >= bound)
        })
    }
}
