//! A node that is absent unless a condition holds, such as a side of a union that is elsewhere.
//!
//! Under a false scalar condition the node's positions mean nothing, so it loads nothing and its
//! streams are empty. A vector condition guards only nodes that are safe to read in every lane.

use super::context::Context;
use super::element::Entry;
use super::mapped::widened;
use super::ranks::{Index, Ranks};
use super::{Node, Stream, Tensorial, Window, settle, unguard};
use llvm_codegen::Value;
use std::rc::Rc;

struct Guard {
    condition: Value,
    node: Node,
}

pub(super) fn guard(f: &Context, condition: Value, node: Node) -> Node {
    if f.holds(condition) { node } else { Rc::new(Guard { condition, node }) }
}

impl Tensorial for Guard {
    fn indices(&self) -> Ranks {
        self.node.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: Index, window: Window) -> Stream {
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

    fn settle(&self, f: &Context, enabled: Value) -> Option<Node> {
        let settled = || settle(f, &self.node, f.and(enabled, self.condition));
        self.condition.ty().is_scalar().then(|| guard(f, self.condition, settled()))
    }

    fn unguard(&self, f: &Context) -> Option<(Value, Node)> {
        let (inner, node) = unguard(f, &self.node);
        self.condition.ty().is_scalar().then(|| (f.and(self.condition, inner), node))
    }
}
