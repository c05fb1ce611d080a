//! A checked expression without its names: the part of a statement that plans are cached by.
//!
//! Operands and indices are numbered by first appearance, the output's indices first. Every sum is
//! explicit and has indices of its own, so nothing is shadowed.

use crate::semiring::{Function, Literal, Relation, Semiring};
use crate::tensor::Format;

pub(crate) type IndexId = usize;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    /// The index of each mode of the result. One may repeat, or be missing from `body`.
    pub(crate) output: Vec<IndexId>,
    pub(crate) body: Term,
    pub(crate) index_count: usize,
    /// `None` is plus-times, or or-and for booleans.
    pub(crate) semiring: Option<Semiring>,
    /// A forced loop order, outermost first, with every index once.
    pub(crate) order: Option<Vec<IndexId>>,
    /// Whether temporaries are forbidden.
    pub(crate) fused: bool,
    pub(crate) format: Option<Format>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Access {
    pub(crate) operand: usize,
    pub(crate) indices: Vec<IndexId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Access(Access),
    Literal(Literal),
    Product(Vec<Term>),
    /// `a + b`; `a - b` is `a + -b`.
    Union(Vec<Term>),
    Negate(Box<Term>),
    Divide(Box<Term>, Box<Term>),
    Sum(Vec<IndexId>, Box<Term>),
    Apply(Function, Box<Term>),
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
