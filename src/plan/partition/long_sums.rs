//! Keeps the digits of long sums that are scattered into memory.
//!
//! An `f32` cell loses up to half a unit at each term, and stops growing after 2²⁴ equal ones, so it is kept
//! in `f64`. And terms that are added one by one to an earlier result each round at that result's size.

use crate::ir::nest::LONG_SUM;
use crate::ir::term::{Op, Temporary, Term};
use crate::plan::candidate::Candidate;
use crate::plan::catalog::Catalog;
use crate::plan::cost::flow::terms_per_cell;
use crate::plan::goal::Goal;
use crate::plan::rewrite::widen::through_wide_temporary;
use crate::semiring::wide::Wide;

/// The blocks of a split sum have each rounded already, so fewer of them are added in `f32`.
const BLOCKS: usize = 1024;
/// Only this many terms may be added one by one to an earlier result.
const TERMS_ONTO_A_RESULT: f64 = 16.0;

/// Another way to evaluate a term, if this kernel for it would add too many terms to one cell.
pub(super) fn with_shorter_sums(
    catalog: &Catalog,
    kernel: &Candidate,
    term: &Term,
    goal: &Goal,
) -> Option<Term> {
    let most = if kernel.nest.store.blocked.is_empty() { LONG_SUM } else { BLOCKS };
    let is_long = goal.algebra.sums_in_f32() && terms_per_cell(kernel) > most as f64;
    if let Some(wide) = is_long.then(|| Wide::of(&goal.algebra)).flatten() {
        return Some(through_wide_temporary(
            &wide,
            term.clone(),
            [true, goal.is_dense() || catalog.is_full(term)],
        ));
    }
    let summed = kernel.nest.store.scattered | kernel.nest.store.blocked;
    let adds_terms = goal.accumulates && !goal.algebra.distributes() && !summed.is_empty();
    (adds_terms && terms_per_cell(kernel) > TERMS_ONTO_A_RESULT)
        .then(|| from_zero(goal, term.clone(), true))
}

/// The term, computed into a dense temporary before it is added to the goal.
pub(super) fn from_zero(goal: &Goal, term: Term, is_one_kernel: bool) -> Term {
    term.under(Op::Temporary(Temporary {
        algebra: goal.algebra.clone(),
        is_one_kernel,
        is_dense: true,
    }))
}
