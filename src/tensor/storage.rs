//! An owned tensor with its types erased: what kernels and conversions write.

use super::buffer::Buffer;
use super::buffer_pool::BufferPool;
use super::view::{CustomLevel, LevelData, View, Width};
use crate::semiring::element::Layout;
use smallvec::SmallVec;
use std::sync::Arc;

/// How one level is stored, apart from its size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Encoding {
    Dense,
    Compressed { offsets: Width, coordinates: Width },
    Coordinate { coordinates: Width },
}

/// The arrays of a level, with the meaning that `LevelData` gives them. A buffer's element size
/// is its index width.
pub(crate) enum Arrays {
    Dense,
    /// A first level's `offsets` are `[0, coordinates.len()]`.
    Compressed {
        offsets: Buffer,
        coordinates: Buffer,
    },
    Coordinate {
        coordinates: Buffer,
    },
    /// The offsets and coordinates of a compressed level that several tensors may have.
    Shared(Arc<[Buffer; 2]>),
    Custom {
        level: Arc<dyn CustomLevel>,
        positions: usize,
    },
}

pub(crate) struct StoredLevel {
    pub(crate) mode: usize,
    pub(crate) extent: usize,
    pub(crate) arrays: Arrays,
}

/// Once filled, it upholds all that a `View` must.
pub struct Storage {
    pub(crate) layout: &'static Layout,
    pub(crate) levels: SmallVec<[StoredLevel; 1]>,
    pub(crate) values: Buffer,
}

impl Arrays {
    pub(crate) fn is_dense(&self) -> bool {
        matches!(self, Self::Dense)
    }

    pub(crate) fn coordinates_mut(&mut self) -> Option<&mut Buffer> {
        match self {
            Self::Compressed { coordinates, .. } | Self::Coordinate { coordinates } => {
                Some(coordinates)
            }
            Self::Dense | Self::Shared(_) | Self::Custom { .. } => None,
        }
    }
}

impl Storage {
    /// Empty buffers for levels that store the given modes, with extents of 0.
    pub(crate) fn new(layout: &'static Layout, levels: &[(usize, Encoding)]) -> Self {
        let level = |&(mode, encoding): &(usize, Encoding)| {
            let arrays = match encoding {
                Encoding::Dense => Arrays::Dense,
                Encoding::Compressed { offsets, coordinates } => Arrays::Compressed {
                    offsets: Buffer::for_indices(offsets),
                    coordinates: Buffer::for_indices(coordinates),
                },
                Encoding::Coordinate { coordinates } => {
                    Arrays::Coordinate { coordinates: Buffer::for_indices(coordinates) }
                }
            };
            StoredLevel { mode, extent: 0, arrays }
        };
        let values = Buffer::new(layout.size(), layout.align());
        Self { layout, levels: levels.iter().map(level).collect(), values }
    }

    /// An unfilled storage with the same extents and alignment, and only dense and compressed levels.
    #[inline]
    pub(crate) fn empty_like(&self) -> Self {
        let level = |level: &StoredLevel| {
            let arrays = match &level.arrays {
                Arrays::Compressed { offsets, coordinates } => Arrays::Compressed {
                    offsets: offsets.empty_like(),
                    coordinates: coordinates.empty_like(),
                },
                _ => Arrays::Dense,
            };
            StoredLevel { arrays, ..*level }
        };
        let mut values = self.values.empty_like();
        values.on_cache_line = self.values.on_cache_line;
        Self { layout: self.layout, levels: self.levels.iter().map(level).collect(), values }
    }

    pub(crate) fn is_dense(&self) -> bool {
        self.levels.iter().all(|level| level.arrays.is_dense())
    }

    /// The values under one position of the last sparse level, saturating.
    pub(crate) fn block(&self) -> usize {
        let dense = self.levels.iter().rev().take_while(|level| level.arrays.is_dense());
        dense.fold(1, |block: usize, level| block.saturating_mul(level.extent))
    }

    /// Gives back the room that a guess left over.
    pub(crate) fn shrink(&mut self) {
        self.for_each_buffer(Buffer::shrink);
    }

    /// Makes its arrays come from the pool, and go back to it.
    pub(crate) fn use_pool(&mut self, pool: &Arc<BufferPool>) {
        self.for_each_buffer(|buffer| buffer.use_pool(pool));
    }

    fn for_each_buffer(&mut self, mut visit: impl FnMut(&mut Buffer)) {
        visit(&mut self.values);
        for level in &mut self.levels {
            if let Arrays::Compressed { offsets, .. } = &mut level.arrays {
                visit(offsets);
            }
            level.arrays.coordinates_mut().into_iter().for_each(&mut visit);
        }
    }

    /// Makes the values start on a cache line once they are allocated.
    pub(crate) fn on_cache_line(self) -> Self {
        Self { values: self.values.on_cache_line(), ..self }
    }

    /// A view of the storage, which must be filled. A sparse level has as many positions as coordinates.
    #[inline]
    pub(crate) fn view(&self) -> View<'_> {
        let mut view = View::scalar(self.layout, self.values.as_ptr());
        view.stored = Some(&self.levels);
        for level in &self.levels {
            let compressed = |offsets: &Buffer, coordinates: &Buffer| {
                let offsets = (view.order() > 0).then(|| offsets.indices());
                (
                    LevelData::Compressed { offsets, coordinates: coordinates.indices() },
                    coordinates.len(),
                )
            };
            let (data, positions) = match &level.arrays {
                Arrays::Dense => {
                    view.push_dense(level.mode, level.extent, 0);
                    continue;
                }
                Arrays::Compressed { offsets, coordinates } => compressed(offsets, coordinates),
                Arrays::Shared(both) => compressed(&both[0], &both[1]),
                Arrays::Coordinate { coordinates } => (
                    LevelData::Coordinate { coordinates: coordinates.indices() },
                    coordinates.len(),
                ),
                Arrays::Custom { level, positions } => (LevelData::Custom(&**level), *positions),
            };
            view.push_level(level.mode, level.extent, 0..positions, data);
        }
        view.set_row_major_strides();
        view
    }
}
