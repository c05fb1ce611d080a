//! The type that NumPy would give an expression, which is the one that it has in a cast or a comparison.

use super::shape::{Expression, Extremum};
use crate::semiring::element::{Laid, Layout};
use crate::semiring::{Function, Literal};
use crate::tensor::view::View;
use crate::{Error, Result};

/// The least sort of number that the parts without a type of their own need.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Floor {
    #[default]
    Any,
    Integer,
    Float,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Natural {
    layout: Option<&'static Layout>,
    floor: Floor,
    pub(super) has_coordinates: bool,
}

impl Natural {
    /// That of several expressions together.
    pub(super) fn of<'a>(
        parts: impl IntoIterator<Item = &'a Expression>,
        views: &[View],
    ) -> Result<Self> {
        parts
            .into_iter()
            .try_fold(Self::default(), |all, part| all.with(Self::of_one(part, views)?))
    }

    /// That of its operands alone.
    pub(super) fn stated_layout(self) -> Option<&'static Layout> {
        self.layout
    }

    /// `None` if any type would do.
    pub(super) fn layout(self) -> Option<&'static Layout> {
        let is_integer = self.layout.is_none_or(Layout::is_integer);
        match self.floor {
            Floor::Float if is_integer => Some(f64::LAYOUT),
            // NumPy would make floats of a `u64` and a coordinate, which cannot then be compared exactly.
            _ if is_integer && self.has_coordinates => Some(i64::LAYOUT),
            _ if self.has_coordinates => self.layout?.promoted(i64::LAYOUT).or(self.layout),
            Floor::Integer if self.layout.is_none_or(|own| own == bool::LAYOUT) => {
                Some(i64::LAYOUT)
            }
            _ => self.layout,
        }
    }

    fn typed(layout: &'static Layout) -> Self {
        Self { layout: Some(layout).filter(|&own| own != Layout::PATTERN), ..Self::default() }
    }

    fn at_least(self, floor: Floor) -> Self {
        Self { floor: self.floor.max(floor), ..self }
    }

    fn with(self, other: Self) -> Result<Self> {
        let layout =
            match (self.layout, other.layout) {
                (Some(a), Some(b)) => Some(a.promoted(b).ok_or_else(|| {
                    Error::Unsupported(format!("{a} and {b} have no common type"))
                })?),
                (a, b) => a.or(b),
            };
        Ok(Self {
            layout,
            floor: self.floor.max(other.floor),
            has_coordinates: self.has_coordinates || other.has_coordinates,
        })
    }

    fn of_one(expression: &Expression, views: &[View]) -> Result<Self> {
        let none = Self::default();
        Ok(match expression {
            Expression::Access(access) | Expression::Lookup(access, _) => {
                Self::typed(views[access.operand].layout)
            }
            Expression::Literal(Literal::Element(layout, _)) | Expression::Cast(layout, _) => {
                Self::typed(layout)
            }
            Expression::Literal(number) => none.at_least(if number.integer().is_some() {
                Floor::Integer
            } else {
                Floor::Float
            }),
            Expression::Coordinate(_) => Self { has_coordinates: true, ..none },
            Expression::Product(parts) | Expression::Union(parts) => Self::of(parts, views)?,
            Expression::Negate(body) => Self::of_one(body, views)?.at_least(Floor::Integer),
            Expression::Sum(_, body) => Self::of_one(body, views)?,
            Expression::Divide(a, b) => Self::of([&**a, b], views)?.at_least(Floor::Float),
            Expression::Call(Function::Custom(own), _) => Self::typed(own.result),
            Expression::Call(function, arguments) => match Self::of(arguments, views)? {
                all if function.is_real() => Self { layout: all.layout.map(Layout::real), ..all },
                all if function.needs_floats() => all.at_least(Floor::Float),
                all => all,
            },
            Expression::Extremum(extremum) => match &**extremum {
                Extremum { extreme, .. } if extreme.is_place => Self::typed(i64::LAYOUT),
                Extremum { body, .. } => Self::of_one(body, views)?,
            },
            Expression::Top(_, parts) => Self::of_one(&parts[1], views)?,
            Expression::Earlier(earlier) => Self::typed(earlier.layout),
            Expression::Test(_) => none,
        })
    }
}
