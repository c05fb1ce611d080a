//! A contraction whose range has one fixed end, such as `x(j) * [j <= i]`: a running sum.

use super::ids::{LoopId, LoopSet};
use super::term::{Op, Sign, Term};

pub(crate) struct Scan<'a> {
    pub(crate) index: LoopId,
    /// The comparison that gives the other end.
    pub(crate) bound: &'a Term<LoopId>,
    pub(crate) factors: Vec<&'a Term<LoopId>>,
    /// Whether the range runs on to the last coordinate, and not back to the first.
    pub(crate) is_suffix: bool,
}

impl<'a> Scan<'a> {
    /// The parts of a contraction whose terms stay the same while some loop moves its bound.
    pub(crate) fn of(term: &'a Term<LoopId>) -> Option<Self> {
        let (Op::Contract(algebra), &[index]) = (&term.op, &term.indices[..]) else { return None };
        let product = Some(&term.args[0]).filter(|body| body.op == Op::Product)?;
        let last = term.free_loops().last()?;
        let (bounds, factors): (Vec<_>, _) = product.args.iter().partition(|arg| arg.has(last));
        let [bound] = bounds[..] else { return None };
        let is_limit = matches!(&bound.op, Op::Compare(own) if own.sign == Sign::NotNegative)
            && bound.args.iter().all(|value| !value.has(index));
        let slope =
            bound.coefficient(index).filter(|slope| is_limit && slope.unsigned_abs() == 1)?;
        (factors.iter().any(|factor| factor.has(index)) && !algebra.needs_order).then_some(Self {
            index,
            bound,
            factors,
            is_suffix: slope > 0,
        })
    }

    /// The outer loops that its terms depend on.
    pub(crate) fn free_loops(&self) -> LoopSet {
        let all = self.factors.iter().fold(LoopSet::EMPTY, |all, factor| all | factor.free_loops());
        all.without(self.index)
    }
}
