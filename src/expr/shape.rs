//! A checked expression without its names: the part of a statement that plans are cached by.
//!
//! Operands and indices are numbered by first appearance, the output's indices first. Every sum is
//! explicit and has indices of its own, so nothing is shadowed.

use crate::semiring::{Function, Literal, Relation, Semiring};
use crate::stack::Deep;
use crate::tensor::Format;

pub(crate) type IndexId = usize;

/// Up to this many comparisons each get code of their own. More go in a table.
pub(crate) const FEW_COMPARISONS: usize = 32;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    /// The index of each mode of the result. One may repeat, or be missing from `body`.
    pub(crate) output: Vec<IndexId>,
    pub(crate) body: Deep<Expression>,
    pub(crate) index_count: usize,
    /// `None` is plus-times, or or-and for booleans.
    pub(crate) semiring: Option<Semiring>,
    /// A forced loop order, outermost first, with every index once.
    pub(crate) order: Option<Vec<IndexId>>,
    /// Whether temporaries are forbidden.
    pub(crate) fused: bool,
    pub(crate) format: Option<Format>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Access {
    pub(crate) operand: usize,
    pub(crate) indices: Vec<IndexId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Expression {
    Access(Access),
    Literal(Literal),
    Product(Vec<Expression>),
    /// `a + b`; `a - b` is `a + -b`.
    Union(Vec<Expression>),
    Negate(Box<Expression>),
    Divide(Box<Expression>, Box<Expression>),
    Sum(Vec<IndexId>, Box<Expression>),
    Apply(Function, Box<Expression>),
    Test(Predicate),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Predicate {
    /// `Σ coefficient · index + constant`, related to zero. Each index is listed once, and one
    /// that cancels stays, with a coefficient of zero.
    Indices {
        coefficients: Vec<(IndexId, i64)>,
        constant: i128,
        relation: Relation,
    },
    Value(Access, Relation, Literal),
    Stored(Access),
    Not(Box<Predicate>),
    All(Vec<Predicate>),
    Any(Vec<Predicate>),
}

impl Predicate {
    pub(crate) fn for_each_comparison<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        match self {
            Self::Not(inner) => inner.for_each_comparison(visit),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().for_each(|part| part.for_each_comparison(visit));
            }
            comparison => visit(comparison),
        }
    }

    pub(crate) fn comparisons(&self) -> usize {
        let mut count = 0;
        self.for_each_comparison(&mut |_| count += 1);
        count
    }
}
