//! Fills a dense target: by a blocked copy from a dense source, or by scattering a sparse one.

use super::copy::{copy_element, copy_strided};
use super::prefetch::prefetch;
use super::short_axes::Block;
use super::target::{Leaves, reserve};
use crate::Result;
use crate::tensor::buffer::CACHE_LINE;
use crate::tensor::storage::Storage;
use crate::tensor::view::{LevelData, View};
use crate::tensor::walk::Fibres;
use smallvec::{SmallVec, smallvec};

/// The side of a tile that stays in the first-level cache while it is transposed.
const TILE: usize = 32;

/// An extent, and the bytes of one step along it in the source and the target.
#[derive(Clone, Copy)]
pub(super) struct Axis {
    pub(super) extent: usize,
    pub(super) from: isize,
    pub(super) to: usize,
}

pub(super) fn convert(
    source: &View,
    zero: &[u8],
    target: &mut Storage,
    limit: usize,
) -> Result<()> {
    let count = reserve(target, |_| 0, Leaves::Written, limit)?;
    if count == 0 {
        return Ok(());
    }
    let size = zero.len();
    let mut steps: SmallVec<[usize; 4]> = smallvec![0; source.order()];
    let mut below = size;
    for level in target.levels.iter().rev() {
        steps[level.mode] = below;
        below *= level.extent;
    }
    if source.is_dense() {
        let axes = axes(source, &steps);
        // SAFETY: the axes cover the source, and each of the `count` reserved cells once.
        unsafe {
            match Block::of(&axes) {
                Some(block) => block.copy(0, source.values, target.values.as_mut_ptr(), size),
                None => copy(&axes, source.values, target.values.as_mut_ptr(), size),
            }
            target.values.set_len(count);
        }
        return Ok(());
    }

    target.values.fill(count, zero)?;
    let last_step = source.levels.last().map_or(0, |level| steps[level.mode]);
    let mut fibres = Fibres::new(source.clone());
    while let Some(fibre) = fibres.next() {
        // The last level's coordinate stays 0.
        let start: usize = fibres.coordinates.iter().zip(&steps).map(|(c, step)| c * step).sum();
        for n in 0..fibre.len {
            // SAFETY: coordinates are below the extents, which the target shares.
            unsafe {
                let cell = target.values.as_mut_ptr().add(start + fibre.coordinate(n) * last_step);
                copy_element(fibre.value(n), cell, size);
            }
        }
    }
    Ok(())
}

/// The axes in the target's order, with those that are contiguous on both sides merged, and the
/// source's fastest moved next to last, where tiles are cut.
fn axes(source: &View, steps: &[usize]) -> SmallVec<[Axis; 4]> {
    let size = source.layout.size() as isize;
    let mut axes = SmallVec::<[Axis; 4]>::new();
    for level in source.levels.iter().filter(|level| level.extent > 1) {
        if let LevelData::Dense { stride } = level.data {
            axes.push(Axis { extent: level.extent, from: stride * size, to: steps[level.mode] });
        }
    }
    axes.sort_unstable_by_key(|axis| std::cmp::Reverse(axis.to));
    axes.dedup_by(|inner, outer| {
        let contiguous = inner.from.checked_mul(inner.extent as isize) == Some(outer.from);
        if contiguous {
            *outer = Axis { extent: outer.extent * inner.extent, ..*inner };
        }
        contiguous
    });
    let fastest = (0..axes.len()).rev().min_by_key(|&n| axes[n].from.unsigned_abs());
    if let Some(fastest) = fastest.filter(|&n| n + 1 < axes.len()) {
        let last = axes.len() - 1;
        axes[fastest..last].rotate_left(1);
    }
    axes
}

/// # Safety
/// Every cell that the axes reach exists on both sides, and the last is contiguous in the target.
unsafe fn copy(axes: &[Axis], source: *const u8, target: *mut u8, size: usize) {
    // SAFETY: each offset is of a coordinate below its axis's extent.
    unsafe {
        match *axes {
            [] => copy_element(source, target, size),
            [row] => copy_strided(source, row.from, target, row.extent, size),
            [across, row] if across.from.unsigned_abs() < row.from.unsigned_abs() => {
                transpose(across, row, source, target, size)
            }
            [outer, ref inner @ ..] => {
                for n in 0..outer.extent {
                    let from = source.offset(n as isize * outer.from);
                    copy(inner, from, target.add(n * outer.to), size);
                }
            }
        }
    }
}

/// # Safety
/// As for `copy`, with these two axes.
unsafe fn transpose(across: Axis, row: Axis, source: *const u8, target: *mut u8, size: usize) {
    let from = |n: usize, m: usize| {
        source
            .wrapping_offset((n as isize).wrapping_mul(across.from))
            .wrapping_offset((m as isize).wrapping_mul(row.from))
    };
    let to = |n: usize, m: usize| target.wrapping_add(n * across.to + m * size);
    for first in (0..across.extent).step_by(TILE) {
        for start in (0..row.extent).step_by(TILE) {
            // A tile has more runs of memory than the hardware can follow.
            let (next_first, next_start) =
                if start + TILE < row.extent { (first, start + TILE) } else { (first + TILE, 0) };
            for n in 0..TILE {
                for along in (0..TILE).step_by((CACHE_LINE / size).max(1)) {
                    if next_first + along < across.extent && next_start + n < row.extent {
                        prefetch(from(next_first + along, next_start + n));
                    }
                    if next_first + n < across.extent && next_start + along < row.extent {
                        prefetch(to(next_first + n, next_start + along));
                    }
                }
                if first + n < across.extent {
                    let count = TILE.min(row.extent - start);
                    // SAFETY: these coordinates are below the extents.
                    unsafe {
                        copy_strided(
                            from(first + n, start),
                            row.from,
                            to(first + n, start),
                            count,
                            size,
                        )
                    };
                }
            }
        }
    }
}
