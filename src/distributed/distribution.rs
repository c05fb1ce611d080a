//! Where a tensor's entries are, and how to cut one into ranges of equal work.

use super::ranks::Ranks;
use crate::tensor::format::{LevelKind, ordered_levels};
use crate::{Error, Result};
use std::ops::Range;
use std::sync::Arc;

/// A rank judges a cut by about this many of its entries.
const SAMPLES: usize = 1 << 16;

/// How a [`DistributedTensor`](super::DistributedTensor) is shared among the ranks.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Distribution {
    mode: Option<usize>,
    bounds: Option<Bounds>,
}

impl Distribution {
    /// Every rank holds all of it.
    pub fn replicated() -> Self {
        Self { mode: None, bounds: None }
    }

    /// Cut along a mode, into ranges with about equal numbers of entries and coordinates.
    pub fn balanced(mode: usize) -> Self {
        Self { mode: Some(mode), bounds: None }
    }

    /// Cut along a mode, so that rank `r` holds the coordinates `bounds[r]..bounds[r + 1]`.
    ///
    /// When it is used, it is an error unless the bounds go from 0 to the extent, never fall, and are one more than
    /// the ranks.
    pub fn at(mode: usize, bounds: &[usize]) -> Self {
        Self { mode: Some(mode), bounds: Some(Bounds(bounds.into())) }
    }

    /// The mode that is cut, unless it is replicated.
    pub fn mode(&self) -> Option<usize> {
        self.mode
    }

    /// Where it is cut, as for [`at`](Self::at). A cut tensor's own distribution always says.
    pub fn bounds(&self) -> Option<&[usize]> {
        Some(&self.bounds.as_ref()?.0)
    }

    pub(super) fn of(cut: Option<&Cut>) -> Self {
        Self { mode: cut.map(|cut| cut.mode), bounds: cut.map(|cut| cut.bounds.clone()) }
    }

    /// Its stated bounds, once it is known to suit a tensor with these levels.
    pub(super) fn check(
        &self,
        (shape, levels): (&[usize], &[(usize, LevelKind)]),
        ranks: usize,
    ) -> Result<Option<Bounds>> {
        let Some(mode) = self.mode else { return Ok(None) };
        let refuse = |why: String| Err(Error::InvalidArgument(why));
        let Some(&extent) = shape.get(mode) else {
            return refuse(format!("a tensor of order {} has no mode {mode} to cut", shape.len()));
        };
        if !may_cut(levels, mode) {
            return refuse(format!(
                "mode {mode} is dense under the last sparse level; cut another, or compress it"
            ));
        }
        match self.bounds() {
            Some(own @ [0, .., end])
                if own.len() == ranks + 1 && own.is_sorted() && *end == extent => {}
            Some(own) => {
                return refuse(format!(
                    "{ranks} ranks need {} bounds that rise from 0 to {extent}, and not {own:?}",
                    ranks + 1
                ));
            }
            None => {}
        }
        Ok(self.bounds.clone())
    }
}

/// A dense fibre under a sparse level is present or absent as a whole, which blocks could not agree on.
pub(crate) fn may_cut(levels: &[(usize, LevelKind)], mode: usize) -> bool {
    let ordered = ordered_levels(levels, |level| level.1 == LevelKind::Dense);
    ordered == 0 || levels[..ordered].iter().any(|level| level.0 == mode)
}

/// Where each rank's range starts, and where the last ends.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Bounds(pub(super) Arc<[usize]>);

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Cut {
    pub(super) mode: usize,
    pub(super) bounds: Bounds,
}

impl Bounds {
    pub(super) fn even(extent: usize, ranks: usize) -> Self {
        Self(
            (0..=ranks)
                .map(|rank| (extent as u128 * rank as u128 / ranks as u128) as usize)
                .collect(),
        )
    }

    /// Ranges of equal work, given how many of all the entries are below each of some coordinates. A coordinate
    /// costs as much as an entry, unless there are more of them.
    pub(super) fn balanced(
        (extent, ranks): (usize, usize),
        entries_below: impl Fn(&[usize]) -> Vec<u64>,
    ) -> Self {
        let entries = u128::from(entries_below(&[extent])[0]);
        if entries == 0 {
            return Self::even(extent, ranks);
        }
        let overhead = entries.min(extent as u128);
        let (mut low, mut high) = (vec![0; ranks], vec![extent; ranks]);
        while low != high {
            let middle: Vec<_> =
                low.iter().zip(&high).map(|(low, high)| low.midpoint(*high)).collect();
            for (rank, below) in entries_below(&middle).into_iter().enumerate() {
                let work = u128::from(below) + overhead * middle[rank] as u128 / extent as u128;
                match work * ranks as u128 >= (entries + overhead) * rank as u128 {
                    true => high[rank] = middle[rank],
                    false => low[rank] = middle[rank] + 1,
                }
            }
        }
        Self(low.into_iter().chain([extent]).collect())
    }

    pub(super) fn of(&self, rank: usize) -> Range<usize> {
        self.0[rank]..self.0[rank + 1]
    }

    pub(super) fn ranges(&self) -> impl Iterator<Item = Range<usize>> {
        self.0.windows(2).map(|ends| ends[0]..ends[1])
    }

    pub(super) fn extent(&self) -> usize {
        self.0[self.0.len() - 1]
    }
}

/// Some of a rank's entries, by their coordinates along one mode.
pub(super) struct Sample {
    coordinates: Vec<usize>,
    /// The entries that each stands for.
    step: usize,
    skipped: usize,
}

impl Sample {
    pub(super) fn of(entries: usize) -> Self {
        // An odd step does not keep time with rows of a usual length.
        Self { coordinates: Vec::new(), step: (entries / SAMPLES) | 1, skipped: 0 }
    }

    #[inline]
    pub(super) fn offer(&mut self, coordinate: usize) {
        self.skipped += 1;
        if self.skipped == self.step {
            self.skipped = 0;
            self.coordinates.push(coordinate);
        }
    }

    /// The cut that balances the samples of all ranks.
    pub(super) fn balance(mut self, ranks: &Ranks, extent: usize) -> Bounds {
        self.coordinates.sort_unstable();
        let below =
            |&end: &usize| (self.coordinates.partition_point(|&own| own < end) * self.step) as u64;
        Bounds::balanced((extent, ranks.count), |ends| {
            ranks.sums(&Vec::from_iter(ends.iter().map(below)))
        })
    }
}
