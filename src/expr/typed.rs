//! An expression at the types of one call: its constants are values, its functions are formulas, and each
//! conversion is written out. The planner translates this, and the reference evaluator interprets it.

use super::shape::{Access, IndexId, Predicate};
use crate::semiring::Relation;
use crate::semiring::algebra::Algebra;
use crate::semiring::extremum::Extreme;
use crate::semiring::formula::{Formula, Number};
use std::sync::Arc;

/// An expression with the semiring that it is in.
pub(crate) struct Inner<'a> {
    pub(crate) algebra: Arc<Algebra>,
    pub(crate) body: Typed<'a>,
}

pub(crate) enum Typed<'a> {
    Read(Read<'a>),
    Constant(Vec<Number>),
    /// A formula of one `u64` coordinate.
    Coordinate(IndexId, Arc<Formula>),
    Product(Vec<Self>),
    Union(Vec<Self>),
    /// The semiring has the operation.
    Negate(Box<Self>),
    Divide(Box<[Self; 2]>),
    Sum(&'a [IndexId], Box<Self>),
    Map(Map<'a>),
    /// A place is an `i64`.
    Extremum(Extreme, &'a [IndexId], Box<(Inner<'a>, Option<Truth<'a>>)>),
    /// The count is an `i64`.
    Top(IndexId, Box<(Inner<'a>, Self)>),
    Test(Truth<'a>),
}

pub(crate) struct Read<'a> {
    pub(crate) access: &'a Access,
    pub(crate) subscripts: Vec<Subscript<'a>>,
    pub(crate) load: Load,
}

pub(crate) enum Load {
    AsStored,
    /// Each entry is one.
    Pattern,
    Converted(Arc<Formula>),
}

/// The coordinate of an index. It has none where a value of the form is absent, or the form is outside its extent.
pub(crate) struct Subscript<'a> {
    pub(crate) index: IndexId,
    pub(crate) form: Form<'a>,
    /// Whether binding the operands has shown the form to be inside the extent.
    pub(crate) is_checked: bool,
}

/// A sum of multiples of coordinates and of `i64` values, which is exact.
pub(crate) struct Form<'a> {
    pub(crate) indices: Vec<(IndexId, i64)>,
    pub(crate) values: Vec<(Inner<'a>, i64)>,
    pub(crate) constant: i128,
}

/// A function of the fields of each argument in turn. An absent one reads as its semiring's zero.
pub(crate) struct Map<'a> {
    pub(crate) name: Arc<str>,
    pub(crate) formula: Arc<Formula>,
    pub(crate) arguments: Vec<Argument<'a>>,
    /// Whether it is absent, or false, where all the arguments that are not fixed are absent. There is one of those.
    pub(crate) is_sparse: bool,
}

pub(crate) struct Argument<'a> {
    pub(crate) inner: Inner<'a>,
    /// Whether it is made of constants and scalars, beside other arguments.
    pub(crate) is_fixed: bool,
}

pub(crate) struct Truth<'a> {
    pub(crate) written: &'a Predicate,
    pub(crate) test: Test<'a>,
}

pub(crate) enum Test<'a> {
    /// Of the form with zero. An absent value reads as 0.
    Compare(Form<'a>, Relation),
    At(Subscript<'a>),
    /// A formula of one tensor's entry, and its text after the tensor's.
    Entry {
        access: &'a Access,
        formula: Arc<Formula>,
        if_absent: bool,
        text: String,
    },
    Stored(&'a Access),
    Present(Box<Inner<'a>>),
    /// It gives one boolean.
    Holds(Map<'a>),
    Not(Box<Truth<'a>>),
    All(Vec<Truth<'a>>),
    Any(Vec<Truth<'a>>),
}
