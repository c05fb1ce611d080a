//! A second copy of a tensor's last level, rearranged so that a loop can take several fibres at once.
//!
//! A *slice* is [`SLICE`] fibres of one length, with their entries interleaved, or else one fibre alone. A *band*
//! is a list of slices of one kind and length. A *section* is the bands that hold a range of the first level, and
//! is the least that a thread can take.

mod fill;
mod inspect;

use super::buffer::Buffer;
use super::view::Width;

/// The fibres of a slice.
pub(crate) const SLICE: usize = 8;
/// Longer fibres fill vectors by themselves, and a sum of `f32` along one is added in blocks.
pub(crate) const LONGEST_SLICED: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u32)]
pub(crate) enum SliceKind {
    /// Consecutive fibres, each with the coordinates of the one before plus one.
    Diagonal,
    /// Consecutive fibres with the same coordinates.
    Block,
    /// Any fibres.
    Listed,
    /// One fibre.
    Single,
}

impl SliceKind {
    pub(crate) const ALL: [Self; 4] = [Self::Diagonal, Self::Block, Self::Listed, Self::Single];

    /// How many fibres it has.
    pub(crate) fn fibres(self) -> usize {
        if self == Self::Single { 1 } else { SLICE }
    }

    /// Of how many fibres the number and the coordinates are stored. Those of the rest follow from them.
    pub(crate) fn listed(self) -> usize {
        if self == Self::Listed { SLICE } else { 1 }
    }
}

/// All of the slices that a kernel's code depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct SliceFormat {
    /// Whether some band is of each kind.
    pub(crate) kinds: [bool; SliceKind::ALL.len()],
    pub(crate) coordinates: Width,
    /// Whether one value stands for all.
    pub(crate) is_uniform: bool,
}

/// Kernels read it as an array of `u32`.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Band {
    pub(crate) kind: SliceKind,
    /// The entries of each fibre.
    pub(crate) length: u32,
    /// Its stretch of the list of fibres, which is a whole number of slices.
    pub(crate) start: u32,
    pub(crate) end: u32,
    /// Where its coordinates and its values start.
    pub(crate) coordinates: u32,
    pub(crate) values: u32,
}

/// Each fibre is in exactly one slice, of the section that covers it.
pub(crate) struct Slices {
    pub(crate) format: SliceFormat,
    bands: Vec<Band>,
    /// The first fibre of each band's section, and then the number of fibres.
    sections: Vec<u32>,
    /// The coordinate of the first level at which each section starts, and then its extent.
    cuts: Vec<usize>,
    /// Each is a position of the level above.
    fibres: Vec<u32>,
    coordinates: Buffer,
    /// From any slice on, there are at least as many as coordinates, unless one stands for all.
    values: Buffer,
}

/// What a kernel is told of the slices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum SliceWord {
    Bands,
    BandCount,
    Sections,
    Fibres,
    Coordinates,
    CoordinateCount,
    Values,
}

impl Slices {
    /// By [`SliceWord`].
    #[inline]
    pub(crate) fn words(&self) -> [usize; 7] {
        [
            self.bands.as_ptr() as usize,
            self.bands.len(),
            self.sections.as_ptr() as usize,
            self.fibres.as_ptr() as usize,
            self.coordinates.as_ptr() as usize,
            self.coordinates.len(),
            self.values.as_ptr() as usize,
        ]
    }

    /// The format as a number, which is never 0.
    #[inline]
    pub(super) fn code(&self) -> usize {
        let SliceFormat { kinds, coordinates, is_uniform } = self.format;
        let flags = kinds.into_iter().chain([is_uniform]);
        flags.fold(coordinates.bytes(), |code, flag| 2 * code + usize::from(flag))
    }

    /// The nearest coordinate of the first level at which a kernel's range may start or end.
    pub(crate) fn nearest_cut(&self, row: usize) -> usize {
        let after = self.cuts.partition_point(|&cut| cut < row).clamp(1, self.cuts.len() - 1);
        let [low, high] = [self.cuts[after - 1], self.cuts[after]];
        if row - low < high.saturating_sub(row) { low } else { high }
    }
}
