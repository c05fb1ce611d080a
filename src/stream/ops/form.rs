//! A sum of multiples of coordinates and of integer values, which is bound one index at a time. Comparisons and
//! subscripts are made of it.

use super::product::intersection;
use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::term::Comparison;
use crate::stream::adapters::range::range;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::{Node, Stream, Window, hoist, indices_of};
use llvm_codegen::{Kind, Value};
use std::rc::Rc;

#[derive(Clone)]
pub(crate) struct Form {
    /// The constant, plus the terms whose indices are bound. It is wide enough never to overflow.
    partial: Value,
    unbound: Vec<(LoopId, i64)>,
    /// Each has `i64` entries. The form is absent where one is.
    values: Vec<Node>,
    scales: Rc<[i64]>,
}

impl Form {
    pub(crate) fn new(
        f: &Context,
        comparison: &Comparison,
        indices: &[LoopId],
        values: Vec<Node>,
    ) -> Self {
        let Comparison { ref coefficients, constant, .. } = *comparison;
        // Coordinates are below 2^62, so a difference of two and a small constant cannot overflow.
        let is_difference = matches!(coefficients[..], [] | [1 | -1] | [1, -1] | [-1, 1]);
        let is_small = is_difference && values.is_empty() && constant.unsigned_abs() < 1 << 61;
        let partial = f.constant(if is_small { Kind::I64 } else { Kind::I128 }, constant as u128);
        let unbound = indices.iter().copied().zip(coefficients.clone()).collect();
        Self { partial, unbound, values, scales: coefficients[indices.len()..].into() }
    }

    /// What an index must be for this to be zero. Its coefficient is 1 or -1.
    pub(crate) fn solved_for(mut self, f: &Context, index: LoopId) -> Self {
        let sign = -self.coefficient(index);
        self.unbound.retain(|term| term.0 != index);
        self.unbound.iter_mut().for_each(|term| term.1 *= sign);
        Self {
            partial: f.mul(self.partial, sign),
            scales: self.scales.iter().map(|scale| scale * sign).collect(),
            ..self
        }
    }

    pub(super) fn indices(&self) -> LoopSet {
        LoopSet::of(self.unbound.iter().map(|(index, _)| index)) | indices_of(&self.values)
    }

    pub(super) fn coefficient(&self, index: LoopId) -> i64 {
        self.unbound.iter().filter(|term| term.0 == index).map(|term| term.1).sum()
    }

    /// Whether no value has an index left.
    pub(super) fn is_affine(&self) -> bool {
        indices_of(&self.values).is_empty()
    }

    pub(super) fn bound_at(&self, f: &Context, index: LoopId, at: &At) -> Self {
        let (bound, unbound): (Vec<_>, _) = self.unbound.iter().partition(|term| term.0 == index);
        let coordinate = || f.cast(at.value(f, Kind::I64), self.partial.kind());
        let add =
            |sum, (_, coefficient): (LoopId, i64)| f.add(sum, f.mul(coordinate(), coefficient));
        Self { partial: bound.into_iter().fold(self.partial, add), unbound, ..self.clone() }
    }

    /// The product stream of its values and of some other nodes. `join` gets the form with its values opened,
    /// but with the index itself still to be bound.
    pub(super) fn open(
        &self,
        f: &Context,
        others: &[Node],
        (index, window): (LoopId, Window),
        join: impl Fn(&Context, &At, Self, Vec<Node>) -> Node + 'static,
    ) -> Stream {
        let (nodes, own) = ([&self.values[..], others].concat(), self.clone());
        let is_moving = indices_of(&nodes).contains(index);
        let split = move |f: &Context, at: &At, mut values: Vec<Node>| {
            let others = values.split_off(own.values.len());
            join(f, at, Self { values, ..own.clone() }, others)
        };
        if is_moving {
            intersection(f, nodes, (index, window), split)
        } else {
            range(f, window, move |f, at| split(f, at, nodes.clone()))
        }
    }

    pub(super) fn hoisted(&self, f: &Context, enabled: Value) -> Self {
        Self {
            values: self.values.iter().map(|value| hoist(f, value, enabled)).collect(),
            ..self.clone()
        }
    }

    pub(super) fn prefetch(&self, f: &Context, index: LoopId) {
        self.values.iter().for_each(|value| value.prefetch(f, index));
    }

    /// Whether it is present, and its sum without the unbound indices. It must be affine.
    pub(super) fn known_part(&self, f: &Context, enabled: Value) -> (Value, Value) {
        self.values.iter().zip(&*self.scales).fold(
            (enabled, self.partial),
            |(present, sum), (value, &scale)| {
                let entry = value.entry(f, enabled);
                (
                    f.and(present, entry.present),
                    f.add(sum, f.mul(f.cast(entry.value(f)[0], sum.kind()), scale)),
                )
            },
        )
    }

    /// Whether it is present, and the least and the greatest `i128` that it can be without one index's term.
    pub(super) fn span_without(
        &self,
        f: &Context,
        index: LoopId,
        enabled: Value,
    ) -> (Value, [Value; 2]) {
        let (present, known) = self.known_part(f, enabled);
        let mut span = [f.cast(known, Kind::I128); 2];
        for &(other, coefficient) in self.unbound.iter().filter(|term| term.0 != index) {
            let last = f.cast(f.max(f.sub(f.window(other).extent, 1), 0), Kind::I128);
            let end = &mut span[usize::from(coefficient > 0)];
            *end = f.add(*end, f.mul(last, coefficient));
        }
        (present, span)
    }
}

/// A wide integer as the nearest coordinate from the window's start to its end.
pub(super) fn clamped(f: &Context, bound: Value, window: Window) -> Value {
    let [from, to] = [window.from, window.to].map(|end| f.cast(end, bound.kind()));
    f.cast(f.min(f.max(bound, from), to), Kind::I64)
}

/// The part of a window that is one wide coordinate, and whether there is such a part.
pub(super) fn only(f: &Context, (present, at): (Value, Value), window: Window) -> (Value, Window) {
    let [from, to] = [window.from, window.to].map(|end| f.cast(end, at.kind()));
    let is_inside = f.all([present, f.at_most(from, at), f.less(at, to)]);
    let from = f.select(is_inside, f.cast(at, Kind::I64), window.from);
    let to = f.add(from, f.cast(is_inside, Kind::I64));
    (is_inside, Window { from, to, is_single: true, ..window })
}
