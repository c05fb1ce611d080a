//! Unites two stored fibres a vector of each at a time, with no branch that depends on their coordinates.
//!
//! A bitonic network merges the coordinates, each tagged with its side and its lane. One that both sides have then
//! fills two adjacent lanes, of which the first is absent and the second takes both entries.

use super::Visit;
use super::equal_runs::Side;
use crate::ir::nest::Fit;
use crate::stream::adapters::guard::guard;
use crate::stream::emit::bitonic;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::{At, Strip};
use crate::stream::ops::sum::SumStream;
use llvm_codegen::{Kind, Type, Value};

/// The key of an idle lane, which sorts last.
const IDLE: i64 = i32::MAX as i64;

/// Visits the entries while both sides have some, and can read a whole vector.
pub(super) fn merge_lanes(f: &Context, (merge, sides): (&SumStream, &[Side; 2]), visit: Visit) {
    let can_overread = sides.iter().all(|side| side.coordinates.constant);
    let Some(vectors) = visit.vectors(f).filter(|own| own.fit == Fit::Matched && can_overread)
    else {
        return;
    };
    let (width, extent) = (vectors.lanes, f.window(visit.index).extent);
    let (shape, tag_bits) = (Type::vector(Kind::I32, width, 1), i64::from(width.ilog2()) + 1);
    let step = || {
        let counts = [0, 1].map(|n| f.min(sides[n].left(f), width as i64));
        // No coordinate is merged that the other side's next block could precede.
        let limits = [0, 1].map(|n| {
            let last = f.add(f.get(sides[n].cursor), width as i64 - 1);
            let last = f.cast(sides[n].coordinates.get(f, last), Kind::I32);
            f.select(f.less(f.int(width as i64), sides[n].left(f)), last, IDLE)
        });
        let [(a, passed_a), (b, passed_b)] = [0, 1].map(|n| {
            let strip =
                Strip { overreads: true, ..Strip::new(f, shape.of(Kind::Bool), counts[n], 1) };
            let block = f.cast(sides[n].block(f, &strip), Kind::I32);
            let is_taken =
                f.and(strip.masks[0].unwrap_or(f.bool(true)), f.at_most(block, limits[1 - n]));
            let keys =
                f.or(f.shift_left(block, tag_bits), f.add(f.iota(shape), (n * width) as i64));
            (
                f.select(is_taken, keys, IDLE),
                f.cast(f.count_ones(f.mask_to_bits(is_taken)), Kind::I64),
            )
        });
        let keys = bitonic::merge(f, a, b);
        let neighbour = |step: usize| {
            let lanes: Vec<_> = (0..2 * width).map(|n| (n + step) % (2 * width)).collect();
            f.shuffle(keys, keys, &lanes)
        };
        let (before, coordinates) = (neighbour(2 * width - 1), f.shift_right(keys, tag_bits));
        let [repeats, is_repeated] = [before, neighbour(1)]
            .map(|other| f.equal(f.shift_right(other, tag_bits), coordinates));
        let is_second = f.not(f.equal(f.and(keys, width as i64), 0));

        let halves = |all: Value| {
            let half =
                |first: usize| f.shuffle(all, all, &(first..first + width).collect::<Vec<_>>());
            f.join(&[half(0), half(width)])
        };
        let strip = Strip::new(f, Type::vector(Kind::Bool, width, 2), f.add(passed_a, passed_b), 2);
        let last = f.cast(f.sub(extent, 1), Kind::I32);
        let (f, index) = (&f.in_strip(strip), At::Each(halves(f.min(coordinates, last)), None));
        let node = |side: &Side, has: Value, keys: Value| {
            let position = At::Picked(f.get(side.cursor), halves(f.and(keys, width as i64 - 1)));
            Some(guard(f, halves(has), (side.positions.at)(f, &position, &index)))
        };
        let nodes = vec![
            node(&sides[0], f.or(f.not(is_second), repeats), f.select(is_second, before, keys)),
            node(&sides[1], is_second, keys),
        ];
        let is_kept = halves(f.or(is_second, f.not(is_repeated)));
        (visit.body)(f, &index, guard(f, is_kept, (merge.combine)(f, &index, nodes)));
        sides.iter().zip([passed_a, passed_b]).for_each(|(side, count)| side.advance(f, count));
    };
    let has_blocks = || f.all(sides.iter().map(|side| side.has_block(f, width)));
    f.if_then(f.at_most(extent, IDLE >> tag_bits), || visit.repeat_while(f, has_blocks, step));
}
