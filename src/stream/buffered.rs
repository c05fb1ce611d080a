//! A stream that is run into a list and read back as a stored fibre, for which there are faster loops.

use super::array::Array;
use super::context::Context;
use super::element::Entry;
use super::lanes::At;
use super::list::List;
use super::loops::{Visit, for_each};
use super::mapped::mapped;
use super::ranks::{Index, Ranks};
use super::{Node, Stream, Tensorial, Window, access::Access, settle};
use crate::tensor::view::Width;
use llvm_codegen::Value;
use std::rc::Rc;

/// Only the stream over its last index is buffered.
pub(crate) struct Buffered {
    pub(crate) body: Node,
    /// Room for a `u32` and for an element at each coordinate.
    pub(crate) arrays: [Value; 2],
}

impl Buffered {
    fn of(&self, body: Node) -> Node {
        Rc::new(Self { body, ..*self })
    }
}

impl Tensorial for Buffered {
    fn indices(&self) -> Ranks {
        self.body.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: Index, window: Window) -> Stream {
        let stream = self.body.clone().open(f, index, window);
        if self.indices() != 1 << index {
            return mapped(stream, move |_, _, body| self.of(body));
        }
        let [coordinates, values] = self.arrays;
        let list = List { coordinates, width: Width::Bits32, values, length: f.variable(f.int(0)) };
        let body = |at: &At, node: Node| list.push(f, at, &node.entry(f, f.bool(true)));
        for_each(
            f,
            &stream,
            Visit {
                index,
                takes_lanes: true,
                takes_any_order: false,
                finished: &|| f.bool(false),
                body: &body,
            },
        );
        let written = Array::written(coordinates, list.width, f.get(list.length));
        Access::sorted(f, &[(index, written)], values).open(
            f,
            index,
            Window::whole(f, window.extent),
        )
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        self.body.entry(f, enabled)
    }

    fn settle(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(self.of(settle(f, &self.body, enabled)))
    }
}
