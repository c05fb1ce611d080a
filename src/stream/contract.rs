//! Contraction: the sum of a stream's ready values.
//!
//! Its loop comes after those of all its other indices. A sum over an outer index does not give a
//! sorted stream, and goes through a workspace instead.

use super::context::Context;
use super::element::Entry;
use super::loops::schedule::{LONG_SUM, TERMS_PER_LANE};
use super::loops::{Visit, for_each};
use super::mapped::mapped;
use super::ranks::{Index, Ranks, contains};
use super::total::{Carry, Partials, Total};
use super::{Node, Stream, Tensorial, Window, enter, flatten, open, settle, unguard};
use llvm_codegen::Value;
use std::rc::Rc;

pub(crate) struct Contract {
    pub(crate) index: Index,
    pub(crate) body: Node,
}

impl Contract {
    fn of(&self, body: Node) -> Node {
        Rc::new(Self { index: self.index, body })
    }

    fn add_up(&self, f: &Context, body: &Node, total: &Total) {
        let stream = open(f, body, self.index, f.window(self.index));
        if let Some(all) = flatten(f, &stream, self.index) {
            return total.add(f, &all.entry(f, f.bool(true)));
        }
        let plan = f.plan(self.index);
        if !plan.blocked {
            return self.run(f, &stream, total, None);
        }
        let in_blocks = || self.run(f, &stream, total, Some(Carry::new(f, total)));
        let longest = f.strip().map_or(TERMS_PER_LANE * plan.strip_width(), |_| LONG_SUM);
        let by_length = || {
            let is_long = f.less(f.int(longest as i64), stream.bound(f));
            f.if_rarely_else(is_long, in_blocks, || self.run(f, &stream, total, None));
        };
        // Counting terms costs little beside an inner loop, unless the total is a whole tile.
        if plan.innermost {
            by_length();
        } else if !(f.strip().is_some() && f.doubling(by_length)) {
            in_blocks();
        }
    }

    fn run(&self, f: &Context, stream: &Stream, total: &Total, carry: Option<Carry>) {
        let partials = Partials::new(f, self.index);
        let finished = || f.or(total.is_terminal(f), partials.is_terminal(f));
        let add = |_: &_, node: Node| {
            partials.add(f, total, &node.entry(f, f.bool(true)));
            carry.iter().for_each(|carry| carry.count_term(f, total, &partials));
        };
        for_each(
            f,
            stream,
            Visit {
                index: self.index,
                takes_lanes: true,
                takes_any_order: true,
                finished: &finished,
                body: &add,
            },
        );
        partials.empty_into(f, total);
        carry.into_iter().for_each(|carry| carry.finish(f, total));
    }

    /// Adds one term as often as the index has coordinates, by doubling it.
    fn repeat(&self, f: &Context, term: Entry, total: &Total) {
        let window = f.window(self.index);
        let (count, power) = (f.variable(f.sub(window.to, window.from)), Total::new(f));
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

impl Tensorial for Contract {
    fn indices(&self) -> Ranks {
        self.body.indices() & !(1 << self.index)
    }

    fn open(self: Rc<Self>, f: &Context, index: Index, window: Window) -> Stream {
        mapped(self.body.clone().open(f, index, window), move |_, _, body| self.of(body))
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let total = Total::new(f);
        f.if_then(enabled, || {
            enter(f, &self.body, |body| match contains(body.indices(), self.index) {
                true => self.add_up(f, body, &total),
                false => self.repeat(f, body.entry(f, f.bool(true)), &total),
            });
        });
        total.entry(f)
    }

    fn settle(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(self.of(settle(f, &self.body, enabled)))
    }

    fn unguard(&self, f: &Context) -> Option<(Value, Node)> {
        let (condition, body) = unguard(f, &self.body);
        Some((condition, self.of(body)))
    }

    fn prefetch(&self, f: &Context, index: Index) {
        self.body.prefetch(f, index);
    }
}
