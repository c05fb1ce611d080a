//! From the language to the combinators, with each sum lifted as far out as it goes. What is left
//! is sums of products, whose factors are leaves, unions, quotients and functions.

use super::eliminate::Network;
use super::planner::Planner;
use super::presence::assume_present;
use super::term::{Op, Read, Term};
use crate::expr::shape::{self, Access, Predicate};
use crate::semiring::Relation;
use crate::semiring::formula::{Formula, Number};
use crate::stream::compare::{Comparison, Sign};
use crate::stream::fill::Fill;
use crate::stream::filter::{Filter, Indicate};
use crate::stream::map::Apply;
use crate::stream::ranks::Index;
use crate::stream::zip::Zip;
use crate::{Error, Result, limits};
use rustc_hash::FxHashMap;
use std::sync::Arc;

impl Planner<'_> {
    pub(super) fn translate(&mut self, term: &shape::Term) -> Result<Term> {
        let mut all = |terms: &[shape::Term]| -> Result<Vec<_>> {
            terms.iter().map(|term| self.translate(term)).collect()
        };
        Ok(match term {
            shape::Term::Product(factors) => {
                let translated = all(factors)?;
                // Each sum may have cancelled, which multiplying them out would undo.
                let sums = factors.iter().map(written_sums).sum::<usize>();
                match self.distributes || sums < 2 {
                    true => lifted_product(translated),
                    false => product_of_sums(factors, translated),
                }
            }
            shape::Term::Union(addends) => {
                let addends = self.tallied(addends)?;
                if self.distributes || addends.len() == 1 {
                    Term::union(addends)
                } else {
                    Term::new(Op::Union, addends)
                }
            }
            shape::Term::Access(access) => self.access(access, true, None),
            shape::Term::Literal(literal) => {
                Term::leaf(Op::Constant(literal.element(&self.algebra)?), vec![])
            }
            shape::Term::Negate(term) => {
                let negate = self.negation().ok_or_else(|| self.lacks("-"))?;
                negated(self.translate(term)?, &negate)
            }
            shape::Term::Divide(dividend, divisor) => {
                self.algebra.divide.as_ref().ok_or_else(|| self.lacks("/"))?;
                let args = vec![
                    self.translate(dividend)?,
                    self.translate(divisor).map(|term| self.filled(term))?,
                ];
                Term::new(Op::of(Zip::Quotient), args)
            }
            shape::Term::Sum(indices, body) => {
                let body = self.translate(body)?;
                self.sum(indices.clone(), body)
            }
            shape::Term::Apply(function, argument) => {
                let (formula, argument) =
                    (function.formula(self.layout)?, self.translate(argument)?);
                let keeps_zero = self.algebra.is_zero(&formula.evaluate(&self.algebra.zero));
                let argument = if keeps_zero { argument } else { self.filled(argument) };
                argument.under(Op::of(Apply { function: formula, name: function.name().into() }))
            }
            shape::Term::Test(predicate) => self.predicate(predicate, true)?,
        })
    }

    pub(super) fn negation(&self) -> Option<Op> {
        Some(Op::of(Apply { function: self.algebra.negate.clone()?.into(), name: "-".into() }))
    }

    fn filled(&self, term: Term) -> Term {
        if self.is_full(&term) { term } else { term.under(Op::of(Fill::Zeros)) }
    }

    /// The sum of a product with one of its unions multiplied out, if it has one.
    pub(super) fn distributed(&mut self, network: &Network) -> Option<Term> {
        let is_summed = |factor: &Term| network.summed.iter().any(|&index| factor.has(index));
        let place = network
            .factors
            .iter()
            .position(|factor| factor.op == Op::Union && is_summed(factor))?;
        let addends = network.factors[place].args.iter().map(|addend| {
            let mut factors = network.factors.clone();
            factors[place] = addend.clone();
            let (mut summed, factors) = lifted_product(factors).into_sum_of_factors();
            summed.extend(&network.summed);
            self.with_own_indices(Term::product(factors).sum(summed))
        });
        Some(Term::union(addends))
    }

    /// The same term, with sums whose indices no copy of it has.
    pub(super) fn with_own_indices(&mut self, mut term: Term) -> Term {
        let mut twins = FxHashMap::default();
        term.visit(&mut |inner| {
            twins.extend(
                inner
                    .indices
                    .iter()
                    .filter(|_| inner.is_sum())
                    .map(|&index| (index, self.twin(index))),
            );
        });
        term.rename(&|index| twins.get(&index).copied().unwrap_or(index));
        term
    }

    fn lacks(&self, operator: &str) -> Error {
        Error::Unsupported(format!(
            "the {} semiring on {} has no `{operator}`",
            self.semiring, self.layout
        ))
    }

    fn sum(&mut self, mut indices: Vec<Index>, body: Term) -> Term {
        // Each addend gets loops of its own, and a fused kernel has only so many.
        let has_room = !self.shape.fused || body.args.len() * indices.len() <= limits::LOOPS / 2;
        if body.op == Op::Union && has_room && self.distributes {
            // Summing each addend alone needs no merge, and lets each have its own loop order.
            return Term::union(body.args.into_iter().map(|addend| {
                let sum = self.sum(indices.clone(), addend);
                self.with_own_indices(sum)
            }));
        }
        // Spreading would lift the sums that a product of them keeps as written.
        let keeps_sums =
            body.any(&|term| term.op == Op::Product && term.args.iter().any(Term::is_sum));
        let spreads = indices.len() > 1 && self.algebra.commutative && !keeps_sums;
        let (inner, factors) =
            if spreads { spread_quotients(body) } else { body }.into_sum_of_factors();
        indices.extend(inner);
        Term::product(factors).sum(indices)
    }

    /// A stored tensor's diagonal is a sum over a second index that must equal the first.
    pub(super) fn access(&mut self, access: &Access, valued: bool, filter: Option<Filter>) -> Term {
        let filtered =
            |term: Term| filter.into_iter().fold(term, |term, test| term.under(Op::of(test)));
        let (slot, mut indices) = (access.operand, access.indices.clone());
        if let Some(formula) = &self.key.operands[slot].implicit {
            let implicit = Term::leaf(Op::Implicit(formula.clone()), indices);
            return if valued { filtered(implicit) } else { implicit.under(Op::of(Indicate)) };
        }
        let (twins, equalities) = match self.slots[slot].ordered_levels() {
            0 => Default::default(),
            _ => self.separate(&mut indices),
        };
        let read = filtered(Term::leaf(Op::Read(Read { slot, valued, marked: false }), indices));
        Term::product(equalities.into_iter().chain([read])).sum(twins)
    }

    /// Replaces each repeat of an index by a new one. Gives those, and what makes them equal.
    pub(super) fn separate(&mut self, indices: &mut [Index]) -> (Vec<Index>, Vec<Term>) {
        let repeats: Vec<_> =
            (0..indices.len()).filter(|&n| indices[..n].contains(&indices[n])).collect();
        let replace = |n: usize| {
            let twin = self.twin(indices[n]);
            (twin, Term::equality(std::mem::replace(&mut indices[n], twin), twin))
        };
        repeats.into_iter().map(replace).unzip()
    }

    /// What an absent entry compares as.
    pub(super) fn absent(&self, access: &Access) -> Vec<Number> {
        match self.slots[access.operand].layout {
            layout if layout == self.layout => self.algebra.zero.clone(),
            layout => layout.kinds().iter().map(|&kind| Number::from_bits(kind, 0)).collect(),
        }
    }

    /// One where the predicate's truth is `wanted`. Negations sink to the leaves.
    pub(super) fn predicate(&mut self, predicate: &Predicate, wanted: bool) -> Result<Term> {
        Ok(match predicate {
            Predicate::Not(inner) => self.predicate(inner, !wanted)?,
            Predicate::All(parts) | Predicate::Any(parts) => {
                let is_product = matches!(predicate, Predicate::All(_)) == wanted;
                let terms = self.tabulated(parts, is_product, wanted)?;
                match is_product {
                    true => lifted_product(terms),
                    false => Term::union(terms).under(Op::of(Indicate)),
                }
            }
            Predicate::Stored(access) if wanted => self.access(access, false, None),
            Predicate::Stored(access) => {
                self.access(access, false, None).under(Op::of(Fill::Complement))
            }
            Predicate::Value(access, relation, constant) => {
                let layout = self.slots[access.operand].layout;
                let test: Arc<Formula> = Arc::new(relation.test(layout, constant)?);
                // Only the stored entries can differ from an absent one.
                let answer = test.evaluate(&self.absent(access))[0].is_true();
                let text = format!("{} {constant}", relation.symbol()).into();
                let differing =
                    self.access(access, true, Some(Filter { test, answer: !answer, text }));
                if answer == wanted { differing.under(Op::of(Fill::Complement)) } else { differing }
            }
            Predicate::Indices { coefficients, constant, relation } => {
                comparison(coefficients, *constant, *relation, wanted)
            }
        })
    }
}

fn comparison(terms: &[(Index, i64)], constant: i128, relation: Relation, wanted: bool) -> Term {
    use Relation::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
    let (sign, scale, shift) = match (relation, wanted) {
        (Equal, true) | (NotEqual, false) => (Sign::Zero, 1, 0),
        (NotEqual, true) | (Equal, false) => (Sign::NotZero, 1, 0),
        (GreaterEqual, true) | (Less, false) => (Sign::NotNegative, 1, 0),
        (Greater, true) | (LessEqual, false) => (Sign::NotNegative, 1, -1),
        (LessEqual, true) | (Greater, false) => (Sign::NotNegative, -1, 0),
        (Less, true) | (GreaterEqual, false) => (Sign::NotNegative, -1, -1),
    };
    let (indices, coefficients) = terms.iter().map(|&(index, c)| (index, c * scale)).unzip();
    let constant = constant * i128::from(scale) + shift;
    Term::leaf(Op::Compare(Comparison { coefficients, constant, sign }), indices)
}

/// A product of sums is one sum of a product, as their indices are distinct.
pub(super) fn lifted_product(factors: Vec<Term>) -> Term {
    joined(factors.into_iter().map(Term::into_sum_of_factors))
}

/// One sum of a product, from several of them as their indices and factors.
fn joined(sums: impl Iterator<Item = (Vec<Index>, Vec<Term>)>) -> Term {
    let (indices, factors): (Vec<_>, Vec<_>) = sums.unzip();
    let mut factors = factors.concat();
    assume_present(&mut factors);
    Term::product(factors).sum(indices.concat())
}

/// How many of a term's factors are sums that the user wrote.
fn written_sums(term: &shape::Term) -> usize {
    match term {
        shape::Term::Sum(..) => 1,
        shape::Term::Product(factors) => factors.iter().map(written_sums).sum(),
        shape::Term::Negate(term) | shape::Term::Divide(term, _) => written_sums(term),
        _ => 0,
    }
}

/// As `lifted_product`, but the written sums stay factors.
fn product_of_sums(written: &[shape::Term], factors: Vec<Term>) -> Term {
    let split = |(written, factor): (&shape::Term, Term)| match written_sums(written) {
        0 => factor.into_sum_of_factors(),
        _ => (Vec::new(), factor.into_factors()),
    };
    joined(written.iter().zip(factors).map(split))
}

/// Negates one factor of each term, which leaves the sums and products in view.
pub(super) fn negated(mut term: Term, negate: &Op) -> Term {
    let negated_args = match term.op {
        Op::Union => 0..term.args.len(),
        Op::Sum => 0..1,
        Op::Product => {
            term.args.iter().position(|arg| !arg.is_predicate()).map_or(0..0, |n| n..n + 1)
        }
        _ => 0..0,
    };
    if negated_args.is_empty() {
        return term.under(negate.clone());
    }
    for arg in &mut term.args[negated_args] {
        *arg = negated(std::mem::replace(arg, Term::product([])), negate);
    }
    term
}

/// Divides one factor and not the whole product, so that the others can be summed apart.
fn spread_quotients(term: Term) -> Term {
    let divides = |term: &Term| term.op.get() == Some(&Zip::Quotient);
    match term.op {
        Op::Product => lifted_product(term.args.into_iter().map(spread_quotients).collect()),
        _ if divides(&term) && (term.args[0].op == Op::Product || divides(&term.args[0])) => {
            let mut args = term.args;
            let (divisor, dividend) = (args.remove(1), args.remove(0));
            let (indices, mut factors) = spread_quotients(dividend).into_sum_of_factors();
            let covers = |factor: &Term| divisor.free().is_subset(&factor.free());
            let dividend =
                factors.iter().rposition(covers).map_or(Term::product([]), |n| factors.remove(n));
            factors.push(Term::new(Op::of(Zip::Quotient), vec![dividend, divisor]));
            Term::product(factors).sum(indices)
        }
        _ => term,
    }
}
