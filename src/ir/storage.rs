//! The tensors of a loop nest: how each input is read, and where the entries are stored.

use super::ids::{InputId, LoopId, LoopSet};
use crate::semiring::element::Layout;
use crate::tensor::custom::LevelCode;
use crate::tensor::format::ordered_levels;
use crate::tensor::storage::Encoding;
use crate::tensor::view::Width;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Input {
    pub(crate) layout: &'static Layout,
    pub(crate) levels: Vec<LevelFormat>,
    /// Whether it is too large for the second-level cache.
    pub(crate) large: bool,
    /// If the kernel must check its last level as it reads it.
    pub(crate) check: Option<Check>,
}

/// How a level is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum LevelFormat {
    /// It is `contiguous` if its stride is known to be 1.
    Dense {
        contiguous: bool,
    },
    /// A first level has no offsets.
    Compressed {
        offsets: Option<Width>,
        coordinates: Width,
    },
    Coordinate {
        coordinates: Width,
    },
    Custom(LevelCode),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Check {
    pub(crate) fibres: FibreCheck,
    /// Whether its positions may start after 0.
    pub(crate) is_slice: bool,
}

/// How a kernel checks the coordinates of a fibre.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum FibreCheck {
    /// It compares each with the extent as it reads it. It only adds up the entries, in any order.
    EachEntry,
    /// It checks their order too, when it opens the fibre.
    OnOpening,
    /// As `EachEntry`, but the runtime has checked the one fibre whose order matters.
    OneSorted,
}

/// What a kernel writes: at most one dense level, then compressed ones, then dense ones.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Store {
    pub(crate) levels: Vec<(LoopId, Encoding)>,
    /// The dense level whose stride is known to be 1.
    pub(crate) contiguous: Option<LoopId>,
    /// Contracted indices whose terms are added straight into the dense levels.
    pub(crate) scattered: LoopSet,
    /// Contracted indices that are split, so that each block adds its sum to the dense levels.
    pub(crate) blocked: LoopSet,
    /// Whether it adds to what a dense tensor holds.
    pub(crate) accumulates: bool,
    /// The input whose first levels are taken to be the sparse ones, so that only values are written.
    pub(crate) pattern: Option<InputId>,
}

/// The capabilities of a level, which are all that passes ask of it.
impl LevelFormat {
    /// Whether it has every coordinate, and reaches each by arithmetic.
    pub(crate) fn is_dense(self) -> bool {
        matches!(self, Self::Dense { .. })
    }

    /// Whether a fibre is a stretch of an array of coordinates, which lanes can load.
    pub(crate) fn lists_coordinates(self) -> bool {
        matches!(self, Self::Compressed { .. } | Self::Coordinate { .. })
    }

    /// Whether each entry has one position, and the fibres of adjacent parents lie end to end.
    pub(crate) fn is_compressed(self) -> bool {
        matches!(self, Self::Compressed { .. })
    }

    /// Whether the length of a fibre is known when it is opened.
    pub(crate) fn is_counted(self) -> bool {
        self.is_dense() || self.lists_coordinates()
    }
}

impl Input {
    /// How many levels must be opened in order. The dense ones after them take any.
    pub(crate) fn ordered_levels(&self) -> usize {
        ordered_levels(&self.levels, |level| level.is_dense())
    }

    pub(crate) fn is_checked(&self, fibres: FibreCheck) -> bool {
        self.check.is_some_and(|check| check.fibres == fibres)
    }
}

impl Store {
    pub(crate) fn new(levels: Vec<(LoopId, Encoding)>, contiguous: Option<LoopId>) -> Self {
        let (scattered, blocked) = (LoopSet::EMPTY, LoopSet::EMPTY);
        Self { levels, contiguous, scattered, blocked, accumulates: false, pattern: None }
    }

    /// The loops that run outside every reduction that depends on them.
    pub(crate) fn loops(&self) -> LoopSet {
        LoopSet::of(self.levels.iter().map(|(index, _)| index)) | self.scattered
    }

    /// How many levels must be written in order.
    pub(crate) fn ordered_levels(&self) -> usize {
        ordered_levels(&self.levels, |level| level.1 == Encoding::Dense)
    }

    /// The loops of the dense levels that end it, which can be written in any order.
    pub(crate) fn dense_loops(&self) -> LoopSet {
        LoopSet::of(self.levels[self.ordered_levels()..].iter().map(|(index, _)| index))
    }

    /// Whether each entry is added to its cell.
    pub(crate) fn adds(&self) -> bool {
        self.accumulates || !(self.scattered | self.blocked).is_empty()
    }

    /// Whether a kernel can write these levels directly.
    pub(crate) fn is_appendable(levels: &[(LoopId, Encoding)]) -> bool {
        (0..ordered_levels(levels, |level| level.1 == Encoding::Dense)).all(|depth| {
            let (index, encoding) = levels[depth];
            let is_writable = matches!(
                (depth, encoding),
                (_, Encoding::Compressed { .. }) | (0, Encoding::Dense)
            );
            is_writable && levels[depth + 1..].iter().all(|&(later, _)| index < later)
        })
    }
}
