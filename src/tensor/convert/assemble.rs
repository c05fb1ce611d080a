//! Builds levels from a source that is already in their order, in one pass over its fibres.
//!
//! The source has no custom level, so it gives the same sorted fibres each time that it is walked.

use super::copy::{append_values, copy_element};
use super::target::{Leaves, reserve};
use crate::Result;
use crate::tensor::buffer::Buffer;
use crate::tensor::storage::{Arrays, Storage, StoredLevel};
use crate::tensor::view::View;
use crate::tensor::walk::Fibres;
use smallvec::{SmallVec, smallvec};

type PerLevel = SmallVec<[usize; 4]>;

/// The target has at least one sparse level, and the source's extents and mode order.
pub(super) fn assemble(
    source: &View,
    zero: &[u8],
    target: &mut Storage,
    limit: usize,
) -> Result<()> {
    let entries = count_entries(source, &target.levels);
    let value_count = reserve(target, |depth| entries[depth], Leaves::Written, limit)?;
    let Storage { levels, values, .. } = target;
    let Some((last, upper)) = levels.split_last_mut() else { return Ok(()) };
    if last.arrays.is_dense() {
        values.fill(value_count, zero)?;
    }

    let mut prefix = Prefix::new(upper.len());
    let mut positions: PerLevel = smallvec![0; upper.len() + 1];
    let mut written = 0;
    let mut fibres = Fibres::new(source.clone());
    while let Some(fibre) = fibres.next() {
        let shared = prefix.advance(upper, &fibres.coordinates);
        // SAFETY: each buffer has room for what `count_entries` found in these same fibres, and
        // the values of a dense level are filled for every position.
        unsafe {
            for (depth, level) in upper.iter_mut().enumerate() {
                let (parent, coordinate) = (positions[depth], fibres.coordinates[level.mode]);
                match &mut level.arrays {
                    Arrays::Coordinate { coordinates } => {
                        coordinates.push_indices(fibre.len, |_| coordinate);
                    }
                    _ if depth < shared => {}
                    Arrays::Compressed { offsets, coordinates } => {
                        positions[depth + 1] = coordinates.len();
                        extend_offsets(offsets, parent, coordinates.len());
                        coordinates.push_indices(1, |_| coordinate);
                    }
                    _ => positions[depth + 1] = parent * level.extent + coordinate,
                }
            }
            let parent = positions[upper.len()];
            if let Arrays::Compressed { offsets, .. } = &mut last.arrays {
                extend_offsets(offsets, parent, written);
            }
            match last.arrays.coordinates_mut() {
                Some(coordinates) => {
                    fibre.append_coordinates(coordinates);
                    append_values(&fibre, values);
                }
                None => {
                    for n in 0..fibre.len {
                        let position = parent * last.extent + fibre.coordinate(n);
                        let cell = values.as_mut_ptr().add(position * zero.len());
                        copy_element(fibre.value(n), cell, zero.len());
                    }
                }
            }
        }
        written += fibre.len;
    }

    let mut parents = 1_usize;
    for (level, &entries) in levels.iter_mut().zip(&entries) {
        if let Arrays::Compressed { offsets, .. } = &mut level.arrays {
            // SAFETY: there is room for one more offset than there are parents.
            unsafe { extend_offsets(offsets, parents, entries) };
        }
        parents =
            if level.arrays.is_dense() { parents.saturating_mul(level.extent) } else { entries };
    }
    Ok(())
}

/// Starts `parent`, and every parent that was skipped, at `position`.
///
/// # Safety
/// There is room for offset `parent`, and no later parent has started.
#[inline]
unsafe fn extend_offsets(offsets: &mut Buffer, parent: usize, position: usize) {
    // SAFETY: as the caller says.
    unsafe { offsets.push_indices(parent + 1 - offsets.len(), |_| position) }
}

/// The entries that each level would have if it were sparse.
fn count_entries(source: &View, levels: &[StoredLevel]) -> PerLevel {
    let mut counts: PerLevel = smallvec![source.entries(); levels.len()];
    let upper = &levels[..levels.len().saturating_sub(1)];
    let is_compressed = |level: &StoredLevel| matches!(level.arrays, Arrays::Compressed { .. });
    if source.entries() == 0 || !upper.iter().any(is_compressed) {
        return counts;
    }
    if source.is_dense() {
        // Without a walk, which a huge broadcast array would never finish.
        let mut above = 1_usize;
        for (count, level) in counts.iter_mut().zip(upper) {
            above = above.saturating_mul(level.extent);
            *count = above;
        }
        return counts;
    }
    counts[..upper.len()].fill(0);
    let (mut prefix, mut fibres) = (Prefix::new(upper.len()), Fibres::new(source.clone()));
    while fibres.next().is_some() {
        let shared = prefix.advance(upper, &fibres.coordinates);
        counts[shared..upper.len()].iter_mut().for_each(|count| *count += 1);
    }
    counts
}

/// The coordinates of the previous fibre, by level.
struct Prefix(PerLevel);

impl Prefix {
    fn new(levels: usize) -> Self {
        // No coordinate is this large, so the first fibre shares nothing.
        Self(smallvec![usize::MAX; levels])
    }

    /// Moves to the next fibre, and returns how many levels it shares with the previous one.
    #[inline]
    fn advance(&mut self, levels: &[StoredLevel], coordinates: &[usize]) -> usize {
        let mut shared = levels.len();
        for (depth, (previous, level)) in self.0.iter_mut().zip(levels).enumerate().rev() {
            if std::mem::replace(previous, coordinates[level.mode]) != *previous {
                shared = depth;
            }
        }
        shared
    }
}
