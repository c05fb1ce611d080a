//! The addresses of a dense result. They borrow nothing: whoever makes them keeps the memory alive,
//! and lets nothing else use it, while they are written.

use crate::Result;
use crate::tensor::buffer::fill;
use crate::tensor::format::ordered_levels;
use crate::tensor::memory::check_memory;
use crate::tensor::storage::Storage;
use smallvec::SmallVec;
use std::ops::Range;

/// Dense memory that a kernel may write.
#[derive(Clone)]
pub(crate) struct Cells {
    pub(crate) values: *mut u8,
    /// The extent and stride of each level.
    pub(crate) axes: SmallVec<[(usize, isize); 4]>,
}

// SAFETY: threads that share cells write disjoint parts of them.
unsafe impl Sync for Cells {}
// SAFETY: they are only written while the tensor is borrowed mutably, whichever thread that is on.
unsafe impl Send for Cells {}

impl Cells {
    #[inline]
    pub(crate) fn row_major(values: *mut u8, extents: impl Iterator<Item = usize>) -> Self {
        let mut axes: SmallVec<[_; 4]> = extents.map(|extent| (extent, 1_isize)).collect();
        for n in (1..axes.len()).rev() {
            axes[n - 1].1 = axes[n].1.wrapping_mul(axes[n].0 as isize);
        }
        Self { values, axes }
    }

    /// The `count` dense blocks under the last compressed level of a storage, as yet with no address.
    pub(crate) fn of_blocks(storage: &Storage, count: usize) -> Self {
        let extents = storage.levels.iter().map(|level| level.extent);
        let mut blocks = Self::row_major(std::ptr::null_mut(), extents);
        let ordered = ordered_levels(&storage.levels, |level| level.arrays.is_dense());
        blocks.axes[..ordered].iter_mut().for_each(|axis| axis.0 = 1);
        blocks.axes[0].0 = count;
        blocks
    }

    /// Gives a dense storage room for its values, which a kernel must then write. It keeps any that it
    /// has, for a kernel that adds to them.
    pub(crate) fn allocate(storage: &mut Storage, memory_limit: usize) -> Result<Self> {
        let extents = storage.levels.iter().map(|level| level.extent);
        let count =
            extents.clone().fold(1_u128, |count, extent| count.saturating_mul(extent as u128));
        check_memory(count.saturating_mul(storage.layout.size() as u128), memory_limit)?;
        storage.values.reserve(count as usize)?;
        // SAFETY: there is room, and a storage whose kernel fails is dropped unread.
        unsafe { storage.values.set_len(count as usize) };
        Ok(Self::row_major(storage.values.as_mut_ptr(), extents))
    }

    /// The cells in a range of the level at `depth`, or all of them if there is no such level.
    pub(crate) fn within(&self, depth: Option<usize>, range: &Range<usize>, size: usize) -> Self {
        let mut cells = self.clone();
        if let Some((extent, stride)) = depth.map(|depth| &mut cells.axes[depth]) {
            *extent = range.len();
            cells.values = cells
                .values
                .wrapping_offset(stride.wrapping_mul(range.start.wrapping_mul(size) as isize));
        }
        cells
    }

    /// Whether a range of this level is one stretch of memory, or near enough.
    pub(crate) fn is_outermost(&self, depth: usize) -> bool {
        self.axes.iter().all(|axis| axis.1.unsigned_abs() <= self.axes[depth].1.unsigned_abs())
    }

    pub(crate) fn count(&self) -> usize {
        self.axes.iter().fold(1, |count, axis| count.saturating_mul(axis.0))
    }

    pub(crate) fn fill(&self, element: &[u8]) {
        if self.count() == 0 {
            return;
        }
        let mut axes = self.axes.clone();
        axes.sort_unstable_by_key(|axis| std::cmp::Reverse(axis.1.unsigned_abs()));
        let mut run = 1;
        while let Some(&(extent, _)) = axes.last().filter(|axis| axis.1 == run as isize) {
            run *= extent;
            axes.pop();
        }
        fill_runs(self.values, &axes, run, element);
    }
}

fn fill_runs(start: *mut u8, axes: &[(usize, isize)], run: usize, element: &[u8]) {
    let Some((&(extent, stride), inner)) = axes.split_first() else {
        // SAFETY: these are `run` consecutive cells.
        return unsafe { fill(start, run, element) };
    };
    for n in 0..extent as isize {
        fill_runs(start.wrapping_offset(n * stride * element.len() as isize), inner, run, element);
    }
}
