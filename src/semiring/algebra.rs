//! A semiring at one element type: all that the planner and the compiler know of it.

use super::element::Layout;
use super::formula::{Formula, Number};
use std::cmp::Ordering;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Algebra {
    pub(crate) layout: Layout,
    pub(crate) zero: Vec<Number>,
    pub(crate) one: Vec<Number>,
    /// Adds a term to a running total. Every total starts from `zero`, so a float minimum need
    /// only ignore a NaN in its second argument, which takes one instruction.
    pub(crate) add: Formula,
    pub(crate) multiply: Formula,
    pub(crate) negate: Option<Formula>,
    pub(crate) divide: Option<Formula>,
    /// Whether the product commutes. The sum always does.
    pub(crate) commutative: bool,
    /// Whether `x + x = x`.
    pub(crate) idempotent: bool,
    /// A total that no further term changes.
    pub(crate) terminal: Option<Vec<Number>>,
}

impl Algebra {
    /// Compares by value and not by bits, as `conj` maps zero to `0 - 0i`.
    pub(crate) fn is_zero(&self, value: &[Number]) -> bool {
        value.iter().zip(&self.zero).all(|(&a, &b)| a.compare(b) == Some(Ordering::Equal))
    }
}
