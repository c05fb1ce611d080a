//! Finds the ranks that ask for an entry, in a time that does not grow with the number that do not.

use super::requests::Request;
use crate::Result;
use crate::tensor::memory::vec_with_capacity;
use std::ops::Range;

pub(super) struct Router<'a> {
    requests: &'a [Request],
    /// The mode in which the requests overlap least. A scalar has none.
    mode: Option<usize>,
    /// They part that mode into stretches, in each of which the same requests want every coordinate.
    ends: Vec<usize>,
    /// A stretch and a request that wants it, sorted.
    wanted: Vec<(usize, usize)>,
    /// Where each stretch starts in `wanted`.
    starts: Vec<usize>,
    /// By request: the other modes of which it wants only a part.
    filters: Vec<Vec<usize>>,
    /// The stretch of the last entry, and its part of `wanted`.
    last: (Range<usize>, Range<usize>),
}

impl<'a> Router<'a> {
    pub(super) fn new(shape: &[usize], requests: &'a [Request]) -> Result<Self> {
        let overlap = |&mode: &usize| {
            requests.iter().map(|own| own.1[mode].count() as f64).sum::<f64>() / shape[mode] as f64
        };
        let mode = (0..shape.len()).min_by(|a, b| overlap(a).total_cmp(&overlap(b)));
        let runs = || {
            let spans = requests.iter().enumerate().filter_map(|(n, own)| Some((n, &own.1[mode?])));
            spans.flat_map(|(n, span)| span.runs().map(move |run| (n, run)))
        };
        let mut ends = vec_with_capacity(2 * runs().count() + 2)?;
        ends.extend(runs().flat_map(|(_, run)| [run.start, run.end]).chain([0, usize::MAX]));
        ends.sort_unstable();
        ends.dedup();
        let stretches = |run: Range<usize>| {
            ends.partition_point(|&end| end < run.start)..ends.partition_point(|&end| end < run.end)
        };
        let mut wanted = vec_with_capacity(runs().map(|(_, run)| stretches(run).len()).sum())?;
        wanted.extend(runs().flat_map(|(n, run)| stretches(run).map(move |stretch| (stretch, n))));
        wanted.sort_unstable();
        let mut starts = vec_with_capacity(ends.len())?;
        wanted.iter().enumerate().for_each(|(n, own)| starts.resize(own.0 + 1, n));
        starts.resize(ends.len(), wanted.len());
        let filter = |(_, spans): &Request| {
            (0..shape.len()).filter(|&n| Some(n) != mode && spans[n].count() < shape[n]).collect()
        };
        let filters = requests.iter().map(filter).collect();
        Ok(Self { requests, mode, ends, wanted, starts, filters, last: (0..0, 0..0) })
    }

    #[inline]
    pub(super) fn for_each_rank(&mut self, coordinates: &[usize], mut visit: impl FnMut(usize)) {
        let Some(coordinate) = self.mode.map(|mode| coordinates[mode]) else {
            return self.requests.iter().for_each(|request| visit(request.0));
        };
        if !self.last.0.contains(&coordinate) {
            let n = self.ends.partition_point(|&end| end <= coordinate);
            self.last = (self.ends[n - 1]..self.ends[n], self.starts[n - 1]..self.starts[n]);
        }
        for &(_, n) in &self.wanted[self.last.1.clone()] {
            let (rank, spans) = &self.requests[n];
            if self.filters[n].iter().all(|&mode| spans[mode].place(coordinates[mode]).is_some()) {
                visit(*rank);
            }
        }
    }
}
