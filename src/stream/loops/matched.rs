//! Intersects two stored fibres a vector at a time, with no branch that depends on their coordinates. The lanes
//! are the first side's entries, and are absent where the second has no match.

use super::Visit;
use super::equal_runs::{Side, common_kind};
use crate::ir::nest::Fit;
use crate::stream::adapters::guard::guard;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::{At, Strip};
use crate::stream::ops::product::ProductStream;
use llvm_codegen::{Kind, Type, Value};

/// Visits the entries while the loop `pays` and both sides can read a whole vector. Returns whether it has any such loop.
pub(super) fn match_lanes(
    f: &Context,
    (intersection, sides): (&ProductStream, &[Side; 2]),
    pays: Value,
    visit: Visit,
) -> bool {
    let can_overread = sides.iter().all(|side| side.coordinates.constant);
    let Some(vectors) = visit.vectors(f).filter(|own| own.fit == Fit::Matched && can_overread)
    else {
        return false;
    };
    let ([a, b], kind) = (sides, common_kind(sides));
    let shape = Type::vector(Kind::Bool, vectors.lanes, 1);
    let step = || {
        let counts = [a, b].map(|side| f.min(side.left(f), shape.width() as i64));
        let strips =
            counts.map(|count| Strip { overreads: true, ..Strip::new(f, shape, count, 1) });
        let blocks = [0, 1].map(|n| sides[n].block(f, &strips[n]));
        let nth =
            |side: &Side, n| f.cast(side.coordinates.get(f, f.add(f.get(side.cursor), n)), kind);
        // Idle lanes of the second side may match too, but only after any live one.
        let none = f.constant(shape.of(kind), shape.width() as u128);
        let picks = (0..shape.width()).rev().fold(none, |picks, n| {
            let is_equal = f.equal(f.cast(blocks[0], kind), nth(b, f.int(n as i64)));
            f.select(is_equal, f.constant(shape.of(kind), n as u128), picks)
        });
        let is_matched = f.less(picks, f.cast(counts[1], kind));
        // Each side passes all that the other's block could have matched.
        let passed = [0, 1].map(|n| {
            let last = nth(&sides[1 - n], f.sub(counts[1 - n], 1));
            let is_live = strips[n].masks[0].unwrap_or(f.bool(true));
            f.count_ones(f.mask_to_bits(f.and(f.at_most(f.cast(blocks[n], kind), last), is_live)))
        });
        let (f, index) = (&f.in_strip(strips[0].clone()), At::Each(blocks[0], None));
        let picks = f.and(picks, shape.width() as i64 - 1);
        let positions = [At::Run(f.get(a.cursor)), At::Picked(f.get(b.cursor), picks)];
        let nodes =
            sides.iter().zip(&positions).map(|(side, at)| (side.positions.at)(f, at, &index));
        let node = (intersection.combine)(f, &index, nodes.collect());
        (visit.body)(f, &index, guard(f, is_matched, node));
        sides.iter().zip(passed).for_each(|(side, count)| side.advance(f, count));
    };
    let has_blocks = || f.all(sides.iter().map(|side| side.has_block(f, shape.width())));
    f.if_then(pays, || visit.repeat_while(f, has_blocks, step));
    true
}
