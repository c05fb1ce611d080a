//! Decides whether a kernel calls the maths library for each lane, or has its functions inline.

use super::arrange::Arranged;
use super::term::{Op, Term};
use crate::semiring::algebra::Algebra;
use crate::semiring::formula::{BinaryOp, Formula, Operation, UnaryOp};

impl Arranged {
    /// Inline code is slow to compile, so it is for large operands. It wins only in vectors, in which
    /// no workspace is filled.
    pub(super) fn inlines_math(&self) -> bool {
        self.inputs.iter().any(|input| input.profile.is_large())
            && !self.body.any(&|term| term.op == Op::Scatter)
    }

    /// Whether its elements have fields to load, or functions to call, one lane at a time.
    pub(super) fn works_by_lane(&self, algebra: &Algebra) -> bool {
        let is_call = |operation: &Operation| match operation {
            Operation::Unary(UnaryOp::Exp | UnaryOp::Log | UnaryOp::Log1p | UnaryOp::Tanh, _) => {
                !self.inlines_math()
            }
            Operation::Unary(op, _) => matches!(op, UnaryOp::Sin | UnaryOp::Cos),
            Operation::Binary(op, ..) => matches!(op, BinaryOp::Atan2 | BinaryOp::Hypot),
            _ => false,
        };
        let has_call = |formula: &Formula| formula.operations.iter().any(is_call);
        let applies_call = |term: &Term| match &term.op {
            Op::Combine(combinator) => combinator.formula().is_some_and(has_call),
            _ => false,
        };
        let reads_fields = |term: &Term| matches!(term.op, Op::Read(read) if read.valued && self.inputs[read.slot].profile.layout.kinds().len() > 1);
        self.layout.kinds().len() > 1
            || self.body.any(&reads_fields)
            || self.body.any(&applies_call)
            || [&algebra.add, &algebra.multiply].into_iter().any(has_call)
    }
}
