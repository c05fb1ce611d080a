//! Brings contractions, signs and divisors out to the factors of one product, where the planner can see them.

use super::presence::assume_present;
use crate::ir::ids::Var;
use crate::ir::pointwise::{Law, Pointwise};
use crate::ir::term::{Op, Term};
use crate::semiring::algebra::Algebra;
use std::sync::Arc;

/// A contraction of a product.
#[derive(Clone)]
pub(crate) struct Network {
    pub(crate) algebra: Arc<Algebra>,
    pub(crate) summed: Vec<Var>,
    pub(crate) factors: Vec<Term>,
}

impl Network {
    pub(crate) fn of(algebra: &Arc<Algebra>, term: Term) -> Self {
        let (summed, factors) = term.into_contracted_factors();
        Self { algebra: algebra.clone(), summed, factors }
    }

    /// The product of several as one, as their indices are distinct.
    pub(super) fn joined(
        algebra: &Arc<Algebra>,
        parts: impl Iterator<Item = (Vec<Var>, Vec<Term>)>,
    ) -> Self {
        let (summed, factors): (Vec<_>, Vec<_>) = parts.unzip();
        let mut factors = factors.concat();
        assume_present(&mut factors);
        Self { algebra: algebra.clone(), summed: summed.concat(), factors }
    }

    /// The same contraction of other factors, whose own contractions are lifted into it.
    pub(crate) fn with_factors(&self, factors: Vec<Term>) -> Self {
        let mut lifted =
            Self::joined(&self.algebra, factors.into_iter().map(Term::into_contracted_factors));
        lifted.summed.extend(&self.summed);
        lifted
    }

    /// Whether a term depends on a contracted index.
    pub(crate) fn sums_over(&self, term: &Term) -> bool {
        self.summed.iter().any(|&index| term.has(index))
    }

    pub(crate) fn into_term(self) -> Term {
        Term::product(self.factors).contract(&self.algebra, self.summed)
    }
}

/// A product of contractions, as one contraction of a product.
pub(crate) fn lifted_product(algebra: &Arc<Algebra>, factors: Vec<Term>) -> Term {
    Network::joined(algebra, factors.into_iter().map(Term::into_contracted_factors)).into_term()
}

/// Negates one factor of each addend, which leaves the sums and products in view.
pub(crate) fn negated(mut term: Term, negation: &Pointwise) -> Term {
    let negated_args = match term.op {
        Op::Sum => 0..term.args.len(),
        Op::Contract(_) => 0..1,
        Op::Product => {
            term.args.iter().position(|arg| !arg.is_predicate()).map_or(0..0, |n| n..n + 1)
        }
        _ => 0..0,
    };
    if negated_args.is_empty() {
        return term.under(negation.clone());
    }
    term.args[negated_args].iter_mut().for_each(|arg| arg.replace(|arg| negated(arg, negation)));
    term
}

/// Divides one factor and not the whole product, so that the others can be summed apart. The product must
/// commute.
pub(super) fn spread_quotients(algebra: &Arc<Algebra>, mut term: Term) -> Term {
    let divides = |term: &Term| term.op.obeys(Law::Divides);
    if term.op == Op::Product {
        return lifted_product(
            algebra,
            term.args.into_iter().map(|arg| spread_quotients(algebra, arg)).collect(),
        );
    }
    if !(divides(&term) && (term.args[0].op == Op::Product || divides(&term.args[0]))) {
        return term;
    }
    let (divisor, dividend) = (term.args.remove(1), term.args.remove(0));
    let mut network = Network::of(algebra, spread_quotients(algebra, dividend));
    let covers = |factor: &Term| divisor.free().is_subset(&factor.free());
    let dividend =
        network.factors.iter().rposition(covers).map_or(Term::one(), |n| network.factors.remove(n));
    network.factors.push(Term::new(term.op, vec![dividend, divisor]));
    network.into_term()
}

/// The factors of a term, with each divisor as a factor of its own. The product must commute.
pub(crate) fn with_reciprocals(mut term: Term) -> Vec<Term> {
    if term.op == Op::Product {
        return term.args.into_iter().flat_map(with_reciprocals).collect();
    }
    if !term.op.obeys(Law::Divides) {
        return vec![term];
    }
    let mut factors = with_reciprocals(std::mem::replace(&mut term.args[0], Term::one()));
    factors.push(term);
    factors
}
