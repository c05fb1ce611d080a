//! Building predicates: comparisons, tests of a tensor's structure, and their combinations.

use super::builder::{Expr, constant, coordinate};
use super::index::{Index, IndexSum};
use super::tree::{Bounded, Node, Test, Use, flattening};
use crate::Error;
use crate::semiring::{Element, Literal, Relation};
use crate::stack::deeply_or_here;
use std::ops;

/// A predicate, which [`when`] makes a factor. Combine them with `!`, `&` and `|`.
///
/// ```
/// use einstream::{Index, Statement, tensor};
///
/// let [i, j] = ["i", "j"].map(Index::new);
/// let wanted = j.less_equal(&i + 2) & !tensor("M", [&i, &j]).stored();
/// let built = (tensor("A", [&i, &j]) * wanted).output([&i]);
/// assert_eq!(built, "y(i) = A(i,j) * [j <= i + 2 && !M(i,j)]".parse::<Statement>()?);
/// # Ok::<(), einstream::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Condition(pub(super) Bounded<Test>);

/// One where the condition holds, and absent elsewhere: `[p]`.
pub fn when(condition: Condition) -> Expr {
    condition.into()
}

impl Expr {
    /// True where this tensor stores an entry. Its values are not read, so it may be of any type.
    ///
    /// It is for a [`tensor`](crate::tensor()) or [`scalar`](crate::scalar) alone: on any other expression it
    /// makes the statement an error.
    pub fn stored(self) -> Condition {
        match self.0.get() {
            Ok(Node::Use(used)) => {
                let test = Test::Stored(used.clone());
                Condition(self.0.map(|_| test))
            }
            Ok(_) => Condition(Bounded::failed(Error::InvalidArgument(format!(
                "only a single tensor is stored, not `{self}`; compare it, as in `!= 0`"
            )))),
            Err(error) => Condition(Bounded::failed(error)),
        }
    }

    /// Comparisons of indices, and of one tensor with a constant, have forms of their own.
    pub(super) fn compare(self, relation: Relation, other: Self) -> Condition {
        let sums = || Some((IndexSum::of(self.0.get().ok()?)?, IndexSum::of(other.0.get().ok()?)?));
        if let Some((left, right)) = deeply_or_here(sums) {
            return left.compare(relation, right);
        }
        let value = |used: &Use, relation, constant: &Literal| {
            Test::Value(used.clone(), relation, constant.clone())
        };
        let (side, test) = match (self.0.get(), other.0.get()) {
            (Ok(Node::Use(used)), Ok(Node::Literal(constant))) => {
                (&self, value(used, relation, constant))
            }
            (Ok(Node::Literal(constant)), Ok(Node::Use(used))) => {
                (&other, value(used, relation.flipped(), constant))
            }
            _ => {
                return Condition(
                    self.0.join(other.0, |a, b| Test::Values(Box::new([a, b]), relation)).deeper(),
                );
            }
        };
        Condition(side.0.clone().map(|_| test))
    }
}

/// What an [`Expr`] can be compared with: a constant of any element type, another expression, or the coordinate of an
/// [`Index`] or [`IndexSum`]. The trait is sealed.
pub trait Comparand: IntoSide {}

impl<T: IntoSide> Comparand for T {}

/// Seals [`Comparand`].
pub trait IntoSide {
    /// The side of a comparison.
    fn into_side(self) -> Expr;
}

impl<T: Element> IntoSide for T {
    fn into_side(self) -> Expr {
        constant(self)
    }
}

macro_rules! sides {
    ($($side:ty: $convert:expr),*) => {$(
        impl IntoSide for $side {
            fn into_side(self) -> Expr {
                $convert(self)
            }
        }
    )*};
}

sides!(Expr: Expr::from, &Expr: Expr::from, Index: coordinate, &Index: coordinate, IndexSum: coordinate);

macro_rules! comparisons {
    ($($name:ident $relation:ident $symbol:literal,)*) => {
        impl Expr {$(
            #[doc = concat!("True where `self ", $symbol, " other`.")]
            /// An absent entry reads as zero.
            pub fn $name<T: Comparand>(self, other: T) -> Condition {
                self.compare(Relation::$relation, other.into_side())
            }
        )*}
    };
}
comparisons! {
    less Less "<", less_equal LessEqual "<=", equal Equal "==",
    not_equal NotEqual "!=", greater_equal GreaterEqual ">=", greater Greater ">",
}

impl ops::Not for Condition {
    type Output = Self;
    fn not(self) -> Self {
        let is_infix = |test: &Test| !matches!(test, Test::Stored(_) | Test::Not(_));
        Self(self.0.nest_if(is_infix, Test::Group).nest(Test::Not))
    }
}

impl ops::BitAnd for Condition {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        let group = |side: Self| side.0.nest_if(|test| matches!(test, Test::Any(_)), Test::Group);
        Self(group(self).join(group(other), flattening!(Test::All)))
    }
}

impl ops::BitOr for Condition {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0.join(other.0, flattening!(Test::Any)))
    }
}
