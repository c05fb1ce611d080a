//! Contraction `Σa`: the sum of a stream's values, which takes the place of its index.
//!
//! | field | of `Σa` |
//! | --- | --- |
//! | value | the sum of `value(a)` over the states in which `a` is ready |
//! | present | whether there was such a state |
//! | its stream over an outer index | that of `a`, with each value contracted |
//!
//! The paper adds the value of every state, ready or not. Its loop must be inside those of all its other
//! indices: a sum over an outer index is not a sorted stream, and goes through a workspace instead.

use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::nest::{LONG_SUM, TERMS_PER_LANE};
use crate::stream::adapters::mapped::mapped;
use crate::stream::emit::accumulator::{Accumulator, Carry, LaneSums};
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::loops::{Visit, for_each_passing};
use crate::stream::{Nested, Node, Stream, Window, enter, flatten, hoist, open, unguard};
use llvm_codegen::Value;
use std::rc::Rc;

pub(crate) struct Contract {
    pub(crate) index: LoopId,
    pub(crate) body: Node,
}

impl Nested for Contract {
    fn indices(&self) -> LoopSet {
        self.body.indices().without(self.index)
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        mapped(self.body.clone().open(f, index, window), move |_, _, body| self.of(body))
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let total = Accumulator::new(f);
        f.if_then(enabled, || {
            enter(f, &self.body, |body| {
                let window = f.window(self.index);
                if !body.indices().contains(self.index) {
                    self.repeat(f, body.entry(f, f.bool(true)), window, &total);
                } else if let Some(range) = body.narrow(f, self.index, window) {
                    self.repeat(f, Entry::one_if(f.bool(true)), range, &total);
                } else {
                    self.add_up(f, &open(f, body, self.index, window), &total);
                }
            });
        });
        total.entry(f)
    }

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(self.of(hoist(f, &self.body, enabled)))
    }

    fn unguard(&self, f: &Context) -> Option<(Value, Node)> {
        let (condition, body) = unguard(f, &self.body);
        Some((condition, self.of(body)))
    }

    fn prefetch(&self, f: &Context, index: LoopId) {
        self.body.prefetch(f, index);
    }
}

impl Contract {
    fn of(&self, body: Node) -> Node {
        Rc::new(Self { index: self.index, body })
    }

    fn add_up(&self, f: &Context, stream: &Stream, total: &Accumulator) {
        if let Some(all) = flatten(f, stream, self.index) {
            return total.add(f, &all.entry(f, f.bool(true)));
        }
        let (plan, plainly) = (f.plan(self.index), |f: &Context| self.run(f, stream, total, None));
        let in_blocks = |f: &Context| self.run(f, stream, total, Some(Carry::new(f, total)));
        if !plan.carries {
            return plainly(f);
        }
        // Counting terms costs little beside an inner loop, unless the total is a whole tile.
        let by_length =
            if plan.innermost { Some(f.clone()) } else { f.strip().and_then(|_| f.doubled()) };
        let Some(f) = &by_length else { return in_blocks(f) };
        let longest = f.strip().map_or(TERMS_PER_LANE * plan.strip_width(), |_| LONG_SUM);
        f.if_rarely_else(
            f.less(f.int(longest as i64), stream.bound(f)),
            || in_blocks(f),
            || plainly(f),
        );
    }

    fn run(&self, f: &Context, stream: &Stream, total: &Accumulator, carry: Option<Carry>) {
        let lanes = LaneSums::new(f, self.index);
        let finished = || match f.plan(self.index).stops {
            true => total.is_present(f),
            false => f.or(total.is_terminal(f), lanes.is_terminal(f)),
        };
        let body = |f: &Context, _: &_, node: Node| {
            lanes.add(f, total, &node.entry(f, f.bool(true)));
            carry.iter().for_each(|carry| carry.count_term(f, total, &lanes));
        };
        for_each_passing(
            f,
            stream,
            Visit {
                takes_any_order: true,
                finished: Some(&finished),
                ..Visit::new(self.index, &body)
            },
        );
        lanes.empty_into(f, total);
        carry.into_iter().for_each(|carry| carry.finish(f, total));
    }

    /// Contracts a replicated term by doubling it, as its index may have 2⁶² coordinates.
    fn repeat(&self, f: &Context, term: Entry, window: Window, total: &Accumulator) {
        let (count, power) = (f.variable(f.sub(window.to, window.from)), Accumulator::new(f));
        if f.algebra.idempotent {
            f.set(count, f.min(f.get(count), 1));
        }
        power.add(f, &term);
        f.while_loop(
            || f.less(f.int(0), f.get(count)),
            || {
                let is_odd = f.equal(f.and(f.get(count), 1), 1);
                total.add(f, &power.entry(f).only_if(f, is_odd));
                power.add(f, &power.entry(f));
                f.set(count, f.shift_right(f.get(count), 1));
            },
        );
    }
}
