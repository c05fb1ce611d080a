//! The loop over a known range of positions: one at a time, or in vector lanes with a masked tail.

use super::Visit;
use crate::ir::nest::{Fit, Vectors};
use crate::stream::emit::array::{Array, LOOK_AHEAD, READ_AHEAD};
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::{At, Strip};
use crate::stream::{Counted, Node};
use llvm_codegen::{Kind, Type, Value};

pub(super) fn count(f: &Context, positions: &Counted, visit: Visit) {
    if !visit.takes_any_order && positions.coordinates.is_some_and(|c| !c.is_sorted) {
        f.fault("coordinates that may be out of order were written in order");
    }
    let Some(vectors) = visit.vectors(f) else { return one_by_one(f, positions, visit) };
    let Counted { start, end, coordinates, .. } = *positions;
    let part = |start, end| Counted { start, end, ..positions.clone() };
    let Some([from, to]) =
        coordinates.is_none().then(|| f.interior(visit.index, [start, end])).flatten()
    else {
        return in_strips(f, positions, vectors, visit);
    };
    one_by_one(f, &part(start, from), visit);
    in_strips(f, &part(from, to), vectors, visit);
    one_by_one(f, &part(to, end), visit);
}

fn one_by_one(f: &Context, positions: &Counted, visit: Visit) {
    let entry_at = |position| {
        let index = At::One(
            positions.coordinates.map_or(position, |stored| stored.get_checked(f, position)),
        );
        ((positions.at)(f, &At::One(position), &index), index)
    };
    let selects_rows = !f.plan(visit.index).innermost || f.strip().is_some();
    let cursor = f.variable(positions.start);
    let step = || {
        if let Some(stored) = positions.coordinates.filter(|_| selects_rows) {
            // Past the fibre's end are the next fibre's entries, which are wanted as soon.
            let ahead = f.min(f.add(f.get(cursor), LOOK_AHEAD), f.sub(stored.limit, 1));
            entry_at(ahead).0.prefetch(f, visit.index);
        } else if f.plan(visit.index).looks_ahead {
            let ahead = f.min(f.add(f.get(cursor), LOOK_AHEAD / 2), f.sub(positions.end, 1));
            entry_at(ahead).0.prefetch(f, visit.index);
        }
        let (node, index) = entry_at(f.get(cursor));
        (visit.body)(f, &index, node);
        f.set(cursor, f.add(f.get(cursor), 1));
    };
    visit.repeat_while(f, || f.less(f.get(cursor), positions.end), step);
}

/// Asks for the coordinates and values well past a strip, which the hardware does too late.
fn read_ahead(f: &Context, stored: Array, position: Value, node: &Node, visit: Visit) {
    f.prefetch(stored.address_of(f, f.add(position, READ_AHEAD)));
    node.prefetch(f, visit.index);
}

fn in_strips(f: &Context, positions: &Counted, vectors: Vectors, visit: Visit) {
    let (cursor, end) = (f.variable(positions.start), positions.end);
    // `is_last` says that no more than one strip is left.
    let pass = |registers, masked, is_last| {
        let (first, shape) = (f.get(cursor), Type::vector(Kind::Bool, vectors.lanes, registers));
        let width = f.int(shape.width() as i64);
        let left = f.sub(end, first);
        let count = if masked == 0 {
            width
        } else if is_last {
            left
        } else {
            f.min(left, width)
        };
        let overreads = positions.coordinates.is_some_and(|stored| stored.constant);
        let strip = Strip { overreads, ..Strip::new(f, shape, count, masked) };
        {
            let f = &f.in_strip(strip.with_rows(f.rows(visit.index)));
            let index = positions.coordinates.map_or(At::Run(first), |stored| {
                if !(vectors.gathers && (overreads || masked == 0)) {
                    return At::Each(stored.get_strip(f, &strip, first), None);
                }
                // Coordinates that are wanted in scalar registers cost least to check there.
                let vector = Array { largest: None, ..stored }.get_strip(f, &strip, first);
                At::Each(vector, Some(stored.get_lanes(f, first, shape.width()).into()))
            });
            let node = (positions.at)(f, &At::Run(first), &index);
            if let Some(stored) = positions.coordinates.filter(|array| array.large && masked == 0) {
                read_ahead(f, stored, first, &node, visit);
            }
            (visit.body)(f, &index, node);
        }
        f.set(cursor, f.add(first, width));
    };
    let is_whole = positions.coordinates.is_none()
        && f.known(positions.start) == Some(0)
        && f.same(end, f.window(visit.index).extent);
    match vectors.fit {
        Fit::Exact if is_whole => return pass(vectors.registers, 0, true),
        Fit::LastMasked if is_whole => return pass(vectors.registers, 1, true),
        _ => {}
    }
    let has_more_than = |count: usize| f.less(f.add(f.get(cursor), count as i64), end);
    let width = vectors.lanes * vectors.registers;
    let Some(stored) = positions.coordinates else {
        let tail = if vectors.fit == Fit::Long { 1 } else { vectors.registers };
        visit.repeat_while(f, || has_more_than(width - 1), || pass(vectors.registers, 0, false));
        return visit.repeat_while(
            f,
            || has_more_than(0),
            || pass(tail, tail, tail == vectors.registers),
        );
    };
    // Stored fibres are short and irregular. Always ending with one masked strip, even a full one,
    // leaves a single branch that depends on the length.
    visit.repeat_while(f, || has_more_than(width), || pass(vectors.registers, 0, false));
    f.if_then(visit.goes_on(f, has_more_than(0)), || {
        f.if_rarely_else(
            stored.is_overrun(f, f.get(cursor), width),
            || one_by_one(f, &Counted { start: f.get(cursor), ..positions.clone() }, visit),
            || pass(vectors.registers, vectors.registers, true),
        );
    });
}
