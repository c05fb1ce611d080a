//! A term at one element type: its constants are values, and its functions are formulas.
//!
//! Resolving them first means that an unsupported operation is an error whatever the data.

use super::Value;
use crate::expr::shape::{Access, Expression, IndexId, Predicate};
use crate::semiring::algebra::Algebra;
use crate::semiring::formula::{Formula, Number};
use crate::semiring::{Relation, Semiring};
use crate::tensor::view::View;
use crate::{Error, Result};
use std::sync::Arc;

pub(super) enum Meaning<'a> {
    Read(&'a Access),
    Constant(Value),
    Product(Vec<Self>),
    Union(Vec<Self>),
    Sum(&'a [IndexId], Box<Self>),
    Map { formula: Arc<Formula>, argument: Box<Self>, if_absent: Option<Value> },
    Divide { formula: Arc<Formula>, dividend: Box<Self>, divisor: Box<Self> },
    Test(Truth<'a>),
}

pub(super) enum Truth<'a> {
    Indices { coefficients: &'a [(IndexId, i64)], constant: i128, relation: Relation },
    Entry { access: &'a Access, test: Formula, if_absent: bool },
    Not(Box<Self>),
    All(Vec<Self>),
    Any(Vec<Self>),
}

pub(super) struct Resolver<'a, 'v> {
    pub(super) semiring: &'a Semiring,
    pub(super) algebra: &'a Algebra,
    pub(super) views: &'a [View<'v>],
}

impl<'a> Resolver<'a, '_> {
    pub(super) fn meaning(&self, term: &'a Expression) -> Result<Meaning<'a>> {
        let Algebra { layout, zero, negate, divide, .. } = self.algebra;
        let boxed = |term| self.meaning(term).map(Box::new);
        let each =
            |terms: &'a [Expression]| terms.iter().map(|t| self.meaning(t)).collect::<Result<_>>();
        Ok(match term {
            Expression::Access(access) => Meaning::Read(access),
            Expression::Literal(literal) => Meaning::Constant(literal.element(self.algebra)?),
            Expression::Product(factors) => Meaning::Product(each(factors)?),
            Expression::Union(addends) => Meaning::Union(each(addends)?),
            Expression::Sum(indices, body) => Meaning::Sum(indices, boxed(body)?),
            Expression::Negate(argument) => Meaning::Map {
                formula: self.operator(negate.as_ref(), "-")?,
                argument: boxed(argument)?,
                if_absent: None,
            },
            Expression::Apply(function, argument) => {
                let formula = function.formula(layout)?;
                let if_absent = Some(formula.evaluate(zero)).filter(|v| !self.algebra.is_zero(v));
                Meaning::Map { formula, argument: boxed(argument)?, if_absent }
            }
            Expression::Divide(dividend, divisor) => Meaning::Divide {
                formula: self.operator(divide.as_ref(), "/")?,
                dividend: boxed(dividend)?,
                divisor: boxed(divisor)?,
            },
            Expression::Test(predicate) => Meaning::Test(self.truth(predicate)?),
        })
    }

    fn operator(&self, formula: Option<&Formula>, symbol: &str) -> Result<Arc<Formula>> {
        let (semiring, layout) = (self.semiring, self.algebra.layout);
        let message = || format!("the {semiring} semiring on {layout} has no `{symbol}`");
        formula.cloned().map(Arc::new).ok_or_else(|| Error::Unsupported(message()))
    }

    fn truth(&self, predicate: &'a Predicate) -> Result<Truth<'a>> {
        let each = |all: &'a [Predicate]| all.iter().map(|p| self.truth(p)).collect::<Result<_>>();
        Ok(match predicate {
            Predicate::Indices { coefficients, constant, relation } => {
                Truth::Indices { coefficients, constant: *constant, relation: *relation }
            }
            Predicate::Value(access, relation, constant) => {
                let layout = self.views[access.operand].layout;
                let zero = if layout == self.algebra.layout {
                    self.algebra.zero.clone()
                } else {
                    layout.kinds().iter().map(|&kind| Number::from_bits(kind, 0)).collect()
                };
                let test = relation.test(layout, constant)?;
                Truth::Entry { access, if_absent: test.evaluate(&zero)[0].is_true(), test }
            }
            Predicate::Stored(access) => {
                let test = Formula::constant(&[Number::from_bool(true)]);
                Truth::Entry { access, test, if_absent: false }
            }
            Predicate::Not(inner) => Truth::Not(Box::new(self.truth(inner)?)),
            Predicate::All(all) => Truth::All(each(all)?),
            Predicate::Any(any) => Truth::Any(each(any)?),
        })
    }
}
