//! A window put on a stream that was opened without one. It costs nothing until the stream moves,
//! which suits one that may only be probed.

use crate::ir::nest::Reach;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::{Counted, Distance, END, Indexed, Locate, Node, Stream, Window};
use llvm_codegen::Value;
use std::rc::Rc;

struct Clipped {
    inner: Stream,
    window: Window,
    bounded: bool,
    locator: Option<Locate>,
}

pub(crate) fn clip(f: &Context, inner: Stream, window: Window, locator: Option<Locate>) -> Stream {
    let bounded = f.known(window.from) != Some(0) || !f.same(window.to, window.extent);
    Rc::new(Clipped { inner, window, bounded, locator })
}

impl Indexed for Clipped {
    fn valid(&self, f: &Context) -> Value {
        if self.bounded { f.less(self.index(f), END) } else { self.inner.valid(f) }
    }

    fn index(&self, f: &Context) -> Value {
        if !self.bounded {
            return self.inner.index(f);
        }
        let index = f.max(self.inner.index(f), self.window.from);
        f.select(f.less(index, self.window.to), index, END)
    }

    fn ready(&self, f: &Context) -> Value {
        let arrived = self.bounded.then(|| f.at_most(self.window.from, self.inner.index(f)));
        f.all(arrived.into_iter().chain([self.inner.ready(f)]))
    }

    fn value(&self, f: &Context) -> Node {
        self.inner.value(f)
    }

    fn skip(&self, f: &Context, target: Value, distance: Distance) {
        self.inner.skip(f, f.max(target, self.window.from), distance);
    }

    fn bound(&self, f: &Context) -> Value {
        self.inner.bound(f)
    }

    fn reach(&self) -> Reach {
        if self.locator.is_some() { Reach::Probe } else { Reach::Cursor }
    }

    fn locate(&self, f: &Context, index: &At) -> Option<Node> {
        Some(self.locator.as_ref()?(f, index))
    }

    fn counted(&self) -> Option<Counted> {
        self.inner.counted().filter(|_| !self.bounded)
    }
}
