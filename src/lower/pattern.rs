//! Where a result has the pattern of an operand, the entries of all its fibres are computed in one
//! loop, and the level above is written afterwards. Short fibres then cost no mispredicted branches.
//!
//! An entry is still absent if it sums an empty fibre. That is rare, and the loops are then run again
//! in the ordinary way.

use super::destination::Destination;
use super::{eval, eval_stream};
use crate::stream::context::Context;
use crate::stream::loops::{Visit, for_each};
use crate::stream::ranks::{Index, Ranks};
use crate::stream::{Node, Stream, flatten, open};
use std::cell::Cell;

/// Says whether it could run `loops`, of which `index` is the first and has this stream.
pub(super) fn keep_pattern(
    f: &Context,
    stream: &Stream,
    index: Index,
    loops: Ranks,
    destination: &dyn Destination,
    skips: &Cell<Ranks>,
) -> bool {
    let (Some(all), Some((fibres, length))) = (flatten(f, stream, index), destination.fibres())
    else {
        return false;
    };
    let entries = |node: &Node| open(f, node, index + 1, f.window(index + 1)).bound(f);
    let before = f.get(length);
    eval(f, &all, loops & !(1 << index), &*fibres, skips);
    let lost_some = f.less(f.sub(f.get(length), before), entries(&all));
    f.set(length, before);
    let claim = |at: &_, node: Node| {
        destination.descend(f, index, at, &|_| f.set(length, f.add(f.get(length), entries(&node))));
    };
    f.if_rarely_else(
        lost_some,
        || eval_stream(f, stream, index, loops, destination, skips),
        || {
            for_each(
                f,
                stream,
                Visit { index, takes_lanes: false, finished: &|| f.bool(false), body: &claim },
            )
        },
    );
    true
}
