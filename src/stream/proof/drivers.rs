//! The ways in which a node is used. Each reports what it sees to the prover.

use super::program::{INDEX, any, ask, tell};
use crate::ir::nest::Reach;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::levels::sliced::Slice;
use crate::stream::loops::{Visit, for_each};
use crate::stream::ops::contract::Contract;
use crate::stream::{Distance, Nested, Node, Stream, enter, hoist, open};
use crate::tensor::slices::SLICE;
use llvm_codegen::{Kind, Value};

fn stream_of(f: &Context, node: &Node) -> Stream {
    open(f, node, INDEX, f.window(INDEX))
}

/// Reports one lane of an entry, after some other values.
fn report(f: &Context, name: &str, before: &[Value], entry: &Entry, lane: usize) {
    let fields = [entry.present, entry.value(f)[0], f.bool(entry.padded)];
    tell(f, name, &[before, &fields.map(|field| f.lane(field, lane))].concat());
}

/// Any number of skips of any kind, with every other method called between them.
pub(super) fn laws(f: &Context, node: &Node) {
    let stream = stream_of(f, node);
    let report_state = |name| tell(f, name, &[stream.valid(f), stream.index(f), stream.ready(f)]);
    let is_full = f.bool(stream.reach() == Reach::Full);
    tell(f, "laws.opened", &[stream.index(f), stream.bound(f), is_full]);
    let step = || {
        report_state("laws.state");
        let wanted = ask(f, "laws.wanted", &[], Kind::Bool);
        report(f, "laws.taken", &[wanted], &stream.value(f).entry(f, wanted), 0);
        if stream.reach() != Reach::Cursor {
            let at = ask(f, "laws.coordinate", &[], Kind::I64);
            let wanted = ask(f, "laws.wanted_at", &[at], Kind::Bool);
            let entry = stream.locate(f, &At::One(at)).unwrap().entry(f, wanted);
            report(f, "laws.located", &[at, wanted], &entry, 0);
        }
        let target = ask(f, "laws.target", &[], Kind::I64);
        let skip = |distance| stream.skip(f, target, distance);
        f.if_else(any(f, Kind::Bool), || skip(Distance::Near), || skip(Distance::Far));
        report_state("laws.moved");
    };
    f.while_loop(|| any(f, Kind::Bool), step);
}

pub(super) fn laws_once_hoisted(f: &Context, node: &Node) {
    laws(f, &hoist(f, node, f.window(INDEX).enabled));
}

/// The laws of the node as `enter` prepares it, by unguarding and hoisting.
pub(super) fn laws_once_entered(f: &Context, node: &Node) {
    let ran = f.variable(f.bool(false));
    let always = enter(f, node, |node| {
        laws(f, node);
        f.set(ran, f.bool(true));
    });
    tell(f, "result.entered", &[f.get(ran), f.bool(always)]);
}

/// The entry of a node that has no index.
pub(super) fn entry(f: &Context, node: &Node) {
    let wanted = any(f, Kind::Bool);
    report(f, "result.entry", &[wanted], &node.entry(f, wanted), 0);
}

/// The loop that the plan chooses, with a body that reports each lane.
pub(super) fn visits(f: &Context, node: &Node) {
    visit_all(f, node, f.bool(true));
}

pub(super) fn visits_if_wanted(f: &Context, node: &Node) {
    visit_all(f, node, any(f, Kind::Bool));
}

fn visit_all(f: &Context, node: &Node, wanted: Value) {
    let body = |f: &Context, at: &At, node: Node| {
        let (entry, indices) = (node.entry(f, wanted), at.value(f, Kind::I64));
        for n in 0..f.strip().map_or(1, |strip| strip.shape.width()) {
            let live = f.strip().map_or(f.bool(true), |strip| strip.is_live(f, n));
            let before = [live, wanted, at.lane(f, n), f.lane(indices, n)];
            report(f, "visits.entry", &before, &entry, n);
        }
    };
    for_each(f, &stream_of(f, node), Visit::new(INDEX, &body));
    tell(f, "visits.end", &[]);
}

/// The loop along the fibres of a slice, with a body that reports whichever lane the prover names.
pub(super) fn visits_in_one_lane(f: &Context, node: &Node) {
    let lane = ask(f, "a.lane", &[], Kind::I64);
    let chosen = |of: &dyn Fn(usize) -> Value| {
        (1..SLICE).fold(of(0), |other, n| f.select(f.equal(lane, n as i64), of(n), other))
    };
    let body = |f: &Context, at: &At, node: Node| {
        let (entry, indices) = (node.entry(f, f.bool(true)), at.value(f, Kind::I64));
        let [in_vector, present, value] =
            [indices, entry.present, entry.value(f)[0]].map(|all| chosen(&|n| f.lane(all, n)));
        let before = [f.bool(true), f.bool(true), chosen(&|n| at.lane(f, n)), in_vector];
        report(
            f,
            "visits.entry",
            &before,
            &Entry { present, value: Some(vec![value]), ..entry },
            0,
        );
    };
    for_each(f, &stream_of(f, node), Visit::new(INDEX, &body));
    tell(f, "visits.end", &[]);
}

/// A sliced loop, with a body that reports each slice and its fibres.
pub(super) fn slices(f: &Context, node: &Node) {
    let stream = stream_of(f, node);
    let positions = stream.counted().unwrap();
    tell(f, "bands.range", &[positions.start, positions.end]);
    let body = |f: &Context, at: &At, node: Node| {
        let Slice { kind, ref fibres, length, coordinates, values } = *f.slice().unwrap();
        tell(f, "bands.slice", &[f.int(kind as i64), length, coordinates, values]);
        let (entry, indices) = (node.entry(f, f.bool(true)), at.value(f, Kind::I64));
        for n in 0..kind.fibres() {
            let before = [f.int(n as i64), fibres.lane(f, n), at.lane(f, n), f.lane(indices, n)];
            report(f, "bands.lane", &before, &entry, n);
        }
    };
    for_each(f, &stream, Visit::new(INDEX, &body));
    tell(f, "bands.done", &[]);
}

/// A jammed loop, with a body that reports its rows.
pub(super) fn rows(f: &Context, node: &Node) {
    let body = |f: &Context, at: &At, _| match at {
        At::Rows(rows) => tell(f, "visits.rows", rows),
        _ => f.fault("the loop is not jammed"),
    };
    for_each(f, &stream_of(f, node), Visit::new(INDEX, &body));
    tell(f, "visits.end", &[]);
}

pub(super) fn contraction(f: &Context, node: &Node) {
    let (sum, wanted) = (Contract { index: INDEX, body: node.clone() }, any(f, Kind::Bool));
    let total = sum.entry(f, wanted);
    let window = f.window(INDEX);
    match node.indices().is_empty().then_some(window).or_else(|| node.narrow(f, INDEX, window)) {
        Some(range) => {
            let known = [wanted, f.bool(f.algebra.idempotent), range.from, range.to];
            report(f, "result.multiple", &known, &total, 0);
        }
        None => report(f, "result.total", &[wanted], &total, 0),
    }
}

pub(super) fn contraction_once_hoisted(f: &Context, node: &Node) {
    let (sum, enabled) = (Contract { index: INDEX, body: node.clone() }, f.window(INDEX).enabled);
    let total = sum.hoist(f, enabled).unwrap().entry(f, enabled);
    report(f, "result.total", &[enabled], &total, 0);
}

/// The positions of a stream that is read from arrays.
pub(super) fn positions(f: &Context, node: &Node) {
    let counted = stream_of(f, node).counted().unwrap();
    let coordinates = counted.coordinates.unwrap();
    tell(f, "result.fibre", &[coordinates.address, counted.start, counted.end]);
    let position = any(f, Kind::I64);
    f.if_then(f.and(f.at_most(counted.start, position), f.less(position, counted.end)), || {
        let index = coordinates.get(f, position);
        let entry = (counted.at)(f, &At::One(position), &At::One(index)).entry(f, f.bool(true));
        report(f, "result.fibre_entry", &[position, index], &entry, 0);
    });
}
