//! The replicated stream: a node that lacks an index has itself at each coordinate of it.

use super::context::Context;
use super::range::range;
use super::{Node, Stream, Window};

pub(super) fn replicate(f: &Context, node: Node, window: Window) -> Stream {
    range(f, window, move |_, _| node.clone())
}
