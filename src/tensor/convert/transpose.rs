//! Transposes CSR or DCSR into CSC, and the reverse, by a counting sort with no scratch memory.

use super::copy::{copy_element, with_size};
use super::prefetch::prefetch_next_line;
use super::target::{Leaves, reserve};
use crate::Result;
use crate::tensor::buffer::Buffer;
use crate::tensor::index::{Primitive, with_width};
use crate::tensor::storage::{Arrays, Storage};
use crate::tensor::view::{Indices, LevelData, View, Width};
use std::ops::Range;

/// The source, named as if it were stored by rows.
pub(super) struct Matrix<'v, 'a> {
    view: &'v View<'a>,
    /// The coordinate of each stored row, unless all are stored.
    rows: Option<Indices>,
    offsets: Indices,
    columns: Indices,
}

impl<'v, 'a> Matrix<'v, 'a> {
    pub(super) fn transposable(view: &'v View<'a>, target: &Storage) -> Option<Self> {
        let ([outer, inner], [new_outer, new_inner]) = (&view.levels[..], &target.levels[..])
        else {
            return None;
        };
        let rows = match outer.data {
            LevelData::Dense { .. } => None,
            LevelData::Compressed { coordinates, .. } => Some(coordinates),
            _ => return None,
        };
        match (inner.data, &new_outer.arrays, &new_inner.arrays) {
            (
                LevelData::Compressed { offsets: Some(offsets), coordinates: columns },
                Arrays::Dense,
                Arrays::Compressed { .. },
            ) if new_outer.mode == inner.mode => Some(Self { view, rows, offsets, columns }),
            _ => None,
        }
    }

    pub(super) fn transpose(&self, target: &mut Storage, limit: usize) -> Result<()> {
        let count = reserve(target, |_| self.view.entries(), Leaves::Written, limit)?;
        let Storage { levels, values, .. } = target;
        let Arrays::Compressed { offsets, coordinates } = &mut levels[1].arrays else {
            unreachable!("the target was checked by `transposable`")
        };
        offsets.fill(self.view.levels[1].extent + 1, &[0; 8])?;
        // SAFETY: each array is taken at its own width and has room for `count` entries, which the
        // offsets' width can count. The scatter writes every one of them.
        unsafe {
            with_width!(self.columns.width, C => with_width!(offsets.width(), P => {
                let cursors = &mut offsets.as_mut_slice::<P>()[1..];
                self.find_starts::<C, P>(cursors);
                with_width!(coordinates.width(), R => {
                    self.scatter::<C, P, R>(cursors, coordinates.as_mut_ptr().cast(), values)
                })
            }));
            coordinates.set_len(count);
            values.set_len(count);
        }
        Ok(())
    }

    /// # Safety
    /// `C` is the columns' type, and `positions` are the matrix's own.
    #[inline(always)]
    unsafe fn columns<C>(&self, positions: Range<usize>) -> &[C] {
        let first = self.columns.address.cast::<C>().wrapping_add(positions.start);
        // SAFETY: as the caller says.
        unsafe { std::slice::from_raw_parts(first, positions.end - positions.start) }
    }

    /// Sets each column's cursor to where it starts. Once scattered it is where the column ends,
    /// which is why the cursors are the offsets from the second on.
    ///
    /// # Safety
    /// `C` is the columns' type, and there is a zeroed cursor for each column.
    unsafe fn find_starts<C: Primitive, P: Primitive>(&self, cursors: &mut [P]) {
        // SAFETY: every column is below the extent.
        unsafe {
            for column in self.columns::<C>(self.view.levels[1].positions.clone()) {
                let count = cursors.get_unchecked_mut(column.widen());
                *count = P::narrow(count.widen() + 1);
            }
        }
        let mut start = 0;
        for cursor in cursors {
            start += std::mem::replace(cursor, P::narrow(start)).widen();
        }
    }

    /// # Safety
    /// The cursors are from `find_starts`, and `rows` and `values` have room for every entry.
    #[inline(never)]
    unsafe fn scatter<C: Primitive, P: Primitive, R: Primitive>(
        &self,
        cursors: &mut [P],
        rows: *mut R,
        values: &mut Buffer,
    ) {
        let (source, target) = (self.view.values, values.as_mut_ptr());
        // SAFETY: the view's offsets are its positions, and each cursor stays within its column.
        unsafe {
            with_size!(values.element_size(), size => for stored in self.view.levels[0].positions.clone() {
                let row = R::narrow(self.rows.map_or(stored, |rows| rows.get(stored)));
                let positions = self.offsets.get(stored)..self.offsets.get(stored + 1);
                let first = source.wrapping_add(positions.start.wrapping_mul(size));
                for (n, column) in self.columns::<C>(positions).iter().enumerate() {
                    let cursor = cursors.get_unchecked_mut(column.widen());
                    let place = cursor.widen();
                    *cursor = P::narrow(place + 1);
                    rows.add(place).write(row);
                    copy_element(first.add(n * size), target.add(place * size), size);
                    prefetch_next_line(rows.add(place).cast());
                    prefetch_next_line(target.add(place * size));
                }
            })
        }
    }
}
