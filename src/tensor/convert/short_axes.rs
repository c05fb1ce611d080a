//! Copies between dense layouts whose last axes are too short to loop over, by a table of offsets.

use super::copy::{copy_element, with_size};
use super::dense::Axis;
use smallvec::SmallVec;

/// A block has runs of at least this many cells on both sides, which is some whole cache lines.
const RUN: usize = 32;
/// A larger block and its table would outgrow the first-level cache.
const MOST_CELLS: usize = 4096;
/// The table must be used this often to repay making it.
const LEAST_BLOCKS: usize = 4;

/// The axes that are fastest in the source or in the target, as a list of their cells.
pub(super) struct Block {
    /// The bytes to each cell in the source and in the target.
    cells: Vec<(isize, usize)>,
    /// The other axes.
    outer: SmallVec<[Axis; 4]>,
}

impl Block {
    /// There is none if plain loops would do as well.
    pub(super) fn of(axes: &[Axis]) -> Option<Self> {
        let [.., across, row] = axes else { return None };
        let is_transposed = across.from.unsigned_abs() < row.from.unsigned_abs();
        let shortest = if is_transposed { row.extent.min(across.extent) } else { 2 * row.extent };
        if axes.len() < 3 || shortest >= RUN {
            return None;
        }
        let (mut outer, mut inner) = (SmallVec::<[Axis; 4]>::from(axes), Vec::<Axis>::new());
        let total: usize = axes.iter().map(|axis| axis.extent).product();
        let room = MOST_CELLS.min(total / LEAST_BLOCKS);
        let steps: [fn(&Axis) -> usize; 2] = [|axis| axis.to, |axis| axis.from.unsigned_abs()];
        for step in steps {
            let mut fastest = SmallVec::<[Axis; 8]>::from(axes);
            fastest.sort_unstable_by_key(step);
            let mut run = 1;
            for axis in fastest.into_iter().filter(|axis| step(axis) > 0) {
                if let Some(n) = outer.iter().position(|own| own.to == axis.to) {
                    let cells: usize = inner.iter().map(|own| own.extent).product();
                    if run >= RUN || cells.saturating_mul(axis.extent) > room {
                        break;
                    }
                    inner.push(outer.remove(n));
                }
                run *= axis.extent;
            }
        }
        inner.sort_unstable_by_key(|axis| axis.to);
        outer.sort_unstable_by_key(|axis| std::cmp::Reverse(axis.to));
        let mut cells = vec![(0, 0)];
        for axis in inner {
            let count = cells.len();
            for n in count..count * axis.extent {
                cells.push((cells[n - count].0 + axis.from, cells[n - count].1 + axis.to));
            }
        }
        (cells.len() >= RUN / 2).then_some(Self { cells, outer })
    }

    /// # Safety
    /// Every cell that the axes reach exists on both sides.
    pub(super) unsafe fn copy(
        &self,
        depth: usize,
        source: *const u8,
        target: *mut u8,
        size: usize,
    ) {
        // SAFETY: each offset is of coordinates below their axes' extents.
        unsafe {
            let Some(axis) = self.outer.get(depth) else {
                return with_size!(size, size => for &(from, to) in &self.cells {
                    copy_element(source.offset(from), target.add(to), size);
                });
            };
            for n in 0..axis.extent {
                self.copy(
                    depth + 1,
                    source.offset(n as isize * axis.from),
                    target.add(n * axis.to),
                    size,
                );
            }
        }
    }
}
