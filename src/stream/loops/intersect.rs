//! The intersection of two stored fibres. Those of like length are merged entry by entry, or
//! block by block if they are long; otherwise the longer is galloped through.

use super::Visit;
use super::equal_runs::{Side, common_kind, take_equal_runs};
use super::matched::match_lanes;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::{At, Strip};
use crate::stream::ops::product::ProductStream;
use crate::stream::{Indexed, Node};
use llvm_codegen::{Kind, Type, Value};

/// A side is galloped through if it is this many times as long as the other.
const LOPSIDED: i64 = 16;
/// Shorter fibres are not worth a vector.
const BLOCKS_FROM: i64 = 2;

pub(super) fn intersect_pair(f: &Context, intersection: &ProductStream, visit: Visit) -> bool {
    let Some(sides @ [a, b]) = &Side::pair(f, &intersection.sides) else { return false };
    let (shorter, longer) = (intersection.bound(f), f.max(a.left(f), b.left(f)));
    let is_lopsided = f.less(f.mul(f.add(shorter, 2), LOPSIDED), longer);
    let node_at = |index: &At, positions: [Value; 2]| {
        let nodes = sides.iter().zip(positions);
        let nodes = nodes.map(|(side, at)| (side.positions.at)(f, &At::One(at), index));
        (intersection.combine)(f, index, nodes.collect())
    };
    if f.plan(visit.index).innermost
        && !match_lanes(f, (intersection, sides), f.not(is_lopsided), visit)
    {
        take_equal_runs(f, sides, visit, |f, at, nodes| {
            (intersection.combine)(f, at, nodes.into())
        });
        let is_long = f.at_most(f.int(BLOCKS_FROM), shorter);
        f.if_then(f.and(is_long, f.not(is_lopsided)), || compare_blocks(f, sides, visit, &node_at));
    }
    let step = || {
        let (x, y) = (a.index(f), b.index(f));
        let take = || {
            (visit.body)(
                f,
                &At::One(x),
                node_at(&At::One(x), [a, b].map(|side| f.get(side.cursor))),
            );
            sides.iter().for_each(|side| side.advance(f, f.int(1)));
        };
        let pass = || {
            a.advance(f, f.less(x, y));
            b.advance(f, f.less(y, x));
            f.if_rarely(is_lopsided, || {
                for side in sides {
                    let (cursor, end) = (f.get(side.cursor), side.positions.end);
                    f.set(side.cursor, side.coordinates.gallop(f, cursor, end, f.max(x, y)));
                }
            });
        };
        f.if_else(f.equal(x, y), take, pass);
    };
    visit.repeat_while(f, || f.and(a.valid(f), b.valid(f)), step);
    true
}

/// Compares each coordinate of the first side with a whole vector of the second.
fn compare_blocks(
    f: &Context,
    sides: &[Side; 2],
    visit: Visit,
    node_at: &dyn Fn(&At, [Value; 2]) -> Node,
) {
    let ([a, b], kind) = (sides, common_kind(sides));
    let shape = Type::vector(Kind::Bool, (f.machine.vector_bytes * 8 / kind.bits()).min(16), 1);
    let step = || {
        let (first, count) = (f.get(b.cursor), f.min(b.left(f), shape.width() as i64));
        let strip = Strip { overreads: b.coordinates.constant, ..Strip::new(f, shape, count, 1) };
        let last = b.coordinates.get(f, f.add(first, f.sub(count, 1)));
        // Idle lanes repeat the last coordinate, so the first lane that matches is a live one.
        let live = strip.masks[0].unwrap_or(f.bool(true));
        let block = f.select(live, f.cast(b.block(f, &strip), kind), f.cast(last, kind));
        let compare = || {
            let index = a.index(f);
            let hits = f.mask_to_bits(f.equal(block, f.cast(index, kind)));
            f.if_then(f.cast(hits, Kind::Bool), || {
                let found = f.add(first, f.cast(f.trailing_zeros(hits), Kind::I64));
                (visit.body)(
                    f,
                    &At::One(index),
                    node_at(&At::One(index), [f.get(a.cursor), found]),
                );
            });
            a.advance(f, f.int(1));
        };
        let is_within = || f.if_or_zero(a.valid(f), || vec![f.at_most(a.index(f), last)])[0];
        f.while_loop(is_within, compare);
        b.advance(f, count);
    };
    visit.repeat_while(f, || f.and(a.valid(f), b.has_block(f, shape.width())), step);
}
