//! The coordinates of one index that a rank works with, and how it numbers them.

use crate::tensor::memory::vec_with_capacity;
use crate::{Error, Result};
use std::ops::Range;
use std::rc::Rc;

/// A range of coordinates, and ghosts: single ones outside it.
#[derive(Clone, PartialEq)]
pub(super) struct Span {
    pub(super) range: Range<usize>,
    ghosts: Rc<Ghosts>,
    /// The index's whole extent, if coordinates keep their numbers. Otherwise they are packed: numbered from 0, in
    /// order.
    pub(super) unpacked: Option<usize>,
}

#[derive(Default, PartialEq)]
struct Ghosts {
    sorted: Vec<usize>,
    /// How many are below the range.
    below: usize,
    /// Where those with each value of `(ghost - first) >> shift` start, so that a search is short.
    buckets: Vec<usize>,
    shift: u32,
}

impl Span {
    pub(super) fn of(range: Range<usize>) -> Self {
        Self { range, ghosts: Rc::default(), unpacked: None }
    }

    /// The ghosts are sorted, distinct and outside the range.
    fn with_ghosts(range: Range<usize>, sorted: Vec<usize>) -> Result<Self> {
        let (Some(&first), Some(&last)) = (sorted.first(), sorted.last()) else {
            return Ok(Self::of(range));
        };
        let shift = ((last - first) / sorted.len()).checked_ilog2().map_or(0, |bits| bits + 1);
        let mut buckets = vec_with_capacity(((last - first) >> shift) + 2)?;
        for (n, ghost) in sorted.iter().enumerate() {
            buckets.resize(((ghost - first) >> shift) + 1, n);
        }
        buckets.push(sorted.len());
        let below = sorted.partition_point(|&ghost| ghost < range.start);
        Ok(Self {
            range,
            ghosts: Rc::new(Ghosts { sorted, below, buckets, shift }),
            unpacked: None,
        })
    }

    /// The range, and whichever others of an extent's coordinates are among about `count` that are offered.
    pub(super) fn reaching(
        range: Range<usize>,
        (extent, count): (usize, usize),
        offer: impl FnOnce(&mut Reached),
    ) -> Result<Self> {
        let words = if extent / 64 <= count { extent.div_ceil(64) } else { 0 };
        let mut bits = vec_with_capacity(words)?;
        bits.resize(words, 0);
        let mut reached = Reached { range, extent, bits, listed: Vec::new(), is_refused: false };
        offer(&mut reached);
        let Reached { range, bits, mut listed, is_refused, .. } = reached;
        if is_refused {
            return Err(Error::OutOfMemory { bytes: 2 * size_of_val(&listed[..]) as u128 });
        }
        if words > 0 {
            listed = vec_with_capacity(bits.iter().map(|word| word.count_ones() as usize).sum())?;
        }
        for (n, mut word) in bits.into_iter().enumerate() {
            while word != 0 {
                listed.push(64 * n + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
        listed.sort_unstable();
        listed.dedup();
        Self::with_ghosts(range, listed)
    }

    pub(super) fn ghosts(&self) -> usize {
        self.ghosts.sorted.len()
    }

    pub(super) fn count(&self) -> usize {
        self.range.len() + self.ghosts()
    }

    /// That of the index in this rank's kernel.
    pub(super) fn extent(&self) -> usize {
        self.unpacked.unwrap_or_else(|| self.count())
    }

    /// The coordinate that the kernel's 0 stands for, if the others follow from it.
    pub(super) fn origin(&self) -> usize {
        if self.unpacked.is_none() && self.ghosts() == 0 { self.range.start } else { 0 }
    }

    /// Its coordinates in order, as ranges that are not empty.
    pub(super) fn runs(&self) -> impl Iterator<Item = Range<usize>> {
        let (below, above) = self.ghosts.sorted.split_at(self.ghosts.below);
        let middle = Some(self.range.clone()).filter(|range| !range.is_empty());
        let mut parts = singles(below).chain(middle).chain(singles(above)).peekable();
        std::iter::from_fn(move || {
            let mut run = parts.next()?;
            while let Some(next) = parts.next_if(|next| next.start == run.end) {
                run.end = next.end;
            }
            Some(run)
        })
    }

    /// The place of a coordinate among its own, if it has that one.
    #[inline]
    pub(super) fn place(&self, coordinate: usize) -> Option<usize> {
        let Ghosts { sorted, below, buckets, shift } = &*self.ghosts;
        if self.range.contains(&coordinate) {
            return Some(below + coordinate - self.range.start);
        }
        let bucket = coordinate.checked_sub(*sorted.first()?)? >> shift;
        let &[start, end] = buckets.get(bucket..bucket + 2)? else { return None };
        let n = start + sorted[start..end].binary_search(&coordinate).ok()?;
        Some(if n < *below { n } else { n + self.range.len() })
    }

    /// The coordinate that one of the kernel's stands for.
    #[inline]
    pub(super) fn coordinate(&self, local: usize) -> usize {
        let Ghosts { sorted, below, .. } = &*self.ghosts;
        match local.checked_sub(*below) {
            _ if self.unpacked.is_some() => local,
            None => sorted[local],
            Some(n) if n < self.range.len() => self.range.start + n,
            Some(_) => sorted[local - self.range.len()],
        }
    }

    /// The places of its coordinates that are in a range.
    pub(super) fn places(&self, within: &Range<usize>) -> Range<usize> {
        let Range { start, end } = self.range;
        let before = |bound: usize| {
            self.ghosts.sorted.partition_point(|&ghost| ghost < bound) + bound.clamp(start, end)
                - start
        };
        before(within.start)..before(within.end)
    }

    /// Appends those of its coordinates that are in a range, as words for [`Self::decode`].
    pub(super) fn encode(&self, within: &Range<usize>, words: &mut Vec<usize>) -> Result<()> {
        let sorted = &self.ghosts.sorted;
        let [first, last] =
            [within.start, within.end].map(|end| sorted.partition_point(|&own| own < end));
        let bytes = size_of::<usize>() as u128 * (words.len() + 3 + last - first) as u128;
        words.try_reserve(3 + last - first).map_err(|_| Error::OutOfMemory { bytes })?;
        words.extend(
            [self.range.start, self.range.end].map(|end| end.clamp(within.start, within.end)),
        );
        words.push(last - first);
        words.extend(&sorted[first..last]);
        Ok(())
    }

    /// The packed spans that were encoded one after another.
    pub(super) fn decode(mut words: &[usize]) -> Result<Vec<Self>> {
        let mut spans = Vec::new();
        while let [start, end, count, rest @ ..] = words {
            let mut ghosts = vec_with_capacity(*count)?;
            ghosts.extend(&rest[..*count]);
            spans.push(Self::with_ghosts(*start..*end, ghosts)?);
            words = &rest[*count..];
        }
        Ok(spans)
    }
}

fn singles(coordinates: &[usize]) -> impl Iterator<Item = Range<usize>> {
    coordinates.iter().map(|&coordinate| coordinate..coordinate + 1)
}

/// Collects ghosts: as bits, or as a list if the extent dwarfs their number.
pub(super) struct Reached {
    range: Range<usize>,
    extent: usize,
    bits: Vec<u64>,
    listed: Vec<usize>,
    is_refused: bool,
}

impl Reached {
    #[inline]
    pub(super) fn add(&mut self, coordinate: usize) {
        if self.range.contains(&coordinate) || coordinate >= self.extent {
            return;
        }
        match self.bits.get_mut(coordinate / 64) {
            Some(word) => *word |= 1 << (coordinate % 64),
            None if self.listed.try_reserve(1).is_ok() => self.listed.push(coordinate),
            None => self.is_refused = true,
        }
    }
}
