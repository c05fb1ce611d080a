//! Given the loop order, pushes each contraction inward, past the factors that lack its index.

use super::bounds::add_implied_bounds;
use crate::ir::ids::{Indexing, LoopId};
use crate::ir::term::{Op, Term};
use crate::semiring::algebra::Algebra;
use std::ops::Range;
use std::sync::Arc;

/// Afterwards each contraction runs inside its free indices. One that cannot has become a workspace.
pub(crate) fn push_sums(term: &mut Term<LoopId>, algebra: &Arc<Algebra>) {
    if !(term.is_contraction() || term.op == Op::Product) {
        return term.for_each_arg(algebra, push_sums);
    }
    let (mut summed, mut factors) = std::mem::replace(term, Term::one()).into_contracted_factors();
    factors.iter_mut().for_each(|factor| push_sums(factor, algebra));
    add_implied_bounds(&mut factors);
    summed.sort_unstable();
    let mut scattered = Vec::new();
    for &index in summed.iter().rev() {
        let users = factors.iter().filter(|factor| factor.has(index));
        if users.clone().any(|factor| !factor.free_loops().after(index).is_empty()) {
            scattered.insert(0, index);
            continue;
        }
        let mut candidate = factors.clone();
        let group = gather(&mut candidate, algebra.commutative, |factor| factor.has(index));
        let body = Term::product(candidate.drain(group.clone()));
        if body.free_loops().after(index).is_empty() {
            candidate.insert(group.start, contract_outside(algebra, index, body));
            factors = candidate;
        } else {
            scattered.insert(0, index);
        }
    }
    *term = Term::product(factors);
    if !scattered.is_empty() {
        term.replace(|body| Term {
            indices: scattered,
            ..body.under(Op::Workspace(algebra.clone()))
        });
    }
}

fn contract_outside(algebra: &Arc<Algebra>, index: LoopId, mut body: Term<LoopId>) -> Term<LoopId> {
    if body.is_contraction() && body.has(index) && index < body.indices[0] {
        body.indices.insert(0, index);
        return body;
    }
    body.contract(algebra, vec![index])
}

/// Makes the chosen factors adjacent, and gives a range that has them all. If the product does not commute,
/// only predicates move, and the range has whatever lay between the chosen ones.
pub(crate) fn gather<I: Indexing>(
    factors: &mut [Term<I>],
    commutative: bool,
    is_chosen: impl Fn(&Term<I>) -> bool,
) -> Range<usize> {
    let is_fixed = |factor: &Term<I>| !commutative && !factor.is_predicate();
    let is_anchor = |factor: &Term<I>| is_fixed(factor) && is_chosen(factor);
    let first = factors.iter().position(is_anchor).unwrap_or(factors.len());
    let last = factors.iter().rposition(is_anchor).unwrap_or(factors.len());
    // Before the group, in it, or after it.
    let place = |(n, factor): (usize, &Term<I>)| match is_fixed(factor) {
        true => u8::from(n >= first) + u8::from(n > last),
        false => u8::from(is_chosen(factor)),
    };
    let places: Vec<_> = factors.iter().enumerate().map(place).collect();
    let mut next = places.iter().copied().cycle();
    factors.sort_by_cached_key(|_| next.next());
    let count = |place| places.iter().filter(|&&p| p == place).count();
    count(0)..count(0) + count(1)
}
