//! Gives one tensor the pattern of another, by sharing or copying its compressed levels.

use super::index::check_fits;
use super::storage::{Arrays, Storage, StoredLevel};
use super::view::{LevelData, View};
use crate::Result;
use std::sync::Arc;

impl View<'_> {
    /// Whether an entry of a compressed level has an empty fibre below it, among the first levels.
    pub(crate) fn has_childless_entry(&self, levels: usize) -> bool {
        self.levels[..levels].windows(2).any(|pair| match (pair[0].data, pair[1].data) {
            (
                LevelData::Compressed { .. },
                LevelData::Compressed { offsets: Some(offsets), .. },
            ) => {
                // SAFETY: there is an offset for each parent position, and one for their end.
                unsafe { offsets.has_repeat(pair[0].positions.end + 1) }
            }
            _ => false,
        })
    }
}

impl View<'_> {
    /// Whether both are owned tensors whose sparse levels are the very same arrays.
    pub(crate) fn shares_pattern(&self, other: &View) -> bool {
        let is_same = |(a, b): (&StoredLevel, &StoredLevel)| {
            (a.mode, a.extent) == (b.mode, b.extent)
                && match (&a.arrays, &b.arrays) {
                    (Arrays::Shared(a), Arrays::Shared(b)) => Arc::ptr_eq(a, b),
                    (a, b) => a.is_dense() && b.is_dense(),
                }
        };
        self.stored
            .zip(other.stored)
            .is_some_and(|(a, b)| a.len() == b.len() && a.iter().zip(b).all(is_same))
    }
}

impl Storage {
    /// Lets results that keep this tensor's pattern share its arrays, which can then never change.
    pub(crate) fn freeze(&mut self) {
        for level in &mut self.levels {
            level.arrays = match std::mem::replace(&mut level.arrays, Arrays::Dense) {
                Arrays::Compressed { offsets, coordinates } => {
                    Arrays::Shared(Arc::new([offsets, coordinates]))
                }
                other => other,
            };
        }
    }

    /// Makes its first levels those of a tensor that has the same kinds and extents there. If it
    /// `shares`, frozen arrays are not copied, and keep their widths.
    pub(crate) fn take_pattern(&mut self, source: &View, count: usize, shares: bool) -> Result<()> {
        let mut parents = 1;
        for (depth, (own, level)) in self.levels.iter_mut().zip(&source.levels[..count]).enumerate()
        {
            let stored = source.stored.filter(|_| shares).map(|stored| &stored[depth].arrays);
            if let Some(Arrays::Shared(arrays)) = stored {
                own.arrays = Arrays::Shared(arrays.clone());
            } else if let (
                Arrays::Compressed { offsets, coordinates },
                LevelData::Compressed { offsets: all_offsets, coordinates: all_coordinates },
            ) = (&mut own.arrays, level.data)
            {
                let (first, len) = (level.positions.start, level.positions.len());
                check_fits(len, offsets.width().largest())?;
                for (buffer, len) in [(&mut *offsets, parents + 1), (coordinates, len)] {
                    buffer.clear();
                    buffer.reserve(len)?;
                }
                // SAFETY: there is room, and the source has these positions and its parents' offsets.
                unsafe {
                    coordinates.copy_indices(all_coordinates.offset(first as isize), len);
                    match all_offsets {
                        Some(all) => offsets.copy_indices(all, parents + 1),
                        None => offsets.push_indices(2, |n| n * len),
                    }
                }
                offsets.start_from_zero();
            }
            parents = level.positions.len();
        }
        Ok(())
    }
}
