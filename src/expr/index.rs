//! Named indices, their affine sums, and comparisons of those.

use super::builder::Expr;
use super::condition::Condition;
use super::display::as_subscript;
use super::tree::{Bounded, Node, Test};
use crate::semiring::{Literal, Relation};
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::{fmt, ops};

/// A named index, or a computed subscript. Two with the same name are the same index.
///
/// A subscript is made from an [`IndexSum`] or an integer [`Expr`], and its name is its text:
///
/// ```
/// use einstream::{Index, Statement, tensor};
///
/// let [r, c] = ["r", "c"].map(Index::new);
/// let built = tensor("A", [Index::from(tensor("p", [&r])), Index::from(2 * &c + 1)]).output([r, c]);
/// assert_eq!(built, "B(r,c) = A(p(r), 2*c + 1)".parse::<Statement>()?);
/// # Ok::<(), einstream::Error>(())
/// ```
#[derive(Clone)]
pub struct Index(Arc<str>, Option<Arc<Expr>>);

/// A sum of integers and multiples of indices, such as `2 * &i + 1`: a subscript, or a side of a [`Condition`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct IndexSum {
    /// Each with its coefficient.
    pub(super) terms: Vec<(Index, i64)>,
    pub(super) constant: i128,
}

impl Index {
    /// The index with this name, which may be any string.
    pub fn new(name: impl AsRef<str>) -> Self {
        Self(name.as_ref().into(), None)
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.0
    }
}

impl Index {
    pub(super) fn subscript(&self) -> Option<&Expr> {
        self.1.as_deref()
    }
}

impl PartialEq for Index {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0 && self.1.is_some() == other.1.is_some()
    }
}

impl Eq for Index {}

impl Hash for Index {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl fmt::Debug for Index {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_tuple("Index").field(&self.0).finish()
    }
}

impl From<Expr> for Index {
    fn from(subscript: Expr) -> Self {
        match subscript.0.get() {
            Ok(Node::Coordinate(plain)) => plain.clone(),
            _ => Self(as_subscript(&subscript).into(), Some(subscript.into())),
        }
    }
}

impl From<IndexSum> for Index {
    fn from(sum: IndexSum) -> Self {
        sum.into_expr().into()
    }
}

impl AsRef<str> for Index {
    fn as_ref(&self) -> &str {
        &self.0
    }
}

impl From<&Index> for Index {
    fn from(index: &Index) -> Self {
        index.clone()
    }
}

impl From<&str> for Index {
    fn from(name: &str) -> Self {
        Self::new(name)
    }
}

impl From<&&str> for Index {
    fn from(name: &&str) -> Self {
        Self::new(name)
    }
}

impl From<&String> for Index {
    fn from(name: &String) -> Self {
        Self::new(name)
    }
}

impl From<String> for Index {
    fn from(name: String) -> Self {
        Self::new(name)
    }
}

impl From<Index> for IndexSum {
    fn from(index: Index) -> Self {
        Self { terms: vec![(index, 1)], constant: 0 }
    }
}

impl From<&Index> for IndexSum {
    fn from(index: &Index) -> Self {
        index.clone().into()
    }
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl From<$integer> for IndexSum {
            fn from(constant: $integer) -> Self {
                Self { terms: Vec::new(), constant: constant as i128 }
            }
        }
    )*};
}
integers!(i32, i64, isize, u32, u64, usize);

impl IndexSum {
    pub(super) fn plus(mut self, scale: i64, other: Self) -> Self {
        self.terms
            .extend(other.terms.into_iter().map(|(index, own)| (index, scale.saturating_mul(own))));
        self.constant = self.constant.saturating_add(other.constant.saturating_mul(scale.into()));
        self
    }

    pub(super) fn compare(self, relation: Relation, other: Self) -> Condition {
        if self.terms.iter().chain(&other.terms).any(|term| term.0.subscript().is_some()) {
            return self.into_expr().compare(relation, other.into_expr());
        }
        Condition(Bounded::leaf(Test::Indices(Box::new([self, other]), relation)))
    }

    /// The expression, if it is such a sum.
    pub(super) fn of(node: &Node) -> Option<Self> {
        let zero = Self::from(0);
        match node {
            Node::Coordinate(index) => Some(index.into()),
            Node::Literal(literal) => Some(Self { constant: literal.integer()?, ..zero }),
            Node::Group(inner) => Self::of(inner),
            Node::Negate(inner) => Some(zero.plus(-1, Self::of(inner)?)),
            Node::Union(addends) => {
                addends.iter().try_fold(zero, |sum, addend| Some(sum.plus(1, Self::of(addend)?)))
            }
            Node::Product(factors) => factors.iter().try_fold(Self::from(1), |product, factor| {
                let factor = Self::of(factor)?;
                let (scale, sum) =
                    if product.terms.is_empty() { (product, factor) } else { (factor, product) };
                let scale =
                    i64::try_from(scale.constant).ok().filter(|_| scale.terms.is_empty())?;
                Some(Self::from(0).plus(scale, sum))
            }),
            _ => None,
        }
    }

    pub(super) fn into_expr(self) -> Expr {
        let number = |value: i128| {
            let literal = Literal::Number(value.to_string().into());
            Expr(Bounded::leaf(Node::Literal(literal)))
        };
        let terms = self.terms.into_iter().map(|(index, coefficient)| {
            let coordinate = index
                .subscript()
                .cloned()
                .unwrap_or_else(|| Expr(Bounded::leaf(Node::Coordinate(index))));
            (Some(coordinate), i128::from(coefficient))
        });
        let constant = (self.constant != 0).then_some((None, self.constant.max(-i128::MAX)));
        let sum =
            terms.chain(constant).fold(None, |sum: Option<Expr>, (coordinate, coefficient)| {
                let shown = if sum.is_some() { coefficient.abs() } else { coefficient };
                let term = match (coordinate, shown) {
                    (None, _) => number(shown),
                    (Some(coordinate), 1) => coordinate,
                    (Some(coordinate), -1) => -coordinate,
                    (Some(coordinate), _) => number(shown) * coordinate,
                };
                Some(match sum {
                    None => term,
                    Some(sum) if coefficient < 0 => sum - term,
                    Some(sum) => sum + term,
                })
            });
        sum.unwrap_or_else(|| number(0))
    }
}

macro_rules! operators {
    ($($left:ty),*) => {$(
        impl<R: Into<IndexSum>> ops::Add<R> for $left {
            type Output = IndexSum;
            fn add(self, other: R) -> IndexSum {
                IndexSum::from(self).plus(1, other.into())
            }
        }
        impl<R: Into<IndexSum>> ops::Sub<R> for $left {
            type Output = IndexSum;
            fn sub(self, other: R) -> IndexSum {
                IndexSum::from(self).plus(-1, other.into())
            }
        }
        impl ops::Mul<i64> for $left {
            type Output = IndexSum;

            fn mul(self, scale: i64) -> IndexSum {
                IndexSum::from(0).plus(scale, self.into())
            }
        }

        impl ops::Mul<$left> for i64 {
            type Output = IndexSum;

            fn mul(self, sum: $left) -> IndexSum {
                sum * self
            }
        }

        impl ops::Neg for $left {
            type Output = IndexSum;
            fn neg(self) -> IndexSum {
                IndexSum::from(0).plus(-1, self.into())
            }
        }
    )*};
}
operators!(Index, &Index, IndexSum);

macro_rules! comparisons {
    ($($name:ident $relation:ident $symbol:literal,)*) => {
        impl Index {$(
            #[doc = concat!("The condition `self ", $symbol, " other`. Indices count from 0.")]
            pub fn $name(&self, other: impl Into<IndexSum>) -> Condition {
                IndexSum::from(self).$name(other)
            }
        )*}
        impl IndexSum {$(
            #[doc = concat!("The condition `self ", $symbol, " other`, without overflow.")]
            pub fn $name(self, other: impl Into<IndexSum>) -> Condition {
                self.compare(Relation::$relation, other.into())
            }
        )*}
    };
}
comparisons! {
    less Less "<", less_equal LessEqual "<=", equal Equal "==",
    not_equal NotEqual "!=", greater_equal GreaterEqual ">=", greater Greater ">",
}
