//! Replication `⇑a`: a node that lacks an index has itself at each coordinate of it.
//!
//! | field | of `⇑a`, whose state is a coordinate `c` of the window |
//! | --- | --- |
//! | valid | `c` is below the window's end |
//! | index | `c` |
//! | ready | always |
//! | value | `a` |
//! | skip to `i` | `c` becomes `max(c, i)` |
//!
//! All but the value are those of the [range](crate::stream::adapters::range), as in a dense stream.

use crate::stream::adapters::range::range;
use crate::stream::emit::context::Context;
use crate::stream::{Node, Stream, Window};

pub(crate) fn replicate(f: &Context, node: Node, window: Window) -> Stream {
    range(f, window, move |_, _| node.clone())
}
