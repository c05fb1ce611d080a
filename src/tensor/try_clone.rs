//! An exact copy of a storage, which reports a lack of memory and does not abort.
//!
//! Unlike a conversion, it keeps custom levels, index widths and the position of every value.

use super::buffer::Buffer;
use super::storage::{Arrays, Storage, StoredLevel};
use crate::Result;

impl Storage {
    pub(super) fn try_clone(&self) -> Result<Self> {
        let level =
            |level: &StoredLevel| Ok(StoredLevel { arrays: level.arrays.try_clone()?, ..*level });
        let levels = self.levels.iter().map(level).collect::<Result<_>>()?;
        Ok(Self { layout: self.layout, levels, values: self.values.try_clone()? })
    }
}

impl Arrays {
    fn try_clone(&self) -> Result<Self> {
        Ok(match self {
            Self::Dense => Self::Dense,
            Self::Compressed { offsets, coordinates } => Self::Compressed {
                offsets: offsets.try_clone()?,
                coordinates: coordinates.try_clone()?,
            },
            Self::Coordinate { coordinates } => {
                Self::Coordinate { coordinates: coordinates.try_clone()? }
            }
            // These never change, so they stay shared.
            Self::Shared(both) => Self::Shared(both.clone()),
            Self::Custom { level, positions } => {
                Self::Custom { level: level.clone(), positions: *positions }
            }
        })
    }
}

impl Buffer {
    pub(super) fn try_clone(&self) -> Result<Self> {
        let mut copy = self.empty_like().on_cache_line();
        copy.reserve(self.len())?;
        // SAFETY: the copy is a separate allocation with room for the elements, which this writes.
        unsafe {
            copy.as_mut_ptr()
                .copy_from_nonoverlapping(self.as_ptr(), self.len() * self.element_size());
            copy.set_len(self.len());
        }
        Ok(copy)
    }
}
