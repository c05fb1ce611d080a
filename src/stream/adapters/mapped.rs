//! A stream with each of its values changed, which keeps all its capabilities.

use crate::ir::nest::Reach;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::loops::Visit;
use crate::stream::{Counted, Distance, Indexed, Locate, Node, Stream, locate};
use llvm_codegen::Value;
use std::rc::Rc;

type Change = Rc<dyn Fn(&Context, &At, Node) -> Node>;

struct Mapped {
    inner: Stream,
    change: Change,
    /// Replaces the inner stream's `locate`, which covers less than this stream's window.
    probe: Option<Locate>,
}

pub(crate) fn mapped(
    inner: Stream,
    change: impl Fn(&Context, &At, Node) -> Node + 'static,
) -> Stream {
    Rc::new(Mapped { inner, change: Rc::new(change), probe: None })
}

/// A stream that was opened with a smaller window than it now stands for. `protect` guards a
/// located node against being outside it.
pub(crate) fn widened(
    inner: Stream,
    protect: impl Fn(&Context, &At, Node) -> Node + 'static,
) -> Stream {
    if inner.reach() == Reach::Cursor {
        return inner;
    }
    let located = inner.clone();
    let probe: Locate = Rc::new(move |f, at| protect(f, at, locate(f, &located, at)));
    Rc::new(Mapped { inner, change: Rc::new(|_, _, node| node), probe: Some(probe) })
}

impl Indexed for Mapped {
    fn valid(&self, f: &Context) -> Value {
        self.inner.valid(f)
    }

    fn index(&self, f: &Context) -> Value {
        self.inner.index(f)
    }

    fn ready(&self, f: &Context) -> Value {
        self.inner.ready(f)
    }

    fn value(&self, f: &Context) -> Node {
        (self.change)(f, &At::One(self.inner.index(f)), self.inner.value(f))
    }

    fn skip(&self, f: &Context, target: Value, distance: Distance) {
        self.inner.skip(f, target, distance);
    }

    fn bound(&self, f: &Context) -> Value {
        self.inner.bound(f)
    }

    fn reach(&self) -> Reach {
        if self.probe.is_some() { Reach::Probe } else { self.inner.reach() }
    }

    fn locate(&self, f: &Context, index: &At) -> Option<Node> {
        match &self.probe {
            Some(probe) => Some(probe(f, index)),
            None => Some((self.change)(f, index, self.inner.locate(f, index)?)),
        }
    }

    fn counted(&self) -> Option<Counted> {
        let (counted, change) = (self.inner.counted()?, self.change.clone());
        let inner = counted.at.clone();
        let at = move |f: &Context, position: &At, index: &At| {
            change(f, index, inner(f, position, index))
        };
        Some(Counted { at: Rc::new(at), ..counted })
    }

    fn run(&self, f: &Context, visit: Visit) -> bool {
        let body = |f: &Context, at: &At, node| (visit.body)(f, at, (self.change)(f, at, node));
        self.inner.run(f, Visit { body: &body, ..visit })
    }
}
