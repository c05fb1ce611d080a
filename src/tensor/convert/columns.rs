//! Entries as one column of coordinates for each level: the form in which they are sorted.

use super::compress::compress;
use super::copy::{append_values, copy_element};
use super::sort::{compare, sort};
use super::target::{Leaves, prepare};
use super::{dense, expand};
use crate::Result;
use crate::semiring::element::Layout;
use crate::tensor::buffer::Buffer;
use crate::tensor::index::with_width;
use crate::tensor::memory::check_memory;
use crate::tensor::storage::{Storage, StoredLevel};
use crate::tensor::view::{LevelData, View, Width};
use crate::tensor::walk::Fibres;

/// Each column has a coordinate, below its extent, for each value.
pub(in crate::tensor) struct Columns {
    layout: &'static Layout,
    /// The mode and extent of each column.
    axes: Vec<(usize, usize)>,
    width: Width,
    columns: Vec<Buffer>,
    values: Buffer,
    /// Whether the tuples are known to be sorted and distinct.
    strictly_sorted: bool,
    /// If they are known to be distinct: how many leading columns a stable sort must look at.
    keys: Option<usize>,
}

impl Columns {
    /// Takes columns by mode, of any width, and puts them in the target's order.
    ///
    /// # Safety
    /// There is a column for each of the target's modes, with a coordinate below its extent in
    /// `shape` for each value, and the values have the target's layout.
    pub(in crate::tensor) unsafe fn new(
        shape: &[usize],
        mut by_mode: Vec<Buffer>,
        values: Buffer,
        target: &Storage,
    ) -> Result<Self> {
        let axes: Vec<_> = target.levels.iter().map(|l| (l.mode, shape[l.mode])).collect();
        let width = Width::holding(shape.iter().copied().max().unwrap_or(0));
        let take = |&(mode, _): &(usize, usize)| {
            std::mem::replace(&mut by_mode[mode], Buffer::for_indices(width)).into_width(width)
        };
        let columns = axes.iter().map(take).collect::<Result<_>>()?;
        Ok(Self {
            layout: target.layout,
            axes,
            width,
            columns,
            values,
            strictly_sorted: false,
            keys: None,
        })
    }

    /// Copies the entries of a source that has the target's layout and order.
    pub(super) fn gather(source: &View, target: &Storage, limit: usize) -> Result<Self> {
        let (count, shape) = (source.count_entries(), source.shape());
        let width = Width::holding(shape.iter().copied().max().unwrap_or(0));
        // Sorting also needs a second copy of one array, and up to three words for each entry.
        let size = source.layout.size();
        let entry_bytes = shape.len() * width.bytes() + size + size.max(width.bytes()) + 24;
        check_memory(count as u128 * entry_bytes as u128, limit)?;

        let column = |_| Buffer::for_indices(width).in_pool_of(&target.values);
        let mut by_mode: Vec<_> = shape.iter().map(column).collect();
        let mut values = target.values.empty_like().in_pool_of(&target.values);
        if expand::can_expand(source) {
            for (depth, level) in source.levels.iter().enumerate() {
                expand::coordinates(source, depth, &mut by_mode[level.mode])?;
            }
            expand::values(source, &mut values)?;
            // SAFETY: the columns hold the coordinates of a view, one for each value.
            let columns = unsafe { Self::new(&shape, by_mode, values, target)? };
            return Ok(Self { keys: Some(leading_keys(source, target)), ..columns });
        }
        by_mode.iter_mut().chain([&mut values]).try_for_each(|buffer| buffer.reserve(count))?;
        let last_mode = source.levels.last().map(|level| level.mode);
        let mut fibres = Fibres::new(source.clone());
        // A custom level may list more than it did when counted.
        while let Some(fibre) = fibres.next().filter(|fibre| fibre.len <= count - values.len()) {
            // SAFETY: every buffer has room for `count` entries.
            unsafe {
                for (mode, column) in by_mode.iter_mut().enumerate() {
                    if Some(mode) == last_mode {
                        fibre.append_coordinates(column);
                    } else {
                        column.push_indices(fibre.len, |_| fibres.coordinates[mode]);
                    }
                }
                append_values(&fibre, &mut values);
            }
        }
        // SAFETY: the columns hold the coordinates of a view, one for each value.
        unsafe { Self::new(&shape, by_mode, values, target) }
    }

    pub(in crate::tensor) fn len(&self) -> usize {
        self.values.len()
    }

    /// Sorts the entries, keeping duplicates in their order.
    pub(in crate::tensor) fn sort(&mut self) -> Result<()> {
        let (columns, values) = (&mut self.columns, &mut self.values);
        // SAFETY: the columns have this width, and are as long as the values.
        self.strictly_sorted = unsafe {
            match self.width {
                Width::Bits32 => sort::<u32>(columns, values, self.keys)?,
                _ => sort::<u64>(columns, values, self.keys)?,
            }
        };
        Ok(())
    }

    /// Keeps the first of each run of equal tuples, once `combine` has seen the run's values and
    /// left their total in the first. The entries must be sorted.
    pub(in crate::tensor) fn merge_duplicates(
        &mut self,
        mut combine: impl FnMut(Duplicates) -> Result<()>,
    ) -> Result<()> {
        if self.strictly_sorted {
            return Ok(());
        }
        let (len, size, values) = (self.len(), self.layout.size(), self.values.as_mut_ptr());
        let (mut start, mut kept) = (0, 0);
        // SAFETY: the columns have this width, and `kept <= start < end <= len`.
        unsafe {
            with_width!(self.width, K => {
                let mut columns: Vec<&mut [K]> =
                    self.columns.iter_mut().map(|column| column.as_mut_slice()).collect();
                while start < len {
                    let differs = |&n: &usize| compare(&columns, start, n).is_ne();
                    let end = (start + 1..len).find(differs).unwrap_or(len);
                    let first = values.add(start * size);
                    if end - start > 1 {
                        combine(Duplicates { first, count: end - start })?;
                    }
                    if kept < start {
                        columns.iter_mut().for_each(|column| column[kept] = column[start]);
                        copy_element(first, values.add(kept * size), size);
                    }
                    (start, kept) = (end, kept + 1);
                }
            });
            self.columns.iter_mut().chain([&mut self.values]).for_each(|array| array.set_len(kept));
        }
        self.strictly_sorted = true;
        Ok(())
    }

    /// Fills the target, handing it the last column and the values where it can use them as they
    /// are. The tuples must be sorted and distinct.
    pub(in crate::tensor) fn assemble(
        mut self,
        zero: &[u8],
        target: &mut Storage,
        limit: usize,
    ) -> Result<()> {
        if self.columns.is_empty() && self.len() == 0 {
            return target.values.fill(1, zero);
        }
        let mut view = View::scalar(self.layout, self.values.as_ptr());
        for (&(mode, extent), column) in self.axes.iter().zip(&self.columns) {
            let data = LevelData::Coordinate { coordinates: column.indices() };
            view.push_level(mode, extent, 0..self.len(), data);
        }
        prepare(&view, zero, target)?;
        if target.is_dense() {
            return dense::convert(&view, zero, target, limit);
        }
        let columns: Vec<_> = self.columns.iter().map(Buffer::indices).collect();
        if target.levels.last().is_some_and(|level| level.arrays.is_dense()) {
            return compress((&view, &columns), zero, target, Leaves::Written, limit);
        }
        compress((&view, &columns), zero, target, Leaves::Supplied, limit)?;
        let last = target.levels.last_mut().and_then(|level| level.arrays.coordinates_mut());
        if let (Some(coordinates), Some(column)) = (last, self.columns.pop()) {
            drop(self.columns);
            *coordinates = column.into_width(coordinates.width())?;
            coordinates.shrink();
        }
        target.values = self.values;
        target.values.shrink();
        Ok(())
    }
}

/// How many of the target's levels come before those last ones that the source has in the same order.
fn leading_keys(source: &View, target: &Storage) -> usize {
    let depth = |mode| source.levels.iter().position(|level| level.mode == mode);
    let is_swapped = |pair: &[StoredLevel]| depth(pair[0].mode) > depth(pair[1].mode);
    target.levels.windows(2).rposition(is_swapped).unwrap_or(0) + 1
}

/// The consecutive values of two or more entries that have the same coordinates.
pub(in crate::tensor) struct Duplicates {
    pub(in crate::tensor) first: *mut u8,
    pub(in crate::tensor) count: usize,
}
