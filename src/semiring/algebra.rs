//! A semiring at one element type: all that the planner and the compiler know of it.

use super::element::Layout;
use super::formula::{BinaryOp, Formula, Kind, Number, Operation};
use std::cmp::Ordering;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Algebra {
    pub(crate) layout: &'static Layout,
    pub(crate) zero: Vec<Number>,
    pub(crate) one: Vec<Number>,
    /// Adds a term to a running total. Every total starts from `zero`, so a float minimum need
    /// only ignore a NaN in its second argument, which takes one instruction.
    pub(crate) add: Formula,
    pub(crate) multiply: Formula,
    pub(crate) negate: Option<Formula>,
    pub(crate) divide: Option<Formula>,
    /// Whether the product commutes. The sum does, unless it `needs_order`.
    pub(crate) commutative: bool,
    /// Whether `x + x = x`.
    pub(crate) idempotent: bool,
    /// A total that no further term changes.
    pub(crate) terminal: Option<Vec<Number>>,
    /// Whether it was [widened](super::wide) so that its sums can be multiplied out.
    pub(crate) has_spare_digits: bool,
    /// Whether its sum only chooses between values and counts them, and so never rounds.
    pub(crate) selects: bool,
    /// Whether each total must take its terms one by one, by rising coordinate.
    pub(crate) needs_order: bool,
    /// Whether its sum is `log(exp(a) + exp(b))`.
    pub(crate) adds_logarithms: bool,
    /// Whether it is such a sum, [scaled](super::scaled).
    pub(crate) is_scaled: bool,
}

impl Algebra {
    /// Whether its sums may be multiplied out and regrouped without losing digits.
    pub(crate) fn distributes(&self) -> bool {
        self.has_spare_digits || !self.cancels()
    }

    /// Whether a sum can be far smaller than its terms, and so be mostly their rounding errors: it
    /// adds some float field of one element to that of another.
    pub(super) fn cancels(&self) -> bool {
        let steps = &self.add.operations;
        let adds_inputs = |&step: &usize| match steps[step] {
            Operation::Binary(BinaryOp::Add, a, b) => {
                matches!((steps[a], steps[b]), (Operation::Input(_), Operation::Input(_)))
            }
            _ => false,
        };
        let mut fields = self.add.outputs.iter().zip(self.layout.kinds());
        fields.any(|(step, kind)| kind.is_float() && adds_inputs(step))
    }

    /// Whether a sum of ones is their number, as an integer or an `f64`.
    pub(crate) fn counts(&self) -> bool {
        let Some(kind) = self.layout.scalar_kind() else { return false };
        let (steps, sum) = (&self.add.operations, self.add.outputs[0]);
        let adds = matches!(steps[sum], Operation::Binary(BinaryOp::Add, a, b)
            if matches!((steps[a], steps[b]), (Operation::Input(0), Operation::Input(1))));
        adds && !matches!(kind, Kind::Bool | Kind::F32)
            && self.one[0] == Number::from_float(Kind::F64, 1.0).cast(kind)
    }

    /// Whether its sum rounds to `f32`, which a long one cannot afford at every term.
    pub(crate) fn sums_in_f32(&self) -> bool {
        !(self.idempotent || self.selects) && self.layout.kinds().contains(&Kind::F32)
    }

    /// What an absent entry of a tensor of this type is compared as.
    pub(crate) fn absent_as(&self, layout: &Layout) -> Vec<Number> {
        if layout == self.layout {
            self.zero.clone()
        } else {
            layout.kinds().iter().map(|&kind| Number::from_bits(kind, 0)).collect()
        }
    }

    /// Compares by value and not by bits, as `conj` maps zero to `0 - 0i`.
    pub(crate) fn is_zero(&self, value: &[Number]) -> bool {
        value.iter().zip(&self.zero).all(|(&a, &b)| a.compare(b) == Some(Ordering::Equal))
    }
}
