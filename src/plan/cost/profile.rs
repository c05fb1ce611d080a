//! What the planner knows of an index and of a stored tensor.

use super::key::{EXACT_EXTENTS, OperandFacts};
use crate::ir::storage::LevelFormat;
use crate::plan::stages::Origin;
use crate::semiring::element::Layout;
use crate::tensor::format::ordered_levels;
use crate::tensor::storage::Encoding;
use crate::tensor::view::Width;

/// A sparse index is planned as if it had at least this extent, so that small inputs get the plan,
/// and so the code, of large ones.
const LEAST_SPARSE_EXTENT: f64 = 1024.0;

/// A dense level pays while it has at most this many coordinates for each entry below it.
const ROWS_PER_ENTRY: f64 = 4.0;

/// An array this long is affordable beside any operands.
const SHORT_ARRAY: f64 = 4.0 * LEAST_SPARSE_EXTENT;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    pub(crate) origin: Origin,
    /// Above two thirds of the true extent.
    pub(crate) class: usize,
    /// What costs are estimated with.
    pub(crate) size: f64,
    /// Holds as many entries as the memory limit allows.
    offsets: Width,
}

impl Extent {
    pub(crate) const UNIT: Self =
        Self { origin: None, class: 1, size: 1.0, offsets: Width::Bits64 };

    pub(crate) fn new(origin: usize, class: usize, is_sparse: bool, offsets: Width) -> Self {
        let least = if is_sparse { LEAST_SPARSE_EXTENT } else { 1.0 };
        Self { origin: Some(origin), class, size: (class as f64).max(least), offsets }
    }

    pub(crate) fn at_least(self, size: f64) -> Self {
        Self { size: self.size.max(size), ..self }
    }

    pub(crate) fn exact(self) -> Option<usize> {
        (self.class <= EXACT_EXTENTS).then_some(self.class)
    }

    /// The true extent is no larger.
    pub(crate) fn most(self) -> f64 {
        self.exact().map_or(1.5 * self.class as f64, |exact| exact as f64)
    }

    pub(crate) fn coordinate_width(self) -> Width {
        if self.class < 1 << 31 { Width::Bits32 } else { Width::Bits64 }
    }

    /// Whether an array of this extent is cheap beside so many entries.
    pub(crate) fn suits_array(self, entries: f64) -> bool {
        rows_suit_array(self.size, entries) && self.class < 1 << 31
    }
}

pub(crate) fn rows_suit_array(rows: f64, entries: f64) -> bool {
    rows <= (ROWS_PER_ENTRY * entries).max(SHORT_ARRAY)
}

#[derive(Clone, Debug)]
pub(crate) struct Profile {
    pub(crate) layout: &'static Layout,
    pub(crate) levels: Vec<LevelProfile>,
    /// How much longer than average a fibre is when another tensor's entry selects it.
    pub(crate) skew: f64,
    pub(crate) operand: OperandFacts,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct LevelProfile {
    pub(crate) mode: usize,
    pub(crate) format: LevelFormat,
    pub(crate) extent: Extent,
    pub(crate) positions: f64,
}

impl Profile {
    /// A tensor that the plan makes. `positions` estimates those of the sparse level at a depth.
    pub(crate) fn made(
        layout: &'static Layout,
        levels: &[(usize, Encoding, Extent)],
        positions: impl Fn(usize) -> f64,
    ) -> Self {
        let mut above = 1.0;
        let level = |(depth, &(mode, encoding, extent)): (usize, &(usize, Encoding, Extent))| {
            let format = match encoding {
                Encoding::Dense => LevelFormat::Dense { contiguous: depth + 1 == levels.len() },
                Encoding::Compressed { offsets, coordinates } => {
                    LevelFormat::Compressed { offsets: (depth > 0).then_some(offsets), coordinates }
                }
                Encoding::Coordinate { coordinates } => LevelFormat::Coordinate { coordinates },
            };
            let most = above * extent.size;
            above = if format.is_dense() { most } else { positions(depth).min(most).max(1.0) };
            LevelProfile { mode, format, extent, positions: above }
        };
        let levels = levels.iter().enumerate().map(level).collect();
        Self { layout, levels, skew: 1.0, operand: OperandFacts::default() }
    }

    pub(crate) fn formats(&self) -> Vec<LevelFormat> {
        self.levels.iter().map(|level| level.format).collect()
    }

    pub(crate) fn modes(&self) -> Vec<usize> {
        self.levels.iter().map(|level| level.mode).collect()
    }

    pub(crate) fn ordered_levels(&self) -> usize {
        ordered_levels(&self.levels, |level| level.format.is_dense())
    }

    pub(crate) fn entries(&self) -> f64 {
        self.positions_above(self.levels.len())
    }

    pub(crate) fn positions_above(&self, depth: usize) -> f64 {
        depth.checked_sub(1).map_or(1.0, |above| self.levels[above].positions)
    }

    /// The mean length of the fibres of a level.
    pub(crate) fn fanout(&self, depth: usize) -> f64 {
        self.levels[depth].positions / self.positions_above(depth)
    }

    /// A copy whose levels are those at these depths. Ordered levels stay before the dense ones.
    pub(crate) fn reordered(&self, depths: &[usize]) -> Self {
        self.copy(depths, false)
    }

    /// A copy in the same order, whose first level is dense.
    pub(crate) fn with_dense_rows(&self) -> Self {
        self.copy(&(0..self.levels.len()).collect::<Vec<_>>(), true)
    }

    fn copy(&self, depths: &[usize], has_dense_rows: bool) -> Self {
        let ordered = self.ordered_levels();
        let fibres = self.positions_above(ordered);
        let encode = |(depth, &from): (usize, &usize)| {
            let LevelProfile { mode, extent, .. } = self.levels[from];
            let is_row = depth == 0 && ordered > 1;
            let is_dense =
                depth >= ordered || (is_row && (has_dense_rows || extent.suits_array(fibres)));
            (mode, if is_dense { Encoding::Dense } else { compressed(extent) }, extent)
        };
        let levels: Vec<_> = depths.iter().enumerate().map(encode).collect();
        let positions = |depth| match depths[..=depth].iter().all(|&from| from <= depth) {
            true => self.levels[depth].positions,
            false => fibres,
        };
        Self { skew: self.skew, ..Self::made(self.layout, &levels, positions) }
    }
}

/// A compressed level that any number of entries fits.
pub(crate) fn compressed(extent: Extent) -> Encoding {
    Encoding::Compressed { offsets: extent.offsets, coordinates: extent.coordinate_width() }
}

impl LevelProfile {
    pub(crate) fn encoding(&self) -> Encoding {
        match self.format {
            LevelFormat::Compressed { offsets, coordinates } => {
                Encoding::Compressed { offsets: offsets.unwrap_or(Width::Bits64), coordinates }
            }
            LevelFormat::Coordinate { coordinates } => Encoding::Coordinate { coordinates },
            LevelFormat::Dense { .. } | LevelFormat::Custom(_) => Encoding::Dense,
        }
    }
}
