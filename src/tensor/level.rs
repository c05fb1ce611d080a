//! One level of a tensor as a user supplies or receives it, owned or borrowed. It may be invalid.

use super::buffer::Buffer;
use super::check::require;
use super::index::{IndexType, Primitive, check_fits, with_width};
use super::memory::vec_with_capacity;
use super::storage::{Arrays, StoredLevel};
use super::view::{CustomLevel, Indices, Width};
use crate::{Error, Result};
use std::borrow::Cow;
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
    /// No offset and no coordinate is above these, unless it is negative in the user's type.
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

    /// A level of a filled storage.
    pub(super) fn checked(stored: StoredLevel) -> Self {
        Self { largest: stored.largest(), stored }
    }

    /// Lends the level, to be inspected or to be part of a [`TensorView`](crate::TensorView).
    pub fn as_borrowed(&self) -> BorrowedLevel<'_> {
        self.stored.borrow(self.largest)
    }

    /// The offsets and the coordinates, with an empty `Vec` for an array that this kind lacks.
    ///
    /// An array is copied only if its width differs from that of its new type, or a tensor shares
    /// it. It is an error if an index does not fit that type, or if the level is a custom one.
    pub fn into_arrays<P: IndexType, I: IndexType>(self) -> Result<(Vec<P>, Vec<I>)> {
        fn cast<I: IndexType>(buffer: Buffer, largest: usize) -> Result<Vec<I>> {
            IndexSlice::of_buffer(&buffer, largest).check_fits::<I>()?;
            // SAFETY: the buffer has the width of `I`, and any bits are valid as an integer.
            Ok(unsafe { buffer.into_width(Width::of::<I>())?.into_vec() })
        }
        match self.stored.arrays {
            Arrays::Dense => Ok((Vec::new(), Vec::new())),
            Arrays::Coordinate { coordinates } => {
                Ok((Vec::new(), cast(coordinates, self.largest[1])?))
            }
            arrays => {
                let [offsets, coordinates] = arrays.into_compressed()?.ok_or_else(opaque)?;
                Ok((cast(offsets, self.largest[0])?, cast(coordinates, self.largest[1])?))
            }
        }
    }
}

fn opaque() -> Error {
    Error::InvalidArgument(
        "a custom level has no offsets or coordinates; convert the tensor with `to_format`".into(),
    )
}

impl StoredLevel {
    /// Bounds on the offsets and coordinates of a level that is valid.
    pub(super) fn largest(&self) -> [usize; 2] {
        let count = match &self.arrays {
            Arrays::Compressed { coordinates, .. } => coordinates.len(),
            Arrays::Shared(both) => both[1].len(),
            _ => 0,
        };
        [count, self.extent.saturating_sub(1)]
    }

    pub(super) fn borrow(&self, largest: [usize; 2]) -> BorrowedLevel<'_> {
        let slice = IndexSlice::of_buffer;
        let compressed = |offsets, coordinates| BorrowedArrays::Compressed {
            offsets: slice(offsets, largest[0]),
            coordinates: slice(coordinates, largest[1]),
        };
        let arrays = match &self.arrays {
            Arrays::Dense => BorrowedArrays::Dense,
            Arrays::Compressed { offsets, coordinates } => compressed(offsets, coordinates),
            Arrays::Shared(both) => compressed(&both[0], &both[1]),
            Arrays::Coordinate { coordinates } => {
                BorrowedArrays::Coordinate { coordinates: slice(coordinates, largest[1]) }
            }
            Arrays::Custom { level, .. } => BorrowedArrays::Custom(&**level),
        };
        BorrowedLevel { mode: self.mode, extent: self.extent, arrays }
    }
}

impl fmt::Debug for Level {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.as_borrowed().fmt(out)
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

    /// The mode that it stores.
    pub fn mode(&self) -> usize {
        self.mode
    }

    /// The extent of that mode.
    pub fn extent(&self) -> usize {
        self.extent
    }

    /// The offsets of a compressed level. A dense or coordinate level has none, so they are empty.
    ///
    /// They are borrowed if `P` has their width, and copied if not. It is an error if one does not
    /// fit `P`, or if the level is a custom one.
    pub fn offsets<P: IndexType>(&self) -> Result<Cow<'a, [P]>> {
        match self.arrays {
            BorrowedArrays::Compressed { offsets, .. } => offsets.cast(),
            BorrowedArrays::Dense | BorrowedArrays::Coordinate { .. } => Ok(Cow::Borrowed(&[])),
            BorrowedArrays::Custom(_) => Err(opaque()),
        }
    }

    /// As [`Self::offsets`], for the coordinates of a compressed or coordinate level.
    pub fn coordinates<I: IndexType>(&self) -> Result<Cow<'a, [I]>> {
        match self.arrays {
            BorrowedArrays::Compressed { coordinates, .. }
            | BorrowedArrays::Coordinate { coordinates } => coordinates.cast(),
            BorrowedArrays::Dense => Ok(Cow::Borrowed(&[])),
            BorrowedArrays::Custom(_) => Err(opaque()),
        }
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

    fn of_buffer(buffer: &'a Buffer, largest: usize) -> Self {
        Self { start: buffer.indices(), len: buffer.len(), largest, borrow: PhantomData }
    }

    /// Whether `I` holds every element. It reads them only if their bound leaves a doubt.
    fn check_fits<I: IndexType>(self) -> Result<()> {
        let may_be_negative = self.largest == self.start.width.largest() / 2;
        if self.largest <= I::LARGEST && !may_be_negative {
            return Ok(());
        }
        let Some(n) = self.first_not_below(I::LARGEST.saturating_add(1)) else { return Ok(()) };
        require!(self.as_written(n) >= 0, "the index {} is negative", self.as_written(n));
        check_fits(self.get(n), I::LARGEST)
    }

    fn cast<I: IndexType>(self) -> Result<Cow<'a, [I]>> {
        self.check_fits::<I>()?;
        if self.start.width == Width::of::<I>() {
            // SAFETY: the slice has this width, and any bits are valid as an integer.
            let all = unsafe { std::slice::from_raw_parts(self.start.address.cast(), self.len) };
            return Ok(Cow::Borrowed(all));
        }
        let mut copy = vec_with_capacity(self.len)?;
        copy.extend((0..self.len).map(|n| I::narrow(self.get(n))));
        Ok(Cow::Owned(copy))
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
