//! Iterating over a tensor whose order is known at compile time, with the loop's state in registers.
//!
//! A row here is the children of one position of the last level but one. The general walk is slow to
//! open one, so it yields only runs of rows, and this steps from row to row.

use super::Tensor;
use super::view::{Indices, LevelData, View, Width};
use super::walk::Fibres;
use crate::semiring::Element;
use crate::{Error, Result};
use std::ops::Range;

impl<T: Element> Tensor<T> {
    /// What [`Self::iter`] yields, with the coordinates in an array, and so with no allocation for
    /// each entry. It is an error unless the tensor has order `N`.
    ///
    /// ```
    /// use einstream::Tensor;
    ///
    /// let matrix = Tensor::from_dense(&[2, 2], vec![1, 2, 3, 4])?;
    /// let trace: i32 = matrix.entries()?.filter(|([i, j], _)| i == j).map(|(_, v)| v).sum();
    /// assert_eq!(trace, 5);
    /// # Ok::<(), einstream::Error>(())
    /// ```
    #[inline]
    pub fn entries<const N: usize>(&self) -> Result<impl Iterator<Item = ([usize; N], T)>> {
        if self.order() != N {
            return Err(Error::InvalidArgument(format!(
                "the tensor has order {}, but its entries were asked for with {N} coordinates",
                self.order()
            )));
        }
        let mode = |up| N.checked_sub(up).map_or(0, |depth| self.storage.levels[depth].mode);
        let (walk, children) = split(self.storage.view());
        let narrow = children.and_then(|(_, listed)| listed).filter(|l| l.width == Width::Bits32);
        Ok(Rows {
            narrow: narrow.map_or(std::ptr::null(), |listed| listed.address.cast()),
            narrow_end: 0,
            walk,
            children,
            modes: [mode(2), mode(1)],
            rows: Stretch::EMPTY,
            row: Stretch::EMPTY,
            coordinates: [0; N],
            values: self.values(),
        })
    }
}

/// Consecutive positions of one level that have one parent.
#[derive(Clone)]
pub(super) struct Stretch {
    pub(super) positions: Range<usize>,
    /// By position. Without them, a coordinate is its position plus `shift`, wrapping.
    pub(super) listed: Option<Indices>,
    pub(super) shift: usize,
}

impl Stretch {
    const EMPTY: Self = Self { positions: 0..0, listed: None, shift: 0 };

    /// The next position, and its coordinate.
    #[inline(always)]
    fn next(&mut self) -> Option<(usize, usize)> {
        let position = self.positions.next()?;
        Some(match self.listed {
            // SAFETY: a level that lists coordinates has one for each position.
            Some(listed) => (position, unsafe { listed.get(position) }),
            None => (position, position.wrapping_add(self.shift)),
        })
    }
}

/// Where the last level keeps the row of position `p`.
#[derive(Clone, Copy)]
enum Children {
    /// At `offsets[p]..offsets[p + 1]`.
    Between(Indices),
    /// At this many positions, from `p` times as many.
    Each(usize),
}

/// The walk of all levels but the last, and how that one is opened. If only the walk can open it,
/// the walk of them all.
fn split(mut view: View<'_>) -> (Box<Fibres<'_>>, Option<(Children, Option<Indices>)>) {
    let has_rows = view.order() > 1 && view.entries() > 0;
    let children = view.levels.last().filter(|_| has_rows).and_then(|last| match last.data {
        LevelData::Dense { .. } => Some((Children::Each(last.extent), None)),
        LevelData::Compressed { offsets, coordinates } => {
            Some((Children::Between(offsets?), Some(coordinates)))
        }
        LevelData::Coordinate { coordinates } => Some((Children::Each(1), Some(coordinates))),
        LevelData::Custom(_) => None,
    });
    if children.is_some() {
        view.levels.pop();
        view.set_row_major_strides();
    }
    (Box::new(Fibres::new(view)), children)
}

struct Rows<'a, T, const N: usize> {
    /// Boxed, so that calling it does not force the other fields into memory.
    walk: Box<Fibres<'a>>,
    children: Option<(Children, Option<Indices>)>,
    /// Of the last two levels.
    modes: [usize; 2],
    rows: Stretch,
    row: Stretch,
    /// The last level's coordinates if they have the usual 32 bits, and otherwise null.
    narrow: *const u32,
    /// The row's end if its coordinates are `narrow`, and otherwise 0. One comparison with it both
    /// bounds the loop and picks its fast path.
    narrow_end: usize,
    coordinates: [usize; N],
    values: &'a [T],
}

// SAFETY: its pointers are shared borrows of the tensor's indices.
unsafe impl<T: Sync, const N: usize> Send for Rows<'_, T, N> {}
// SAFETY: as for `Send`.
unsafe impl<T: Sync, const N: usize> Sync for Rows<'_, T, N> {}

/// Unlike a store at a variable index, this leaves the array in registers.
#[inline(always)]
fn with<const N: usize>(coordinates: [usize; N], mode: usize, coordinate: usize) -> [usize; N] {
    std::array::from_fn(|n| if n == mode { coordinate } else { coordinates[n] })
}

#[inline(never)]
fn next_stretch<const N: usize>(walk: &mut Fibres) -> Option<(Stretch, [usize; N])> {
    let stretch = walk.next()?.stretch();
    Some((stretch, std::array::from_fn(|n| walk.coordinates.get(n).copied().unwrap_or(0))))
}

impl<T: Element, const N: usize> Rows<'_, T, N> {
    #[inline(always)]
    fn open_row(&mut self) -> Option<()> {
        let Some((children, listed)) = self.children else {
            (self.row, self.coordinates) = next_stretch(&mut self.walk)?;
            return Some(());
        };
        if self.rows.positions.is_empty() {
            (self.rows, self.coordinates) = next_stretch(&mut self.walk)?;
        }
        let (parent, coordinate) = self.rows.next()?;
        self.coordinates = with(self.coordinates, self.modes[0], coordinate);
        let positions = match children {
            // SAFETY: each position of the level above has two offsets.
            Children::Between(offsets) => unsafe { offsets.get(parent)..offsets.get(parent + 1) },
            Children::Each(count) => parent * count..(parent + 1) * count,
        };
        self.narrow_end = if self.narrow.is_null() { 0 } else { positions.end };
        self.row = Stretch { shift: positions.start.wrapping_neg(), positions, listed };
        Some(())
    }

    /// # Safety
    /// The position is in the row.
    #[inline(always)]
    unsafe fn entry(&self, position: usize, coordinate: usize) -> ([usize; N], T) {
        // SAFETY: a tensor has a value for each position of its last level.
        let value = unsafe { *self.values.get_unchecked(position) };
        (with(self.coordinates, self.modes[1], coordinate), value)
    }

    #[inline(always)]
    fn next_narrow(&mut self) -> Option<([usize; N], T)> {
        let position = Some(self.row.positions.start).filter(|&next| next < self.narrow_end)?;
        self.row.positions.start += 1;
        // SAFETY: the position is in the row, whose coordinates are `narrow`.
        Some(unsafe { self.entry(position, self.narrow.add(position).read() as usize) })
    }

    #[inline(always)]
    fn next_in_row(&mut self) -> Option<([usize; N], T)> {
        // SAFETY: the row gave the position.
        self.row.next().map(|(position, coordinate)| unsafe { self.entry(position, coordinate) })
    }
}

impl<T: Element, const N: usize> Iterator for Rows<'_, T, N> {
    type Item = ([usize; N], T);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        loop {
            if let Some(entry) = self.next_narrow() {
                return Some(entry);
            }
            std::hint::cold_path();
            if let Some(entry) = self.next_in_row() {
                return Some(entry);
            }
            self.open_row()?;
        }
    }

    #[inline]
    fn fold<B, F: FnMut(B, Self::Item) -> B>(mut self, mut total: B, mut step: F) -> B {
        loop {
            while let Some(entry) = self.next_narrow() {
                total = step(total, entry);
            }
            while let Some(entry) = self.next_in_row() {
                total = step(total, entry);
            }
            if self.open_row().is_none() {
                return total;
            }
        }
    }
}
