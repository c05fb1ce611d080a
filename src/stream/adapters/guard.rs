//! A node that is absent unless a condition holds, such as a side of a union that is elsewhere.
//!
//! Under a false scalar condition the node's positions mean nothing, so it loads nothing and its
//! streams are empty. A vector condition guards only nodes that are safe to read in every lane.

use crate::ir::ids::{LoopId, LoopSet};
use crate::stream::adapters::mapped::{mapped, widened};
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::{Nested, Node, Stream, Window, hoist, unguard};
use llvm_codegen::Value;
use std::rc::Rc;

struct Guard {
    condition: Value,
    node: Node,
    /// Otherwise its streams keep their coordinates, and only their entries are absent.
    empties_streams: bool,
}

pub(crate) fn guard(f: &Context, condition: Value, node: Node) -> Node {
    if f.holds(condition) {
        node
    } else {
        Rc::new(Guard { condition, node, empties_streams: true })
    }
}

/// As `guard`, for a node of which only the values must not be read. A dense stream then stays dense.
pub(crate) fn masked(f: &Context, condition: Value, node: Node) -> Node {
    if f.holds(condition) {
        node
    } else {
        Rc::new(Guard { condition, node, empties_streams: false })
    }
}

/// A stream that was opened with a `window` inside the `outer` one, as a stream of that.
pub(crate) fn confined(f: &Context, stream: Stream, window: Window, outer: Window) -> Stream {
    if f.same(window.from, outer.from) && f.same(window.to, outer.to) {
        return stream;
    }
    widened(stream, move |f, at, node| guard(f, window.contains(f, at, outer), node))
}

impl Nested for Guard {
    fn indices(&self) -> LoopSet {
        self.node.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        if !self.empties_streams {
            return mapped(self.node.clone().open(f, index, window), move |f, _, node| {
                masked(f, self.condition, node)
            });
        }
        let window = Window { enabled: f.and(window.enabled, self.condition), ..window };
        let stream = self.node.clone().open(f, index, window);
        widened(stream, move |f, _, node| guard(f, self.condition, node))
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        match self.condition.ty().is_scalar() {
            true => self.node.entry(f, f.and(enabled, self.condition)),
            false => self.node.entry(f, enabled).only_if(f, self.condition),
        }
    }

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        self.condition.ty().is_scalar().then(|| match self.empties_streams {
            true => guard(f, self.condition, hoist(f, &self.node, f.and(enabled, self.condition))),
            false => {
                masked(f, self.condition, self.node.hoist(f, enabled).unwrap_or(self.node.clone()))
            }
        })
    }

    fn unguard(&self, f: &Context) -> Option<(Value, Node)> {
        let (inner, node) = unguard(f, &self.node);
        self.condition.ty().is_scalar().then(|| (f.and(self.condition, inner), node))
    }
}
