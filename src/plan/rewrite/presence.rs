//! A product is absent wherever a stored factor is, so its other factors may take that tensor's entry to be
//! present. `[A(i,j)] * exp(A(i,j))` then fills in no zeros, and needs no merge.

use crate::ir::pointwise::Law;
use crate::ir::term::{Op, Term};

/// The read under any functions and tests, which is present wherever the term is.
fn source(term: &Term) -> Option<&Term> {
    match term.op {
        Op::Read(_) => Some(term),
        _ if term.op.intersects() && term.args.len() == 1 => source(&term.args[0]),
        _ => None,
    }
}

pub(super) fn assume_present(factors: &mut Vec<Term>) {
    if !factors.iter().any(|factor| factor.any(&|term| term.op.fills())) {
        return;
    }
    let present: Vec<_> = factors.iter().filter_map(source).cloned().collect();
    let is_present = |term: &Term| present.iter().any(|read| read.reads_as(term));
    for factor in &mut *factors {
        factor.visit_mut(&mut |term| match &term.args[..] {
            [read] if term.op.obeys(Law::FillsZeros) && is_present(read) => *term = read.clone(),
            [test] if term.op.obeys(Law::Complements) && test.args.iter().all(is_present) => {
                if let Some(opposite) = test.op.pointwise().and_then(|filter| filter.opposite()) {
                    *term = Term::new(opposite, test.args.clone());
                }
            }
            _ => {}
        });
    }
    let is_mask = |term: &Term| term.as_read().is_some_and(|read| !read.valued);
    let others: Vec<_> =
        factors.iter().filter(|factor| !is_mask(factor)).filter_map(source).cloned().collect();
    factors.retain(|factor| !(is_mask(factor) && others.iter().any(|read| read.reads_as(factor))));
}
