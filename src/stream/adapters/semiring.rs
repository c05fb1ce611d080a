//! A node whose sums and products are those of another semiring than the one around it.

use super::mapped::mapped;
use crate::ir::ids::{LoopId, LoopSet};
use crate::semiring::algebra::Algebra;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::{Nested, Node, Stream, Window, hoist, unguard};
use llvm_codegen::Value;
use std::rc::Rc;
use std::sync::Arc;

struct InSemiring {
    algebra: Arc<Algebra>,
    node: Node,
}

pub(crate) fn in_semiring(algebra: &Arc<Algebra>, node: Node) -> Node {
    Rc::new(InSemiring { algebra: algebra.clone(), node })
}

impl Nested for InSemiring {
    fn indices(&self) -> LoopSet {
        self.node.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        let stream = self.node.clone().open(&f.in_semiring(&self.algebra), index, window);
        mapped(stream, move |_, _, node| in_semiring(&self.algebra, node))
    }

    /// An entry that leaves its semiring must not stand for that one's zero or one.
    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let f = &f.in_semiring(&self.algebra);
        let entry = self.node.entry(f, enabled);
        Entry::new(entry.present, entry.value(f))
    }

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(in_semiring(&self.algebra, hoist(&f.in_semiring(&self.algebra), &self.node, enabled)))
    }

    fn unguard(&self, f: &Context) -> Option<(Value, Node)> {
        let (condition, node) = unguard(f, &self.node);
        Some((condition, in_semiring(&self.algebra, node)))
    }

    fn prefetch(&self, f: &Context, index: LoopId) {
        self.node.prefetch(f, index);
    }
}
