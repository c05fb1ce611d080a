//! From the language to terms, with each contraction lifted as far out as it goes. What is left is
//! contractions of products, whose factors are leaves, sums and pointwise operations.

use super::access;
use super::products::{Network, lifted_product, negated, spread_quotients};
use super::tabulate::tabulated;
use super::tally::tallied;
use crate::expr::shape::{Expression, Predicate, Shape};
use crate::ir::ids::{Slot, Var};
use crate::ir::pointwise::Pointwise;
use crate::ir::term::{Comparison, Op, Sign, Term};
use crate::plan::catalog::Catalog;
use crate::semiring::algebra::Algebra;
use crate::semiring::{Relation, Semiring};
use crate::{Error, Result, limits};
use std::sync::Arc;

pub(crate) fn translate(
    catalog: &mut Catalog,
    shape: &Shape,
    semiring: &Semiring,
    algebra: &Arc<Algebra>,
) -> Result<Term> {
    Translator { catalog, semiring, algebra, is_fused: shape.fused }.term(&shape.body)
}

struct Translator<'a> {
    catalog: &'a mut Catalog,
    semiring: &'a Semiring,
    algebra: &'a Arc<Algebra>,
    is_fused: bool,
}

impl Translator<'_> {
    fn term(&mut self, written: &Expression) -> Result<Term> {
        let algebra = self.algebra;
        Ok(match written {
            Expression::Access(access) => access::read(self.catalog, algebra, access, |leaf| leaf),
            Expression::Literal(literal) => Term::constant(literal.element(algebra)?),
            Expression::Product(factors) => self.product(factors)?,
            Expression::Union(addends) => {
                let (mut terms, others) = tallied(self.catalog, algebra, addends)?;
                for addend in others {
                    terms.push(self.term(addend)?);
                }
                if algebra.distributes() || terms.len() == 1 {
                    Term::sum(terms)
                } else {
                    Term::new(Op::Sum, terms)
                }
            }
            Expression::Negate(term) => {
                let negation = Pointwise::negation(algebra).ok_or_else(|| self.lacks("-"))?;
                negated(self.term(term)?, &negation)
            }
            Expression::Divide(dividend, divisor) => {
                let quotient = Pointwise::quotient(algebra).ok_or_else(|| self.lacks("/"))?;
                let (dividend, divisor) = (self.term(dividend)?, self.term(divisor)?);
                Term::new(quotient, vec![dividend, self.filled(divisor)])
            }
            Expression::Sum(indices, body) => {
                let body = self.term(body)?;
                self.contract(indices.iter().copied().map(Var).collect(), body)
            }
            Expression::Apply(function, argument) => {
                let (formula, argument) = (function.formula(algebra.layout)?, self.term(argument)?);
                let keeps_zero = algebra.is_zero(&formula.evaluate(&algebra.zero));
                let argument = if keeps_zero { argument } else { self.filled(argument) };
                argument.under(Pointwise::function(function.name(), formula))
            }
            Expression::Test(predicate) => self.predicate(predicate, true)?,
        })
    }

    fn lacks(&self, operator: &str) -> Error {
        Error::Unsupported(format!(
            "the {} semiring on {} has no `{operator}`",
            self.semiring, self.algebra.layout
        ))
    }

    fn filled(&self, term: Term) -> Term {
        if self.catalog.is_full(&term) {
            term
        } else {
            term.under(Pointwise::fill_zeros(self.algebra))
        }
    }

    fn product(&mut self, written: &[Expression]) -> Result<Term> {
        // Each of several written sums may have cancelled, which multiplying them out would undo.
        let lifts =
            self.algebra.distributes() || written.iter().map(written_sums).sum::<usize>() < 2;
        let split = |written| {
            let factor = self.term(written)?;
            let stays = !lifts && written_sums(written) > 0;
            Ok(if stays {
                (Vec::new(), factor.into_factors())
            } else {
                factor.into_contracted_factors()
            })
        };
        let parts = written.iter().map(split).collect::<Result<Vec<_>>>()?;
        Ok(Network::joined(self.algebra, parts.into_iter()).into_term())
    }

    fn contract(&mut self, mut indices: Vec<Var>, body: Term) -> Term {
        // Each addend gets loops of its own, and a fused kernel has only so many.
        let has_room = !self.is_fused || body.args.len() * indices.len() <= limits::LOOPS / 2;
        if body.op == Op::Sum && has_room && self.algebra.distributes() {
            // Contracting each addend alone needs no merge, and lets each have its own loop order.
            return Term::sum(body.args.into_iter().map(|addend| {
                let contracted = self.contract(indices.clone(), addend);
                self.catalog.with_own_indices(&contracted)
            }));
        }
        // Spreading would lift the written sums that a product keeps.
        let keeps_sums =
            body.any(&|term| term.op == Op::Product && term.args.iter().any(Term::is_contraction));
        let spreads = indices.len() > 1 && self.algebra.commutative && !keeps_sums;
        let body = if spreads { spread_quotients(self.algebra, body) } else { body };
        let (inner, factors) = body.into_contracted_factors();
        indices.extend(inner);
        Term::product(factors).contract(self.algebra, indices)
    }

    /// One where the predicate's truth is `wanted`. Negations sink to the leaves.
    fn predicate(&mut self, predicate: &Predicate, wanted: bool) -> Result<Term> {
        let (algebra, not) =
            (self.algebra, |term: Term| term.under(Pointwise::complement(self.algebra)));
        Ok(match predicate {
            Predicate::Not(inner) => self.predicate(inner, !wanted)?,
            Predicate::All(parts) | Predicate::Any(parts) => {
                let is_product = matches!(predicate, Predicate::All(_)) == wanted;
                let (mut terms, others) =
                    tabulated(self.catalog, algebra, parts, is_product, wanted)?;
                for part in others {
                    terms.push(self.predicate(part, wanted)?);
                }
                if is_product {
                    lifted_product(algebra, terms)
                } else {
                    access::any(Term::sum(terms))
                }
            }
            Predicate::Stored(access) if wanted => access::stored(self.catalog, algebra, access),
            Predicate::Stored(access) => not(access::stored(self.catalog, algebra, access)),
            Predicate::Value(access, relation, constant) => {
                let test =
                    relation.test(self.catalog.tensors[Slot(access.operand)].layout, constant)?;
                // Only the stored entries can differ from an absent one.
                let if_absent =
                    test.evaluate(&access::absent(self.catalog, algebra, access))[0].is_true();
                let filter =
                    Pointwise::filter(test.into(), &format!("{} {constant}", relation.symbol()));
                let differs = filter.opposite().filter(|_| if_absent).unwrap_or(filter);
                let differing =
                    access::read(self.catalog, algebra, access, |leaf| leaf.under(differs));
                if if_absent == wanted { not(differing) } else { differing }
            }
            Predicate::Indices { coefficients, constant, relation } => {
                comparison(coefficients, *constant, *relation, wanted)
            }
        })
    }
}

fn comparison(terms: &[(usize, i64)], constant: i128, relation: Relation, wanted: bool) -> Term {
    use Relation::{Equal, Greater, GreaterEqual, Less, LessEqual, NotEqual};
    let (sign, scale, shift) = match (relation, wanted) {
        (Equal, true) | (NotEqual, false) => (Sign::Zero, 1, 0),
        (NotEqual, true) | (Equal, false) => (Sign::NotZero, 1, 0),
        (GreaterEqual, true) | (Less, false) => (Sign::NotNegative, 1, 0),
        (Greater, true) | (LessEqual, false) => (Sign::NotNegative, 1, -1),
        (LessEqual, true) | (Greater, false) => (Sign::NotNegative, -1, 0),
        (Less, true) | (GreaterEqual, false) => (Sign::NotNegative, -1, -1),
    };
    let (indices, coefficients) = terms.iter().map(|&(index, c)| (Var(index), c * scale)).unzip();
    let constant = constant * i128::from(scale) + shift;
    Term::leaf(Op::Compare(Comparison { coefficients, constant, sign }), indices)
}

/// How many of an expression's factors are sums that the user wrote.
fn written_sums(written: &Expression) -> usize {
    match written {
        Expression::Sum(..) => 1,
        Expression::Product(factors) => factors.iter().map(written_sums).sum(),
        Expression::Negate(term) | Expression::Divide(term, _) => written_sums(term),
        _ => 0,
    }
}
