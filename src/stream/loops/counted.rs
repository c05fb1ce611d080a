//! The loop over a known range of positions: one at a time, or in vector lanes with a masked tail.

use super::Visit;
use crate::plan::step::{Fit, Vectors};
use crate::stream::Counted;
use crate::stream::array::Array;
use crate::stream::context::Context;
use crate::stream::lanes::{At, Strip};
use llvm_codegen::{Kind, Type, Value};

/// How many entries ahead the rows that they select are asked for.
const PREFETCH_DISTANCE: i64 = 12;

pub(super) fn count(f: &Context, positions: &Counted, visit: Visit) {
    match visit.vectors(f) {
        Some(vectors) => in_strips(f, positions, vectors, visit),
        None => one_by_one(f, positions, visit),
    }
}

fn one_by_one(f: &Context, positions: &Counted, visit: Visit) {
    let entry_at = |position| {
        let index =
            At::One(positions.coordinates.map_or(position, |stored| stored.get(f, position)));
        ((positions.at)(f, &At::One(position), &index), index)
    };
    let selects_rows = !f.plan(visit.index).innermost || f.strip().is_some();
    let cursor = f.variable(positions.start);
    let step = || {
        if let Some(stored) = positions.coordinates.filter(|_| selects_rows) {
            // Past the fibre's end are the next fibre's entries, which are wanted as soon.
            let ahead = f.min(f.add(f.get(cursor), PREFETCH_DISTANCE), f.sub(stored.limit, 1));
            entry_at(ahead).0.prefetch(f, visit.index);
        }
        let (node, index) = entry_at(f.get(cursor));
        (visit.body)(&index, node);
        f.set(cursor, f.add(f.get(cursor), 1));
    };
    visit.repeat_while(f, || f.less(f.get(cursor), positions.end), step);
}

fn in_strips(f: &Context, positions: &Counted, vectors: Vectors, visit: Visit) {
    let (cursor, end) = (f.variable(positions.start), positions.end);
    let pass = |registers, masked| {
        let (first, shape) = (f.get(cursor), Type::vector(Kind::Bool, vectors.lanes, registers));
        let width = f.int(shape.width() as i64);
        let count = if masked == 0 { width } else { f.min(f.sub(end, first), width) };
        let strip = Strip::new(f, shape, count, masked);
        f.in_strip(strip.clone(), || {
            let index = positions.coordinates.map_or(At::Run(first), |stored| {
                let scalars = vectors.gathers.then(|| each_coordinate(f, stored, first, &strip));
                let vector = strip.load(f, stored.kind(), stored.address_of(f, first), false);
                At::Each(vector, scalars.map(Into::into))
            });
            (visit.body)(&index, (positions.at)(f, &At::Run(first), &index));
        });
        f.set(cursor, f.add(first, width));
    };
    let is_whole = positions.coordinates.is_none()
        && f.known(positions.start) == Some(0)
        && f.same(end, f.window(visit.index).extent);
    match vectors.fit {
        Fit::Exact if is_whole => return pass(vectors.registers, 0),
        Fit::LastMasked if is_whole => return pass(vectors.registers, 1),
        _ => {}
    }
    // Stored fibres are short and irregular. Always ending with the tail keeps its branch predictable.
    let tail = if vectors.fit == Fit::Long { 1 } else { vectors.registers };
    let is_stored = positions.coordinates.is_some() && tail == vectors.registers;
    let needed = (vectors.lanes * vectors.registers + usize::from(is_stored)) as i64;
    let has_strip = || f.at_most(f.add(f.get(cursor), needed), end);
    visit.repeat_while(f, has_strip, || pass(vectors.registers, 0));
    let has_more = || f.less(f.get(cursor), end);
    match tail == vectors.registers {
        true => f.if_then(f.and(has_more(), f.not((visit.finished)())), || pass(tail, tail)),
        false => visit.repeat_while(f, has_more, || pass(tail, tail)),
    }
}

/// The coordinate of each lane. Idle lanes take those of later fibres, while the array has any.
fn each_coordinate(f: &Context, stored: Array, first: Value, strip: &Strip) -> Vec<Value> {
    let lanes = || 0..strip.shape.width();
    let in_order = || lanes().map(|n| stored.get(f, f.add(first, n as i64))).collect();
    if !lanes().any(|n| strip.may_idle(n)) {
        return in_order();
    }
    let coordinates: Vec<_> = lanes().map(|_| f.variable(f.int(0))).collect();
    let set = |values: Vec<Value>| coordinates.iter().zip(values).for_each(|(&c, v)| f.set(c, v));
    let repeating_last = || lanes().map(|n| stored.get(f, At::Run(first).lane(f, n))).collect();
    let passes_limit = f.less(stored.limit, f.add(first, lanes().len() as i64));
    f.if_rarely_else(passes_limit, || set(repeating_last()), || set(in_order()));
    coordinates.into_iter().map(|coordinate| f.get(coordinate)).collect()
}
