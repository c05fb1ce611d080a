//! Keeps the digits of long sums, and computes terms in [wide arithmetic](crate::semiring::wide).
//!
//! An `f32` total loses up to half a unit at each term, and stops growing after 2²⁴ equal ones. So a
//! long sum in registers is added in blocks, and one that is scattered into memory is kept in `f64`.

use super::arrange::Arranged;
use super::output::Goal;
use super::planner::{Planner, Solution};
use super::term::{Op, Term};
use crate::Result;
use crate::semiring::formula::Formula;
use crate::semiring::wide::Wide;
use crate::stream::loops::schedule::{LONG_SUM, TERMS_PER_LANE};
use crate::stream::map::Apply;
use std::sync::Arc;

/// Terms that are added one by one to an earlier result each round at its size, so only this many may be.
const TERMS_ONTO_A_RESULT: f64 = 16.0;

impl Planner<'_> {
    /// Another way to evaluate a term, if this kernel would add too many terms to one cell.
    pub(super) fn with_shorter_sums(
        &mut self,
        arranged: &Arranged,
        term: &Term,
        goal: &Goal,
    ) -> Option<Result<Solution>> {
        let is_long = self.algebra.sums_in_f32() && arranged.terms_per_cell() > LONG_SUM as f64;
        if let Some(wide) = is_long.then(|| Wide::of(&self.algebra)).flatten() {
            let (mut term, solve) =
                (term.clone(), |own: &mut Self, term, goal: &_| own.one_kernel(&term, goal));
            let first = self.replace_widely(&wide, &mut term, goal, solve);
            return Some(first.and_then(|first| Ok(first.then(self.one_kernel(&term, goal)?))));
        }
        let adds_terms = goal.accumulates && !self.distributes && arranged.target.scattered != 0;
        (adds_terms && arranged.terms_per_cell() > TERMS_ONTO_A_RESULT).then(|| {
            self.adding_a_temporary(term.clone(), goal, |own, term, goal| {
                own.one_kernel(&term, goal)
            })
        })
    }

    /// Computes the term from zero, and only then adds it to the dense goal.
    pub(super) fn adding_a_temporary(
        &mut self,
        mut term: Term,
        goal: &Goal,
        solve: impl FnOnce(&mut Self, Term, &Goal) -> Result<Solution>,
    ) -> Result<Solution> {
        let own = goal.dense_over(&term);
        let first = solve(self, term.clone(), &own)?;
        let first = self.read_back(&mut term, own, first);
        Ok(first.then(self.one_kernel(&term, goal)?))
    }

    /// Replaces a term on its way to `goal` by a rounded read of a wide temporary, which `solve` makes.
    pub(super) fn replace_widely(
        &mut self,
        wide: &Wide,
        term: &mut Term,
        goal: &Goal,
        solve: impl FnOnce(&mut Self, Term, &Goal) -> Result<Solution>,
    ) -> Result<Solution> {
        let own = match goal.is_dense() || self.is_full(term) {
            true => goal.dense_over(term),
            false => self.temporary_goal(term)?,
        };
        let widened = self.widened(wide, term.clone());
        let algebra = std::mem::replace(&mut self.algebra, wide.algebra.clone());
        let layout = std::mem::replace(&mut self.layout, wide.layout);
        let solution = solve(self, widened, &own);
        (self.algebra, self.layout) = (algebra, layout);

        let solution = self.read_back(term, own, solution?);
        let read = if term.is_sum() { &mut term.args[0] } else { term };
        *read = read.clone().under(apply(wide.narrow.clone(), "narrow".into()));
        Ok(solution)
    }

    /// The same term, of wide elements.
    fn widened(&self, wide: &Wide, mut term: Term) -> Term {
        // A predicate is one in any semiring, and tests its operands as they are stored.
        if term.is_predicate() {
            return term;
        }
        term.args = term.args.into_iter().map(|arg| self.widened(wide, arg)).collect();
        term.op = match (&term.op, term.op.get::<Apply>()) {
            (Op::Read(_) | Op::Implicit(_), _) => {
                return term.under(apply(wide.widen.clone(), "wide".into()));
            }
            (Op::Constant(value), _) => Op::Constant(wide.widen.evaluate(value)),
            (op, Some(Apply { function, name })) => {
                let negate =
                    wide.algebra.negate.clone().filter(|_| Some(op) == self.negation().as_ref());
                apply(negate.unwrap_or_else(|| wide.function(function)).into(), name.clone())
            }
            (op, None) => op.clone(),
        };
        term
    }
}

fn apply(function: Arc<Formula>, name: Arc<str>) -> Op {
    Op::of(Apply { function, name })
}

impl Arranged {
    /// Marks each loop whose sum in registers may be long.
    pub(super) fn block_long_sums(&mut self) {
        let (extents, loops) = (&self.extents, &mut self.loops);
        self.body.visit(&mut |sum| {
            // A flattened loop has the terms of the one outside it too.
            let mut terms = 1.0;
            for index in sum.indices.iter().copied().filter(|_| sum.op == Op::Sum) {
                terms *= extents[index].most();
                loops[index].blocked = terms > TERMS_PER_LANE as f64;
                terms = if loops[index].flat { terms } else { 1.0 };
            }
        });
    }
}
