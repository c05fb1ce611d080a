//! A checked expression without its names: the part of a statement that plans are cached by.
//!
//! Operands and indices are numbered by first appearance, the output's indices first. Every sum is
//! explicit and has indices of its own, so nothing is shadowed.

use crate::semiring::element::{Laid, Layout};
use crate::semiring::extremum::Extreme;
use crate::semiring::{Function, Literal, Relation, Semiring};
use crate::stack::Deep;
use crate::tensor::Format;
use std::sync::Arc;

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
    /// The pairs in which the factors are to be multiplied. Products are numbered after the factors.
    pub(crate) path: Option<Vec<[usize; 2]>>,
    /// How many times as long as usual the search for such a path goes on.
    pub(crate) effort: u32,
    pub(crate) format: Option<Format>,
    /// Whether the result is dense by default, if that was judged before earlier statements were fused into this.
    pub(crate) is_dense: Option<bool>,
    /// By index: the coordinate that its 0 stands for, in one rank's share of a statement. Otherwise it is empty.
    /// Comparisons of indices have it in their constants already.
    pub(crate) origins: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Access {
    pub(crate) operand: usize,
    pub(crate) indices: Vec<IndexId>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Expression {
    Access(Access),
    /// An access, some of whose indices are its own, and have these coordinates.
    Lookup(Access, Vec<Subscript>),
    Literal(Literal),
    Coordinate(IndexId),
    Product(Vec<Expression>),
    /// `a + b`; `a - b` is `a + -b`.
    Union(Vec<Expression>),
    Negate(Box<Expression>),
    Divide(Box<Expression>, Box<Expression>),
    Sum(Vec<IndexId>, Box<Expression>),
    Extremum(Box<Extremum>),
    /// The number of entries to keep, and the body.
    Top(IndexId, Box<[Expression; 2]>),
    Call(Function, Vec<Expression>),
    Cast(&'static Layout, Box<Expression>),
    Earlier(Box<Earlier>),
    Test(Predicate),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Subscript {
    pub(crate) index: IndexId,
    pub(crate) value: Expression,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Extremum {
    pub(crate) extreme: Extreme,
    pub(crate) indices: Vec<IndexId>,
    pub(crate) body: Expression,
    pub(crate) filter: Option<Predicate>,
}

/// The expression of an earlier statement, in the place of its result.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Earlier {
    pub(crate) name: Arc<str>,
    pub(crate) layout: &'static Layout,
    pub(crate) semiring: Option<Semiring>,
    /// Whether that result would hold zero where the expression is absent.
    pub(crate) is_dense: bool,
    /// Whether it is used several times. Its uses are then equal, and so have the same local indices.
    pub(crate) is_shared: bool,
    pub(crate) body: Expression,
}

impl Expression {
    /// The operand that it is a read of.
    pub(crate) fn operand(&self) -> Option<usize> {
        if let Self::Access(access) | Self::Lookup(access, _) = self {
            Some(access.operand)
        } else {
            None
        }
    }

    /// The type of a cast, an `argmax` or an `argmin`.
    pub(crate) fn own_type(&self) -> Option<&'static Layout> {
        match self {
            Self::Cast(layout, _) => Some(layout),
            Self::Extremum(extremum) if extremum.extreme.is_place => Some(i64::LAYOUT),
            _ => None,
        }
    }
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
    /// Of two expressions.
    Values(Vec<Expression>, Relation),
    Present(Box<Expression>),
    /// An index of the result has this coordinate.
    At(Box<Subscript>),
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

    /// Whether it compares only indices, and tensors with constants, as a table can.
    pub(crate) fn suits_table(&self) -> bool {
        let mut suits = true;
        self.for_each_comparison(&mut |own| {
            suits &= matches!(own, Self::Indices { .. } | Self::Value(..) | Self::Stored(_))
        });
        suits
    }

    pub(crate) fn comparisons(&self) -> usize {
        let mut count = 0;
        self.for_each_comparison(&mut |_| count += 1);
        count
    }
}
