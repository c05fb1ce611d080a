//! Building predicates: tests of a tensor's values or structure, and their combinations.

use super::builder::Expr;
use super::tree::{Bounded, Node, Test, Use, flattening};
use crate::Error;
use crate::semiring::{Element, Literal, Relation};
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
    /// Like the comparisons, it is for a [`tensor`](crate::tensor()) or [`scalar`](crate::scalar)
    /// alone: on any other expression it makes the statement an error.
    pub fn stored(self) -> Condition {
        self.test(Test::Stored)
    }

    pub(super) fn compare(self, relation: Relation, constant: Literal) -> Condition {
        self.test(|used| Test::Value(used, relation, constant))
    }

    fn test(self, test: impl FnOnce(Use) -> Test) -> Condition {
        Condition(match self.0.tree {
            Ok(node) => match &*node {
                Node::Use(used) => Bounded::leaf(test(used.clone())),
                _ => Bounded::failed(Error::InvalidArgument(format!(
                    "a predicate tests a single tensor, not `{node}`; evaluate that first"
                ))),
            },
            Err(error) => Bounded::failed(*error),
        })
    }
}

macro_rules! comparisons {
    ($($name:ident $relation:ident $symbol:literal,)*) => {
        impl Expr {$(
            #[doc = concat!("True where this tensor's value is `", $symbol, " constant`.")]
            /// An absent entry reads as zero.
            pub fn $name<T: Element>(self, constant: T) -> Condition {
                self.compare(Relation::$relation, Literal::of(constant))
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
