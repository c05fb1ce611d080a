//! Building an expression with operators.
//!
//! No step can fail: an expression keeps its first error, which its statement reports when used.

use super::condition::Condition;
use super::index::{Index, IndexSum};
use super::statement::Statement;
use super::tree::{Bounded, Node, Use, flattening};
use crate::Error;
use crate::semiring::element::Layout;
use crate::semiring::{Element, Function, Literal};
use std::{iter, ops};

/// The right-hand side of a [`Statement`], built from [`tensor`], [`scalar`], [`constant`] and
/// [`when`](crate::when).
///
/// `*` and `+` are the semiring's, as are `-` and `/` where it has them. A [`Condition`] may stand
/// on their right or on either side of `*`, and a number on either side as a [`constant`]. An
/// iterator of expressions has a `sum` and a `product`. Operators take an expression or a reference to one.
///
/// ```
/// use einstream::{Expr, Statement, tensor};
///
/// let factors = [("A", ["i", "j"]), ("B", ["j", "k"])];
/// let chain: Expr = factors.iter().map(|(name, indices)| tensor(name, indices)).product();
/// let built = (0.5 * chain).output(["i", "k"]);
/// assert_eq!(built, "C(i,k) = 0.5 * A(i,j) * B(j,k)".parse::<Statement>()?);
/// # Ok::<(), einstream::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Expr(pub(super) Bounded<Node>);

/// The operand with this name, at these indices: `A(i,j)`. An [`Index`] may be given by its name, or be a
/// computed subscript.
pub fn tensor(name: impl AsRef<str>, indices: impl IntoIterator<Item: Into<Index>>) -> Expr {
    let indices: Vec<Index> = indices.into_iter().map(Into::into).collect();
    let used = Node::Use(Use { tensor: name.as_ref().into(), indices: indices.clone() });
    Expr(Bounded::holding(used, indices.iter().filter_map(|index| Some(&index.subscript()?.0))))
}

/// The coordinate of an index as a number, `#j`, or a sum of those.
pub fn coordinate(index: impl Into<IndexSum>) -> Expr {
    index.into().into_expr()
}

/// The operand of order 0 with this name. Unlike a constant, its value is no part of the code.
pub fn scalar(name: impl AsRef<str>) -> Expr {
    tensor(name, Vec::<Index>::new())
}

/// A constant element of the semiring.
///
/// A number suits any element type that holds it, so `constant(2)` is also an `f32`. A complex
/// number, a tuple or an array suits only its own type.
pub fn constant<T: Element>(value: T) -> Expr {
    Expr(Bounded::leaf(Node::Literal(Literal::of(value))))
}

impl Expr {
    /// The sum over `index`, which the expression must have. The index is local to the sum.
    pub fn sum(self, index: impl Into<Index>) -> Self {
        let is_sum = self.0.is(|node| matches!(node, Node::Sum(..)));
        let body = if is_sum { self.0 } else { self.0.deeper() };
        Self(body.map(|node| node.summed(index.into())))
    }

    /// The function's value at every coordinate, where an absent entry reads as zero.
    pub fn apply(self, function: Function) -> Self {
        self.apply_with(function, None::<Self>)
    }

    /// As [`apply`](Self::apply), with further arguments after this one.
    pub fn apply_with(
        self,
        function: Function,
        others: impl IntoIterator<Item: Into<Self>>,
    ) -> Self {
        let push = |mut all: Vec<Node>, next| {
            all.push(next);
            all
        };
        let arguments = others
            .into_iter()
            .fold(self.0.map(|first| vec![first]), |all, next| all.join(next.into().0, push));
        let (name, wanted) = (function.name(), function.arity());
        match arguments.get().map(Vec::len) {
            Ok(given) if given != wanted => {
                let message = format!("`{name}` takes {wanted} argument(s), but was given {given}");
                Self(Bounded::failed(Error::InvalidArgument(message)))
            }
            _ => Self(arguments.deeper().map(|arguments| Node::Call(function, arguments))),
        }
    }

    /// `self ^ exponent`.
    pub fn pow(self, exponent: impl Into<Self>) -> Self {
        self.apply_with(Function::Pow, [exponent])
    }

    /// The greater of the two at each coordinate, where an absent entry reads as zero and NaN wins.
    pub fn max(self, other: impl Into<Self>) -> Self {
        self.apply_with(Function::Max, [other])
    }

    /// The lesser of the two, as [`max`](Self::max).
    pub fn min(self, other: impl Into<Self>) -> Self {
        self.apply_with(Function::Min, [other])
    }

    /// Converts each entry as Rust's `as` does, or to `bool` by `!= 0`.
    pub fn cast<T: Element>(self) -> Self {
        self.cast_to(T::LAYOUT)
    }

    pub(super) fn cast_to(self, layout: &'static Layout) -> Self {
        Self(self.0.nest(|body| Node::Cast(layout, body)))
    }

    /// The statement whose result has these indices. Any others are summed, term by term.
    pub fn output(self, indices: impl IntoIterator<Item: Into<Index>>) -> Statement {
        Statement::new(indices.into_iter().map(Into::into).collect(), self)
    }

    /// The statement whose result is a scalar. Every index is summed, term by term.
    pub fn scalar_output(self) -> Statement {
        Statement::new(Vec::new(), self)
    }

    /// In parentheses if it is an addition.
    pub(super) fn into_factor(self) -> Bounded<Node> {
        self.0.nest_if(|node| matches!(node, Node::Union(_)), Node::Group)
    }
}

impl Node {
    pub(super) fn summed(self, index: Index) -> Self {
        let (mut indices, body) = match self {
            Self::Sum(indices, body) => (indices, body),
            body => (Vec::new(), Box::new(body)),
        };
        indices.push(index);
        Self::Sum(indices, body)
    }

    fn has_infix_operator(&self) -> bool {
        matches!(self, Self::Union(_) | Self::Product(_) | Self::Divide(..))
    }
}

impl From<&Expr> for Expr {
    fn from(expr: &Expr) -> Self {
        expr.clone()
    }
}

impl From<f32> for Expr {
    fn from(value: f32) -> Self {
        constant(value)
    }
}

macro_rules! on_references {
    ($($operator:ident $method:ident),*) => {$(
        impl<R: Into<Expr>> ops::$operator<R> for &Expr {
            type Output = Expr;

            fn $method(self, other: R) -> Expr {
                ops::$operator::$method(self.clone(), other)
            }
        }
    )*};
}

on_references!(Add add, Sub sub, Mul mul, Div div);

impl ops::Neg for &Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        -self.clone()
    }
}

impl From<Condition> for Expr {
    fn from(condition: Condition) -> Self {
        Self(condition.0.map(Node::Test))
    }
}

impl<R: Into<Expr>> ops::Mul<R> for Expr {
    type Output = Self;
    fn mul(self, other: R) -> Self {
        Self(self.into_factor().join(other.into().into_factor(), flattening!(Node::Product)))
    }
}

impl<R: Into<Expr>> ops::Mul<R> for Condition {
    type Output = Expr;
    fn mul(self, other: R) -> Expr {
        Expr::from(self) * other
    }
}

impl<R: Into<Expr>> ops::Add<R> for Expr {
    type Output = Self;
    fn add(self, other: R) -> Self {
        Self(self.0.join(other.into().0, flattening!(Node::Union)))
    }
}

impl<R: Into<Expr>> ops::Sub<R> for Expr {
    type Output = Self;
    fn sub(self, other: R) -> Self {
        Self(self.0.join(other.into().into_factor().nest(Node::Negate), flattening!(Node::Union)))
    }
}

impl<R: Into<Expr>> ops::Div<R> for Expr {
    type Output = Self;
    fn div(self, other: R) -> Self {
        let divisor = other.into().0.nest_if(Node::has_infix_operator, Node::Group);
        let divide = |a, b| Node::Divide(Box::new(a), Box::new(b));
        Self(self.into_factor().deeper().join(divisor, divide))
    }
}

impl ops::Neg for Expr {
    type Output = Self;
    fn neg(self) -> Self {
        // Without parentheses, `-2` would be a constant.
        let needs_group =
            |node: &Node| node.has_infix_operator() || matches!(node, Node::Literal(_));
        Self(self.0.nest_if(needs_group, Node::Group).nest(Node::Negate))
    }
}

/// Of no terms, it is absent.
impl iter::Sum for Expr {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.reduce(ops::Add::add).unwrap_or_else(|| IndexSum::from(0).not_equal(0).into())
    }
}

/// Of no factors, it is the semiring's one.
impl iter::Product for Expr {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.reduce(ops::Mul::mul).unwrap_or_else(|| IndexSum::from(0).equal(0).into())
    }
}

/// Only one float and one integer type may stand on the left, or a literal's type could not be inferred there.
macro_rules! numbers {
    ($($number:ty),*) => {$(
        impl From<$number> for Expr {
            fn from(value: $number) -> Self {
                constant(value)
            }
        }
        numbers!($number: Add add, Sub sub, Mul mul, Div div);
    )*};
    ($number:ty: $($operator:ident $method:ident),*) => {$(
        impl ops::$operator<Expr> for $number {
            type Output = Expr;
            fn $method(self, other: Expr) -> Expr {
                ops::$operator::$method(constant(self), other)
            }
        }

        impl ops::$operator<&Expr> for $number {
            type Output = Expr;

            fn $method(self, other: &Expr) -> Expr {
                ops::$operator::$method(constant(self), other)
            }
        }
    )*};
}
numbers!(f64, i32);
