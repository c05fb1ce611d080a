//! A contraction up to a moving bound. Its terms are listed and summed from the fixed end once, as soon as they
//! are known, and each bound then looks its sum up.

use super::parameters::Parameters;
use crate::ir::ids::{LoopId, LoopSet};
use crate::runtime::scratch::Part;
use crate::runtime::signature::Parameter;
use crate::semiring::element::ElementBytes;
use crate::stream::adapters::buffered::Buffered;
use crate::stream::emit::accumulator::{Registers, widened};
use crate::stream::emit::address::Address;
use crate::stream::emit::array::Array;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::{Element, Entry};
use crate::stream::emit::lanes::At;
use crate::stream::ops::contract::Contract;
use crate::stream::ops::product::{Product, intersection};
use crate::stream::{Nested, Node, Stream, Window, enter, hoist, indices_of};
use crate::tensor::view::Width;
use llvm_codegen::Value;
use std::rc::Rc;

#[derive(Clone)]
pub(super) struct RunningSums {
    index: LoopId,
    /// The terms, and the comparison that bounds them.
    parts: Vec<Node>,
    is_suffix: bool,
    /// The terms' coordinates, and their sums.
    arrays: [Value; 2],
    /// How many terms there are, once they are summed. Only the comparison is then left.
    count: Option<Value>,
}

impl RunningSums {
    pub(super) fn new(
        f: &Context,
        (index, is_suffix): (LoopId, bool),
        [terms, bound]: [Node; 2],
        parameters: &Parameters,
    ) -> Self {
        let n = parameters.new_scratch(index, None, ElementBytes::new(f.algebra.layout, &[]));
        let arrays =
            [Part::List, Part::Values].map(|part| parameters.address(Parameter::Scratch(n, part)));
        Self { index, parts: vec![terms, bound], is_suffix, arrays, count: None }
    }

    fn sum(&self, f: &Context, position: Value) -> Address {
        Address::new(f.algebra.layout, self.arrays[1], Vec::new()).nth(f, &At::One(position))
    }

    /// Lists the terms, replaces each by the sum up to it, and gives their number.
    fn scan(&self, f: &Context, enabled: Value) -> Value {
        let count = f.variable(f.int(0));
        let list = |body: &Node| {
            let buffered = Rc::new(Buffered { body: body.clone(), arrays: self.arrays });
            f.set(count, buffered.open(f, self.index, f.window(self.index)).bound(f));
        };
        f.if_then(enabled, || _ = enter(f, &self.parts[0], list));
        let (count, is_wide) = (f.get(count), f.algebra.sums_in_f32());
        let wide = |element: Element| {
            element.into_iter().map(|field| if is_wide { widened(f, field) } else { field })
        };
        let add = if is_wide { f.algebra.add.in_f64() } else { f.algebra.add.clone() };
        let total = Registers::of(f, wide(f.zero()));
        f.for_range(f.int(0), count, |n| {
            let cell = self.sum(f, if self.is_suffix { f.sub(f.sub(count, 1), n) } else { n });
            let inputs: Vec<_> = total.get(f).into_iter().chain(wide(cell.load(f))).collect();
            let sum = f.apply(&add, &inputs);
            total.set(f, sum.clone());
            let narrow = sum.iter().zip(f.zero()).map(|(&value, like)| f.cast(value, like.kind()));
            cell.store(f, &narrow.collect::<Vec<_>>());
        });
        count
    }

    /// How many of the terms are below a coordinate.
    fn rank(&self, f: &Context, count: Value, coordinate: Value) -> Value {
        let (rank, list) =
            (f.variable(coordinate), Array::written(self.arrays[0], Width::Bits32, count));
        f.if_then(f.less(count, f.window(self.index).extent), || {
            f.set(rank, list.bisect(f, f.int(0), count, coordinate))
        });
        f.get(rank)
    }
}

impl Nested for RunningSums {
    fn indices(&self) -> LoopSet {
        indices_of(&self.parts).without(self.index)
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        intersection(f, self.parts.clone(), (index, window), move |_, _, parts| {
            Rc::new(Self { parts, ..Self::clone(&self) })
        })
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let Some(count) = self.count else {
            let body = Rc::new(Product { factors: self.parts.clone() });
            return Contract { index: self.index, body }.entry(f, enabled);
        };
        let window = Window { enabled, ..f.window(self.index) };
        let Some(range) = hoist(f, &self.parts[0], enabled).narrow(f, self.index, window) else {
            f.fault("a running sum has no bound");
            return Entry::absent(f);
        };
        let rank = self.rank(f, count, if self.is_suffix { range.from } else { range.to });
        let position = if self.is_suffix { rank } else { f.sub(rank, 1) };
        let present = f.all([enabled, f.at_most(f.int(0), position), f.less(position, count)]);
        let (value, padded) = self.sum(f, position).load_if(f, present);
        Entry { padded, ..Entry::new(present, value) }
    }

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        let is_ready = self.count.is_none() && self.parts[0].indices().is_only(self.index);
        let parts = self.parts[usize::from(is_ready)..]
            .iter()
            .map(|part| hoist(f, part, enabled))
            .collect();
        let count = if is_ready { Some(self.scan(f, enabled)) } else { self.count };
        Some(Rc::new(Self { parts, count, ..self.clone() }))
    }
}
