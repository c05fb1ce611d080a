//! The dense level: coordinate `c` under parent `p` has position `p * extent + c`.

use crate::stream::adapters::range::range;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::levels::access::{Child, Level};
use crate::stream::{Stream, Window};
use llvm_codegen::Value;
use std::rc::Rc;

pub(crate) struct Dense {
    pub(crate) extent: Value,
}

impl Level for Dense {
    fn jumps(&self) -> bool {
        true
    }

    fn open(self: Rc<Self>, f: &Context, parent: At, window: Window, child: Child) -> Stream {
        let first = f.mul(parent.single(f), self.extent);
        range(f, window, move |f, at| match *at {
            At::Span(start, end) => child(f, At::Span(f.add(first, start), f.add(first, end))),
            _ => child(f, At::One(f.add(first, at.single(f)))),
        })
    }
}
