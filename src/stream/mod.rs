//! Indexed streams as code generators.
//!
//! A [`Node`] is a nested stream: a tensor of which some indices are already bound. Opening its next index
//! gives a [`Stream`], whose values are nodes again; once all are bound, a node is one [`Entry`]. The methods
//! of both emit code at the function's current place, and a stream's state is SSA variables.
//!
//! # The order of calls
//!
//! Each loop takes a node through these steps. [`enter`] does the first three.
//!
//! 1. [`unguard`](Nested::unguard) takes out the conditions without which it is wholly absent, such as a side
//!    of a sum being at this coordinate. The rest runs only where they hold, so it may follow its positions.
//! 2. [`hoist`](Nested::hoist) evaluates each part that has no index left, so that the loop does not repeat it.
//! 3. `unguard` again, as a hoisted part may have turned out absent, and then the loop need not run.
//! 4. [`open`](Nested::open) gives the stream. A product first lets comparisons [`narrow`](Nested::narrow) it.
//! 5. [`for_each`](loops::for_each) runs it. The general loop asks `valid`, `index` and `ready`, takes `value`
//!    if it is ready, and then calls `skip`. A fast loop asks `counted`, `locate` or `run` instead.
//! 6. Each value is a node. The next loop starts again at step 1, and after the last,
//!    [`entry`](Nested::entry) loads and computes the element.

pub(crate) mod adapters;
pub(crate) mod emit;
pub(crate) mod levels;
pub(crate) mod loops;
pub(crate) mod ops;
#[cfg(test)]
mod proof;

use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::nest::Reach;
use emit::array::Array;
use emit::context::Context;
use emit::element::Entry;
use emit::lanes::At;
use llvm_codegen::{Function, Kind, Value};
use loops::Visit;
use ops::replicate::replicate;
use std::rc::Rc;

pub(crate) type Node = Rc<dyn Nested>;
pub(crate) type Stream = Rc<dyn Indexed>;

/// The index of an exhausted stream, which is above every coordinate.
const END: i64 = i64::MAX;

/// A tensor inside a kernel. Making one emits no load that its presence would have to guard.
pub(crate) trait Nested {
    /// Those that are not yet bound.
    fn indices(&self) -> LoopSet {
        LoopSet::EMPTY
    }

    /// The stream over the first of its indices, within the window.
    fn open(self: Rc<Self>, f: &Context, _index: LoopId, window: Window) -> Stream {
        f.fault("a node without indices was opened");
        replicate(f, Rc::new(Entry::absent(f)), window)
    }

    /// Its value, once it has no index. Unless `enabled`, it is absent and reads nothing.
    fn entry(&self, f: &Context, enabled: Value) -> Entry;

    /// Does the work that needs none of its indices, so that their loops do not repeat it. Unless
    /// `enabled`, it reads nothing, and the node that it gives must stay under a false guard.
    fn hoist(&self, _f: &Context, _enabled: Value) -> Option<Node> {
        None
    }

    /// A condition without which it is wholly absent, and the node to use where that holds.
    fn unguard(&self, _f: &Context) -> Option<(Value, Node)> {
        None
    }

    /// If it is one on a range of `index` and absent elsewhere: that part of the window.
    fn narrow(&self, _f: &Context, _index: LoopId, _window: Window) -> Option<Window> {
        None
    }

    /// If it is a product: its first factor, and the product of the others.
    fn split_first(&self) -> Option<(Node, Node)> {
        None
    }

    /// Asks for the row that binding `index` has just selected, or for what follows a strip.
    fn prefetch(&self, _f: &Context, _index: LoopId) {}
}

/// The paper's indexed stream. It is finite, its index never falls, and no two ready states have
/// one index. Every method but `value` may be used when it is exhausted.
///
/// `laws.smt2`, beside this file, states these laws formally, and `make prove` holds each stream to them.
pub(crate) trait Indexed {
    fn valid(&self, f: &Context) -> Value;

    /// No entry is left below this. It is [`END`] once the stream is exhausted.
    fn index(&self, f: &Context) -> Value;

    /// Whether a valid stream has an entry at its index.
    fn ready(&self, f: &Context) -> Value {
        f.bool(true)
    }

    /// The entry of a ready stream. In any other state the node must stay under a false guard.
    fn value(&self, f: &Context) -> Node;

    /// Discards only entries below `target`. It makes progress if its index is below the target, or
    /// is the target and is not ready.
    fn skip(&self, f: &Context, target: Value, distance: Distance);

    /// At least as many as its entries before it has moved, up to about 2⁶².
    fn bound(&self, f: &Context) -> Value;

    fn reach(&self) -> Reach {
        Reach::Cursor
    }

    /// The node at any coordinate of the window, unless its reach is `Cursor`.
    fn locate(&self, _f: &Context, _index: &At) -> Option<Node> {
        None
    }

    /// Its entries as a range of positions, before it has moved.
    fn counted(&self) -> Option<Counted> {
        None
    }

    /// Runs a loop that is faster than the general one, if it has such a loop.
    fn run(&self, _f: &Context, _visit: Visit) -> bool {
        false
    }
}

/// How far a skip is likely to go.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Distance {
    /// Past one entry at most.
    Near,
    Far,
}

/// Makes one node from a coordinate and the nodes that the sides of a stream have there.
pub(crate) type Combine<Side> = Rc<dyn Fn(&Context, &At, Vec<Side>) -> Node>;

/// Makes the node at a coordinate.
pub(crate) type Locate = Rc<dyn Fn(&Context, &At) -> Node>;

/// Makes the node at a position, given its coordinate too.
pub(crate) type AtPosition = Rc<dyn Fn(&Context, &At, &At) -> Node>;

#[derive(Clone)]
pub(crate) struct Counted {
    pub(crate) start: Value,
    pub(crate) end: Value,
    /// Without these, a position is its own coordinate.
    pub(crate) coordinates: Option<Array>,
    pub(crate) at: AtPosition,
    /// Whether it is known to have at most one position.
    pub(crate) is_single: bool,
}

impl Counted {
    /// The coordinate at a position, and the node there.
    pub(crate) fn entry_at(&self, f: &Context, position: Value) -> (At, Node) {
        let index = At::One(self.coordinates.map_or(position, |own| own.get_checked(f, position)));
        let node = (self.at)(f, &At::One(position), &index);
        (index, node)
    }
}

/// The coordinates that a stream is asked for: `from..to`, or none unless `enabled`.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    pub(crate) from: Value,
    pub(crate) to: Value,
    /// `0 <= from <= to <= extent`.
    pub(crate) extent: Value,
    /// Unless this holds, the positions above the stream mean nothing and must not be followed.
    pub(crate) enabled: Value,
    /// Whether it is known to have at most one coordinate.
    pub(crate) is_single: bool,
}

impl Window {
    pub(crate) fn whole(f: &Function, extent: Value) -> Self {
        Self { from: f.int(0), to: extent, extent, enabled: f.bool(true), is_single: false }
    }

    /// The same, widened to its whole extent.
    fn unbounded(self, f: &Context) -> Self {
        Self { enabled: self.enabled, ..Self::whole(f, self.extent) }
    }

    /// Whether a coordinate of `outer`, which holds this window, is within it too.
    fn contains(self, f: &Context, index: &At, outer: Self) -> Value {
        let index = || index.value(f, Kind::I64);
        let after = (!f.same(self.from, outer.from)).then(|| f.at_most(self.from, index()));
        let before = (!f.same(self.to, outer.to)).then(|| f.less(index(), self.to));
        f.all(after.into_iter().chain(before))
    }
}

/// The stream of any node over `index`, which replicates a node that lacks it.
pub(crate) fn open(f: &Context, node: &Node, index: LoopId, window: Window) -> Stream {
    match node.indices().contains(index) {
        true => node.clone().open(f, index, window),
        false => replicate(f, node.clone(), window),
    }
}

/// One node for all the stream's entries, if the plan merges its loop with the next.
pub(crate) fn flatten(f: &Context, stream: &Stream, index: LoopId) -> Option<Node> {
    let positions = stream.counted().filter(|_| f.plan(index).flat)?;
    let all = At::Span(positions.start, positions.end);
    Some((positions.at)(f, &all, &all))
}

/// Hoists the work in any node. One that has no index left is evaluated.
pub(crate) fn hoist(f: &Context, node: &Node, enabled: Value) -> Node {
    match node.indices().is_empty() {
        _ if f.awaits_strip() => node.clone(),
        true => Rc::new(node.entry(f, enabled)),
        false => node.hoist(f, enabled).unwrap_or_else(|| node.clone()),
    }
}

pub(crate) fn indices_of(nodes: &[Node]) -> LoopSet {
    nodes.iter().fold(LoopSet::EMPTY, |all, node| all | node.indices())
}

fn unguard(f: &Context, node: &Node) -> (Value, Node) {
    node.unguard(f).unwrap_or_else(|| (f.bool(true), node.clone()))
}

/// Prepares a node for a loop, and runs `then` unless it is wholly absent. Returns whether `then`
/// always runs.
pub(crate) fn enter(f: &Context, node: &Node, then: impl FnOnce(&Node)) -> bool {
    let (outer, node) = unguard(f, node);
    let mut always = false;
    f.if_then(outer, || {
        let (inner, node) = unguard(f, &hoist(f, &node, f.bool(true)));
        always = f.holds(outer) && f.holds(inner);
        f.if_then(inner, || then(&node));
    });
    always
}

/// The node at a coordinate of a stream that was found to be locatable.
pub(crate) fn locate(f: &Context, stream: &Stream, index: &At) -> Node {
    stream.locate(f, index).unwrap_or_else(|| {
        f.fault("a stream that cannot locate was asked to");
        Rc::new(Entry::absent(f))
    })
}
