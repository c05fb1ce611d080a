//! An integer expression as a sum of multiples of coordinates and of other values.

use super::numbering::LARGEST_CONSTANT;
use super::shape::{Expression, IndexId};
use crate::limits;

/// Each coefficient is at most [`limits::COEFFICIENT`] times the number of terms, so the sum fits an `i128`.
#[derive(Default)]
pub(crate) struct Linear<'a> {
    /// Each index once, in order.
    pub(crate) indices: Vec<(IndexId, i64)>,
    pub(crate) values: Vec<(&'a Expression, i64)>,
    pub(crate) constant: i128,
}

impl<'a> Linear<'a> {
    pub(crate) fn of(expression: &'a Expression) -> Self {
        Self::default().plus(expression, 1)
    }

    pub(crate) fn plus(mut self, expression: &'a Expression, scale: i64) -> Self {
        match expression {
            Expression::Coordinate(index) => {
                match self.indices.binary_search_by_key(index, |own| own.0) {
                    Ok(n) => self.indices[n].1 += scale,
                    Err(n) => self.indices.insert(n, (*index, scale)),
                }
            }
            Expression::Negate(inner) => return self.plus(inner, -scale),
            Expression::Union(addends) => {
                return addends.iter().fold(self, |sum, addend| sum.plus(addend, scale));
            }
            _ => match (integer(expression), multiple(expression, scale)) {
                (Some(value), _) => {
                    let sum = self.constant.saturating_add(value.saturating_mul(scale.into()));
                    self.constant = sum.clamp(-LARGEST_CONSTANT, LARGEST_CONSTANT);
                }
                (_, Some((inner, scale))) => return self.plus(inner, scale),
                _ => self.values.push((expression, scale)),
            },
        }
        self
    }
}

fn integer(expression: &Expression) -> Option<i128> {
    if let Expression::Literal(literal) = expression { literal.integer() } else { None }
}

/// The one factor of a product that is no integer, and `scale` times the others.
fn multiple(expression: &Expression, scale: i64) -> Option<(&Expression, i64)> {
    let Expression::Product(factors) = expression else { return None };
    let mut others = factors.iter().filter(|factor| integer(factor).is_none());
    let only = others.next().filter(|_| others.next().is_none())?;
    let scale =
        factors.iter().filter_map(integer).try_fold(i128::from(scale), i128::checked_mul)?;
    (scale.unsigned_abs() <= limits::COEFFICIENT as u128).then_some((only, scale as i64))
}
