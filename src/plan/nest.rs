//! Given the loop order, pushes each sum inward, past the factors that lack its index.

use super::bounds::add_implied_bounds;
use super::term::{Op, Term};
use crate::stream::ranks::Index;
use std::ops::Range;

/// The term's indices are ranks. Afterwards each `Sum` has only earlier free indices.
pub(super) fn nest(mut term: Term, commutative: bool) -> Term {
    if !matches!(term.op, Op::Sum | Op::Product) {
        term.args = term.args.into_iter().map(|arg| nest(arg, commutative)).collect();
        return term;
    }
    let (mut summed, factors) = term.into_sum_of_factors();
    let mut factors: Vec<_> = factors.into_iter().map(|factor| nest(factor, commutative)).collect();
    add_implied_bounds(&mut factors);
    summed.sort_unstable();
    let mut scattered = Vec::new();
    for &index in summed.iter().rev() {
        let mut candidate = factors.clone();
        let group = gather(&mut candidate, commutative, |factor| factor.has(index));
        let body = Term::product(candidate.drain(group.clone()));
        if body.free_ranks() >> index > 1 {
            scattered.insert(0, index);
            continue;
        }
        candidate.insert(group.start, sum_outside(index, body));
        factors = candidate;
    }
    match Term::product(factors) {
        body if scattered.is_empty() => body,
        body => Term { op: Op::Scatter, indices: scattered, args: vec![body] },
    }
}

fn sum_outside(index: Index, mut body: Term) -> Term {
    if body.op == Op::Sum && body.has(index) && index < body.indices[0] {
        body.indices.insert(0, index);
        return body;
    }
    body.sum(vec![index])
}

/// Makes the chosen factors adjacent, and gives a range that has them all. If the product does not
/// commute, only predicates move, and the range has whatever lay between the chosen ones.
pub(super) fn gather(
    factors: &mut [Term],
    commutative: bool,
    is_chosen: impl Fn(&Term) -> bool,
) -> Range<usize> {
    let is_fixed = |factor: &Term| !commutative && !factor.is_predicate();
    let is_anchor = |factor: &Term| is_fixed(factor) && is_chosen(factor);
    let first = factors.iter().position(is_anchor).unwrap_or(factors.len());
    let last = factors.iter().rposition(is_anchor).unwrap_or(factors.len());
    // Before the group, in it, or after it.
    let place = |(n, factor): (usize, &Term)| match is_fixed(factor) {
        true => u8::from(n >= first) + u8::from(n > last),
        false => u8::from(is_chosen(factor)),
    };
    let places: Vec<_> = factors.iter().enumerate().map(place).collect();
    let mut next = places.iter().copied().cycle();
    factors.sort_by_cached_key(|_| next.next());
    let count = |place| places.iter().filter(|&&p| p == place).count();
    count(0)..count(0) + count(1)
}
