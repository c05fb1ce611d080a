//! Comparisons that follow from a chain of others: `[a < b] * [b < c]` bounds `c` even if its loop
//! is outside that of `b`.

use crate::ir::ids::LoopId;
use crate::ir::term::{Comparison, Op, Sign, Term};
use rustc_hash::FxHashMap;

/// More than this many would cost more to test than they are likely to save.
const MOST_IMPLIED: usize = 16;

/// `above - below + slack >= 0`, where `None` is the number 0.
#[derive(Clone, Copy, PartialEq)]
struct Difference {
    above: Option<LoopId>,
    below: Option<LoopId>,
    slack: i128,
}

fn differences(term: &Term<LoopId>) -> Vec<Difference> {
    let Op::Compare(Comparison { coefficients, constant: slack, sign }) = &term.op else {
        return vec![];
    };
    let (above, below) = match (&coefficients[..], &term.indices[..]) {
        _ if !term.args.is_empty() => return vec![],
        ([1], &[a]) => (Some(a), None),
        ([-1], &[b]) => (None, Some(b)),
        ([1, -1], &[a, b]) | ([-1, 1], &[b, a]) => (Some(a), Some(b)),
        _ => return vec![],
    };
    let both = [
        Difference { above, below, slack: *slack },
        Difference { above: below, below: above, slack: -slack },
    ];
    match sign {
        Sign::NotNegative => both[..1].to_vec(),
        Sign::Zero => both.to_vec(),
        Sign::NotZero => vec![],
    }
}

/// Eliminates each index in turn from the innermost, and keeps what that says of the outer ones.
pub(super) fn add_implied_bounds(factors: &mut Vec<Term<LoopId>>) {
    // Only the tightest bound on each difference matters, so the work does not grow with the rest.
    let (mut known, mut places) = (Vec::<Difference>::new(), FxHashMap::default());
    for difference in factors.iter().flat_map(differences) {
        let place = *places.entry((difference.above, difference.below)).or_insert(known.len());
        match known.get_mut(place) {
            Some(earlier) => earlier.slack = earlier.slack.min(difference.slack),
            None => known.push(difference),
        }
    }
    let stated = known.len();
    let last = known.iter().map(|d| d.above.max(d.below)).max().flatten();
    for middle in (0..last.map_or(0, |last| last.0 + 1)).rev().map(LoopId).map(Some) {
        let uppers: Vec<_> =
            known.iter().filter(|d| d.below == middle && d.above < middle).copied().collect();
        let lowers: Vec<_> =
            known.iter().filter(|d| d.above == middle && d.below < middle).copied().collect();
        for (upper, lower) in
            uppers.iter().flat_map(|upper| lowers.iter().map(move |lower| (upper, lower)))
        {
            let (above, below, slack) = (upper.above, lower.below, upper.slack + lower.slack);
            // The outer loop would stop one coordinate sooner at most, so it is not worth a search.
            let is_known =
                places.get(&(above, below)).is_some_and(|&n| known[n].slack <= slack + 1);
            if above != below && !is_known && known.len() < stated + MOST_IMPLIED {
                places.insert((above, below), known.len());
                known.push(Difference { above, below, slack });
            }
        }
    }
    factors.extend(known[stated..].iter().map(|implied| {
        let sides = [(implied.above, 1), (implied.below, -1)];
        let (indices, coefficients) =
            sides.iter().filter_map(|&(index, c)| Some((index?, c))).unzip();
        let comparison =
            Comparison { coefficients, constant: implied.slack, sign: Sign::NotNegative };
        Term::leaf(Op::Compare(comparison), indices)
    }));
}
