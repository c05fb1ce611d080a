//! A sum of logarithms as its greatest term `m` and a scale `s`, which stand for `m + log(1 + s)`. Adding two
//! takes an exponential but no logarithm, and the next addition need not wait for it.

use super::algebra::Algebra;
use super::element::Laid;
use super::formula::{BinaryOp, Formula, Kind, Number, UnaryOp};
use super::record::{Node, record};
use std::sync::Arc;

pub(crate) struct Scaled {
    /// It has no product.
    pub(crate) algebra: Arc<Algebra>,
    pub(crate) of_term: Arc<Formula>,
    pub(crate) total: Arc<Formula>,
}

impl Scaled {
    pub(crate) fn of(original: &Algebra) -> Option<Self> {
        let kind = original.layout.scalar_kind().filter(|_| original.adds_logarithms)?;
        let [nothing, one] = [0.0, 1.0].map(|number| Number::from_float(kind, number));
        let add = record(4, |x| {
            let is_less = x[0].binary(BinaryOp::Less, x[2]);
            let pick =
                |yes: usize, no: usize| [0, 1].map(|n| is_less.select(x[yes + n], x[no + n]));
            let (low, high) = (pick(0, 2), pick(2, 0));
            // Equal infinities would differ by NaN.
            let difference = low[0].binary(BinaryOp::Sub, high[0]);
            let gap = x[0].binary(BinaryOp::Equal, x[2]).select(nothing.into(), difference);
            let whole = low[1].binary(BinaryOp::Add, one.into());
            vec![high[0], whole.mul_add(gap.unary(UnaryOp::Exp), high[1])]
        });
        let zero = vec![original.zero[0], nothing];
        let algebra = Algebra {
            layout: if kind == Kind::F32 { <[f32; 2]>::LAYOUT } else { <[f64; 2]>::LAYOUT },
            one: zero.clone(),
            zero,
            add: add.ok()?,
            multiply: Formula::inputs(0..2),
            adds_logarithms: false,
            is_scaled: true,
            ..original.clone()
        };
        let of_term = record(1, |x| vec![x[0], Node::from(nothing)]).ok()?;
        let total =
            record(2, |x| vec![x[0].binary(BinaryOp::Add, x[1].unary(UnaryOp::Log1p))]).ok()?;
        Some(Self { algebra: algebra.into(), of_term: of_term.into(), total: total.into() })
    }
}
