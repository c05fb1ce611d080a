//! A comparison of indices. Where it can, it bounds the loop of its last index; otherwise it is
//! tested at each coordinate.

use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::term::{Comparison, Sign};
use crate::stream::adapters::guard::confined;
use crate::stream::adapters::range::range;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::ops::replicate::replicate;
use crate::stream::{Nested, Stream, Window};
use llvm_codegen::{Kind, Value};
use std::rc::Rc;

pub(crate) struct Compare {
    /// The constant, plus the terms whose indices are bound.
    partial: Value,
    unbound: Vec<(LoopId, i64)>,
    sign: Sign,
}

impl Compare {
    pub(crate) fn new(f: &Context, comparison: &Comparison, indices: &[LoopId]) -> Self {
        let Comparison { ref coefficients, constant, sign } = *comparison;
        // Coordinates are below 2^62, so a difference of two and a small constant cannot overflow.
        let is_difference = matches!(coefficients[..], [] | [1 | -1] | [1, -1] | [-1, 1]);
        let is_small = is_difference && constant.unsigned_abs() < 1 << 61;
        let partial = f.constant(if is_small { Kind::I64 } else { Kind::I128 }, constant as u128);
        Self { partial, unbound: indices.iter().copied().zip(coefficients.clone()).collect(), sign }
    }

    fn bounds(&self, index: LoopId) -> bool {
        self.sign != Sign::NotZero && matches!(self.unbound[..], [(last, 1 | -1)] if last == index)
    }
}

impl Nested for Compare {
    fn indices(&self) -> LoopSet {
        LoopSet::of(self.unbound.iter().map(|(index, _)| index))
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        if let Some(narrowed) = self.narrow(f, index, window) {
            return confined(
                f,
                replicate(f, Rc::new(Entry::one_if(f.bool(true))), narrowed),
                narrowed,
                window,
            );
        }
        range(f, window, move |f, at| {
            let (bound, unbound): (Vec<_>, _) =
                self.unbound.iter().partition(|term| term.0 == index);
            let coordinate = f.cast(at.value(f, Kind::I64), self.partial.kind());
            let add =
                |sum, (_, coefficient): (LoopId, i64)| f.add(sum, f.mul(coordinate, coefficient));
            Rc::new(Self { partial: bound.into_iter().fold(self.partial, add), unbound, ..*self })
        })
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let holds = match self.sign {
            Sign::NotNegative => f.not(f.less(self.partial, 0)),
            Sign::Zero => f.equal(self.partial, 0),
            Sign::NotZero => f.not(f.equal(self.partial, 0)),
        };
        Entry::one_if(f.and(enabled, holds))
    }

    fn narrow(&self, f: &Context, index: LoopId, window: Window) -> Option<Window> {
        if !self.bounds(index) {
            return None;
        }
        let rises = self.unbound[0].1 == 1;
        let root = if rises { f.neg(self.partial) } else { self.partial };
        let clamp = |bound: Value| {
            let [from, to] = [window.from, window.to].map(|end| f.cast(end, bound.kind()));
            f.cast(f.min(f.max(bound, from), to), Kind::I64)
        };
        let from = if rises || self.sign == Sign::Zero { clamp(root) } else { window.from };
        let to = if !rises || self.sign == Sign::Zero { clamp(f.add(root, 1)) } else { window.to };
        Some(Window { from, to, ..window })
    }
}
