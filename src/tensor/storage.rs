//! An owned tensor with its types erased: what kernels and conversions write.

use super::buffer::Buffer;
use super::view::{CustomLevel, Width};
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
