//! Runs the loops of a scope over a node, and puts each entry in its place.

use super::destination::Destination;
use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::nest::Reach;
use crate::stream::emit::context::Context;
use crate::stream::loops::{Visit, for_each_passing};
use crate::stream::{Node, Window, enter, flatten, open};
use std::cell::Cell;

/// Returns the loops that may skip coordinates.
pub(super) fn eval(
    f: &Context,
    node: &Node,
    loops: LoopSet,
    destination: &dyn Destination,
) -> LoopSet {
    let Some(index) = loops.first() else {
        destination.put(f, &node.entry(f, f.bool(true)));
        return LoopSet::EMPTY;
    };
    let (inner, skips) = (loops.without(index), Cell::new(LoopSet::EMPTY));
    let note = |skipping: LoopSet| skips.set(skips.get() | skipping);
    let run = |f: &Context, node: &Node| {
        let stream = open(f, node, index, f.window(index));
        if stream.reach() != Reach::Full {
            note(LoopSet::EMPTY.with(index));
        }
        if let Some(all) = flatten(f, &stream, index) {
            return note(eval(f, &all, inner, destination));
        }
        destination.begin(f, &stream);
        let body = |f: &Context, at: &_, child: Node| {
            destination.descend(f, index, at, &|below| note(eval(f, &child, inner, below)));
        };
        let (takes_lanes, takes_any_order) = (destination.takes_lanes(), destination.adds());
        for_each_passing(
            f,
            &stream,
            Visit { takes_lanes, takes_any_order, ..Visit::new(index, &body) },
        );
    };
    let entered = |f: &Context, node: &Node, then: &dyn Fn(&Node)| {
        if !enter(f, node, then) {
            note(LoopSet::EMPTY.with(index));
        }
    };
    entered(f, node, &|node| match f.blocks_around(index) {
        [] => run(f, node),
        // A panel is packed once its block is known.
        blocks => in_blocks(f, blocks, &|f| entered(f, node, &|node| run(f, node))),
    });
    skips.get()
}

/// Runs `body` for each block of some split loops, given with their widths.
fn in_blocks(f: &Context, blocks: &[(LoopId, usize)], body: &dyn Fn(&Context)) {
    let Some((&(index, width), inner)) = blocks.split_first() else { return body(f) };
    let whole = f.window(index);
    let cursor = f.variable(whole.from);
    let block = || {
        let (from, to) = (f.get(cursor), f.min(f.add(f.get(cursor), width as i64), whole.to));
        in_blocks(&f.in_block(index, Window { from, to, ..whole }), inner, body);
        f.set(cursor, to);
    };
    f.while_loop(|| f.less(f.get(cursor), whole.to), block);
}
