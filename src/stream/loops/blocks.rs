//! The intersection of two stored fibres compares each coordinate of one with a whole block of the
//! other. Where one side is far behind, it gallops.

use super::Visit;
use super::equal_runs::{Side, common_kind, take_equal_runs};
use crate::stream::context::Context;
use crate::stream::lanes::{At, Strip};
use crate::stream::product::Intersection;
use llvm_codegen::{Kind, Type};

/// A side is galloped through once it has this many times as much left as the other.
const LOPSIDED: i64 = 8;

pub(super) fn compare_blocks(f: &Context, intersection: &Intersection, visit: Visit) -> bool {
    let Some(sides @ [a, b]) = &Side::pair(f, &intersection.sides) else { return false };
    let combine = &intersection.combine;
    take_equal_runs(f, sides, visit, |at, nodes| combine(f, at, nodes.into()));

    let kind = common_kind(sides);
    let shape = Type::vector(Kind::Bool, (f.vector_bytes * 8 / kind.bits()).min(16), 1);
    let width = shape.width() as i64;
    let both_valid = || f.and(a.valid(f), b.valid(f));
    let compare_block = || {
        let (first, count) = (f.get(b.cursor), f.min(b.left(f), width));
        let strip = Strip::new(f, shape, count, 1);
        let block = f.cast(b.block(f, &strip), kind);
        let last = b.coordinates.get(f, f.add(first, f.sub(count, 1)));
        let next = || a.coordinates.coordinate(f, f.get(a.cursor), a.positions.end);
        let compare = || {
            let index = a.index(f);
            let equal = f.equal(block, f.cast(index, kind));
            let hits = f.mask_to_bits(f.and(equal, strip.masks[0].unwrap_or(f.bool(true))));
            f.if_then(f.cast(hits, Kind::Bool), || {
                let (index, other) = (At::One(index), f.cast(f.trailing_zeros(hits), Kind::I64));
                let found = [(a, f.get(a.cursor)), (b, f.add(first, other))];
                let nodes = found.map(|(side, at)| (side.positions.at)(f, &At::One(at), &index));
                (visit.body)(&index, combine(f, &index, nodes.into()));
            });
            a.advance(f, f.int(1));
        };
        // A far longer first side takes one entry at a time, and gallops in between.
        let (start, is_long) = (f.get(a.cursor), is_lopsided(f, a, b, width));
        let stop = f.select(is_long, f.add(start, 1), a.positions.end);
        f.while_loop(|| f.and(f.less(f.get(a.cursor), stop), f.at_most(next(), last)), compare);
        let passed = f.variable(f.add(first, count));
        f.if_rarely(is_long, || {
            let taken = f.add(a.coordinates.get(f, start), 1);
            f.set(passed, b.coordinates.gallop(f, first, b.positions.end, taken));
        });
        f.set(b.cursor, f.get(passed));
    };
    let step = || {
        for (long, short) in [(a, b), (b, a)] {
            f.if_rarely(f.and(is_lopsided(f, long, short, width), short.valid(f)), || {
                let (cursor, end) = (f.get(long.cursor), long.positions.end);
                f.set(long.cursor, long.coordinates.gallop(f, cursor, end, short.index(f)));
            });
        }
        f.if_then(both_valid(), compare_block);
    };
    visit.repeat_while(f, both_valid, step);
    true
}

fn is_lopsided(f: &Context, long: &Side, short: &Side, width: i64) -> llvm_codegen::Value {
    f.less(f.add(f.mul(short.left(f), LOPSIDED), 4 * width), long.left(f))
}
