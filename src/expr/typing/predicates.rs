//! Types a predicate and the sides of its comparisons.

use super::{Scope, Typing};
use crate::expr::linear::Linear;
use crate::expr::natural_type::Natural;
use crate::expr::shape::{Expression, Predicate};
use crate::expr::typed::{Form, Test, Truth};
use crate::semiring::Relation;
use crate::semiring::element::{Laid, Layout};
use crate::{Error, Result};

impl Typing<'_, '_> {
    pub(super) fn truth<'a>(&mut self, scope: &Scope, written: &'a Predicate) -> Result<Truth<'a>> {
        let mut each = |parts: &'a [Predicate]| {
            parts.iter().map(|part| self.truth(scope, part)).collect::<Result<_>>()
        };
        let test = match written {
            Predicate::All(parts) => Test::All(each(parts)?),
            Predicate::Any(parts) => Test::Any(each(parts)?),
            Predicate::Not(inner) => Test::Not(Box::new(self.truth(scope, inner)?)),
            &Predicate::Indices { ref coefficients, constant, relation } => Test::Compare(
                Form { indices: coefficients.clone(), values: Vec::new(), constant },
                relation,
            ),
            Predicate::Value(access, relation, constant) => {
                let layout = self.views[access.operand].layout;
                if layout == Layout::PATTERN {
                    let name = &self.names[access.operand];
                    return Err(Error::Unsupported(format!(
                        "`{name}` has no values to compare; test `[{name}(…)]` alone"
                    )));
                }
                let formula = relation.test(layout, constant)?;
                let if_absent = formula.evaluate(&scope.algebra.absent_as(layout))[0].is_true();
                Test::Entry {
                    access,
                    formula: formula.into(),
                    if_absent,
                    text: format!("{relation} {constant}"),
                }
            }
            Predicate::Stored(access) => Test::Stored(access),
            Predicate::Present(body) => {
                let own = scope.at(self.natural([&**body])?.unwrap_or(scope.layout()))?;
                Test::Present(Box::new(self.inner(&own, body)?))
            }
            Predicate::Values(sides, relation) => self.comparison(scope, sides, *relation)?,
            Predicate::At(subscript) => Test::At(self.subscript(subscript)?),
        };
        Ok(Truth { written, test })
    }

    /// It is in the semiring around it if it has that one's type and no coordinate, and else in ordinary arithmetic.
    fn comparison<'a>(
        &mut self,
        scope: &Scope,
        sides: &'a [Expression],
        relation: Relation,
    ) -> Result<Test<'a>> {
        let natural = Natural::of(sides, self.views)?;
        let layout = natural.layout().unwrap_or(i64::LAYOUT);
        if natural.has_coordinates && layout == i64::LAYOUT {
            return Ok(Test::Compare(
                self.form(Linear::of(&sides[0]).plus(&sides[1], -1))?,
                relation,
            ));
        }
        let own = if layout == scope.layout() && !natural.has_coordinates {
            scope.at(layout)
        } else {
            Scope::ordinary(layout)
        }?;
        // A constant need not fit the type.
        let (name, formula, sides) = match sides {
            [side, Expression::Literal(constant)] => {
                (format!("{relation} {constant}"), relation.test(layout, constant)?, vec![side])
            }
            [Expression::Literal(constant), side] => (
                format!("{} {constant}", relation.flipped()),
                relation.flipped().test(layout, constant)?,
                vec![side],
            ),
            _ => (relation.to_string(), relation.between(layout)?, sides.iter().collect()),
        };
        let sides = sides.into_iter().map(|side| self.inner(&own, side)).collect::<Result<_>>()?;
        Ok(Test::Holds(self.map(&name, formula, sides, |holds| !holds[0].is_true())))
    }
}
