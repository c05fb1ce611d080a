//! Named indices, their sums and differences, and comparisons of those.

use super::condition::Condition;
use super::tree::{Bounded, Test};
use crate::semiring::Relation;
use std::ops;
use std::sync::Arc;

/// A named index. Two with the same name are the same index.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Index(Arc<str>);

/// Indices and integers joined by `+` and `-`, such as `&i + 2`, to compare in a [`Condition`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[must_use]
pub struct IndexSum {
    /// Each has a sign of 1 or -1.
    pub(super) terms: Vec<(Index, i64)>,
    pub(super) constant: i128,
}

impl Index {
    /// The index with this name, which may be any string.
    pub fn new(name: impl AsRef<str>) -> Self {
        Self(name.as_ref().into())
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.0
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
    pub(super) fn plus(mut self, sign: i64, other: Self) -> Self {
        self.terms.extend(other.terms.into_iter().map(|(index, own)| (index, sign * own)));
        self.constant = self.constant.saturating_add(other.constant.saturating_mul(sign.into()));
        self
    }

    pub(super) fn compare(self, relation: Relation, other: Self) -> Condition {
        Condition(Bounded::leaf(Test::Indices(Box::new([self, other]), relation)))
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
