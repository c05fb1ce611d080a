//! The loop over a known range of positions: one at a time, or in vector lanes with a masked tail.

use super::{Visit, unrolled};
use crate::ir::nest::{Fit, Vectors};
use crate::stream::Counted;
use crate::stream::emit::array::{Array, LOOK_AHEAD};
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::{At, Strip};
use llvm_codegen::{Kind, Type, Value};

pub(super) fn count(f: &Context, positions: &Counted, visit: Visit) {
    if !visit.takes_any_order && positions.coordinates.is_some_and(|c| !c.is_sorted) {
        f.fault("coordinates that may be out of order were written in order");
    }
    match f.plan(visit.index).unrolled.and_then(|length| Some((length, f.doubled()?))) {
        Some((length, f)) => f.if_rarely_else(
            f.not(f.equal(f.sub(positions.end, positions.start), length as i64)),
            || of_any_length(&f, positions, visit),
            || unrolled::unroll(&f, positions, length, visit),
        ),
        None => of_any_length(f, positions, visit),
    }
}

fn of_any_length(f: &Context, positions: &Counted, visit: Visit) {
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
    if positions.is_single {
        let has_entry = f.less(positions.start, positions.end);
        return f.if_then(has_entry, || take_one(f, positions, positions.start, visit));
    }
    let cursor = f.variable(positions.start);
    let step = || {
        take_one(f, positions, f.get(cursor), visit);
        f.set(cursor, f.add(f.get(cursor), 1));
    };
    visit.repeat_while(f, || f.less(f.get(cursor), positions.end), step);
}

/// Visits the entry at a position, after asking for the rows that a later one selects.
pub(super) fn take_one(f: &Context, positions: &Counted, position: Value, visit: Visit) {
    let plan = f.plan(visit.index);
    let distance = plan.looks_ahead.map(|entries| entries as i64);
    let ahead = match positions.coordinates.filter(|_| !plan.innermost || f.strip().is_some()) {
        // Past the fibre's end are the next fibre's entries, which are wanted as soon.
        Some(stored) => Some((distance.unwrap_or(LOOK_AHEAD), stored.limit)),
        None => distance.map(|distance| (distance, positions.end)),
    };
    if let Some((distance, end)) = ahead {
        let later = f.min(f.add(position, distance), f.sub(end, 1));
        positions.entry_at(f, later).1.prefetch(f, visit.index);
    }
    let (index, node) = positions.entry_at(f, position);
    (visit.body)(f, &index, node);
}

/// Visits the strip at a position, of which all but the last `masked` registers are live.
pub(super) fn take_strip(
    f: &Context,
    positions: &Counted,
    (first, count): (Value, Value),
    (vectors, masked): (Vectors, usize),
    visit: Visit,
) {
    let shape = Type::vector(Kind::Bool, vectors.lanes, vectors.registers);
    let overreads = positions.coordinates.is_some_and(|stored| stored.constant);
    let strip = Strip { overreads, ..Strip::new(f, shape, count, masked) };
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
    if let Some(stored) = positions.coordinates.filter(|array| array.large) {
        // The hardware asks too late for the coordinates and values that follow.
        stored.read_ahead(f, first);
        node.prefetch(f, visit.index);
    }
    if let (None, Some(distance), 0) =
        (positions.coordinates, f.plan(visit.index).reads_ahead, masked)
    {
        let later = At::Run(f.add(first, distance as i64));
        (positions.at)(f, &later, &later).prefetch(f, visit.index);
    }
    (visit.body)(f, &index, node);
}

/// Visits what is left of a stored fibre from a position on, which is at most one strip.
pub(super) fn take_last_strip(
    f: &Context,
    positions: &Counted,
    (stored, first): (Array, Value),
    vectors: Vectors,
    visit: Visit,
) {
    let left = (first, f.sub(positions.end, first));
    f.if_rarely_else(
        stored.is_overrun(f, first, vectors.lanes * vectors.registers),
        || one_by_one(f, &Counted { start: first, ..positions.clone() }, visit),
        || take_strip(f, positions, left, (vectors, vectors.registers), visit),
    );
}

fn in_strips(f: &Context, positions: &Counted, vectors: Vectors, visit: Visit) {
    let (cursor, end) = (f.variable(positions.start), positions.end);
    // `is_last` says that no more than one strip is left.
    let pass = |registers, masked, is_last| {
        let (first, width) = (f.get(cursor), f.int((vectors.lanes * registers) as i64));
        let count = match (masked, is_last) {
            (0, _) => width,
            (_, true) => f.sub(end, first),
            (_, false) => f.min(f.sub(end, first), width),
        };
        take_strip(f, positions, (first, count), (Vectors { registers, ..vectors }, masked), visit);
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
        take_last_strip(f, positions, (stored, f.get(cursor)), vectors, visit);
    });
}
