//! The stream that has every coordinate of its window. Dense, replicated and implicit streams differ
//! only in the node that they have at each.

use crate::ir::nest::Reach;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::{Counted, Distance, END, Indexed, Locate, Node, Stream, Window};
use llvm_codegen::{Value, Variable};
use std::rc::Rc;

struct Range {
    start: Value,
    end: Value,
    cursor: Variable,
    node_at: Locate,
    is_single: bool,
}

pub(crate) fn range(
    f: &Context,
    window: Window,
    node_at: impl Fn(&Context, &At) -> Node + 'static,
) -> Stream {
    let (start, end) = (window.from, f.select(window.enabled, window.to, window.from));
    let (cursor, is_single) = (f.variable(start), window.is_single);
    Rc::new(Range { start, end, cursor, node_at: Rc::new(node_at), is_single })
}

impl Indexed for Range {
    fn valid(&self, f: &Context) -> Value {
        f.less(f.get(self.cursor), self.end)
    }

    fn index(&self, f: &Context) -> Value {
        f.select(self.valid(f), f.get(self.cursor), END)
    }

    fn value(&self, f: &Context) -> Node {
        (self.node_at)(f, &At::One(f.get(self.cursor)))
    }

    fn skip(&self, f: &Context, target: Value, _: Distance) {
        f.set(self.cursor, f.max(f.get(self.cursor), target));
    }

    fn bound(&self, f: &Context) -> Value {
        f.sub(self.end, self.start)
    }

    fn reach(&self) -> Reach {
        Reach::Full
    }

    fn locate(&self, f: &Context, index: &At) -> Option<Node> {
        Some((self.node_at)(f, index))
    }

    fn counted(&self) -> Option<Counted> {
        let node_at = self.node_at.clone();
        let at = Rc::new(move |f: &Context, _: &At, index: &At| node_at(f, index));
        let Self { start, end, is_single, .. } = *self;
        Some(Counted { start, end, coordinates: None, at, is_single })
    }
}
