//! A stream with a constant taken from each coordinate, as in a slice of a sparse level.

use crate::limits::EXTENT;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::loops::{Visit, for_each};
use crate::stream::{Distance, END, Indexed, Node, Stream};
use llvm_codegen::Value;
use std::rc::Rc;

struct Shifted {
    inner: Stream,
    offset: Value,
}

/// The offset is less than 2⁶² either way, and leaves each coordinate of the inner stream's window a coordinate.
pub(crate) fn shifted(inner: Stream, offset: Value) -> Stream {
    Rc::new(Shifted { inner, offset })
}

impl Indexed for Shifted {
    fn valid(&self, f: &Context) -> Value {
        self.inner.valid(f)
    }

    fn index(&self, f: &Context) -> Value {
        f.select(self.valid(f), f.sub(self.inner.index(f), self.offset), END)
    }

    fn ready(&self, f: &Context) -> Value {
        self.inner.ready(f)
    }

    fn value(&self, f: &Context) -> Node {
        self.inner.value(f)
    }

    fn skip(&self, f: &Context, target: Value, distance: Distance) {
        self.inner.skip(f, f.max(f.add(f.min(target, EXTENT as i64), self.offset), 0), distance);
    }

    fn bound(&self, f: &Context) -> Value {
        self.inner.bound(f)
    }

    fn run(&self, f: &Context, visit: Visit) -> bool {
        let body = |f: &Context, at: &At, node| {
            (visit.body)(f, &At::One(f.sub(at.single(f), self.offset)), node)
        };
        for_each(f, &self.inner, Visit { body: &body, takes_lanes: false, ..visit });
        true
    }
}
