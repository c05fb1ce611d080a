//! A stream that is run into a buffer and read back as a stored fibre, for which there are faster loops.

use crate::ir::ids::{LoopId, LoopSet};
use crate::stream::adapters::mapped::mapped;
use crate::stream::emit::append_buffer::AppendBuffer;
use crate::stream::emit::array::Array;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::levels::access::Access;
use crate::stream::loops::{Visit, for_each};
use crate::stream::{Nested, Node, Stream, Window, hoist};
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

impl Nested for Buffered {
    fn indices(&self) -> LoopSet {
        self.body.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        let stream = self.body.clone().open(f, index, window);
        if !self.indices().is_only(index) {
            return mapped(stream, move |_, _, body| self.of(body));
        }
        let [coordinates, values] = self.arrays;
        let list = AppendBuffer {
            coordinates,
            width: Width::Bits32,
            values,
            length: f.variable(f.int(0)),
        };
        let body =
            |f: &Context, at: &At, node: Node| list.push(f, at, &node.entry(f, f.bool(true)));
        for_each(f, &stream, Visit::new(index, &body));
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

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(self.of(hoist(f, &self.body, enabled)))
    }
}
