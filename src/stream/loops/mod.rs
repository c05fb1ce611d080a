//! The loops that run a stream. The general one needs only the paper's fields; each of the others
//! is chosen by a capability, and has a file of its own.

pub(crate) mod banded;
mod counted;
mod equal_runs;
mod intersect;
mod interval;
mod jammed;
mod matched;
mod merged;
mod overlap;
mod probe;
mod selected;
mod unrolled;

pub(crate) use selected::LIST_BYTES;

use super::emit::context::Context;
use super::emit::lanes::At;
use super::ops::product::ProductStream;
use super::ops::sum::SumStream;
use super::{Distance, Indexed, Node, Stream};
use crate::ir::ids::LoopId;
use crate::ir::nest::Vectors;
use llvm_codegen::Value;

/// What to do with the entries of a stream.
#[derive(Clone, Copy)]
pub(crate) struct Visit<'a> {
    pub(crate) index: LoopId,
    /// Whether the body can take a strip.
    pub(crate) takes_lanes: bool,
    /// Whether the body only adds up what it gets, so that coordinates may fall or repeat.
    pub(crate) takes_any_order: bool,
    /// Whether the remaining entries no longer matter. A loop may ignore it.
    pub(crate) finished: Option<&'a dyn Fn() -> Value>,
    /// Gets each coordinate and node in order, or a strip of them. It may be emitted several times.
    pub(crate) body: &'a dyn Fn(&Context, &At, Node),
}

impl<'a> Visit<'a> {
    /// One that takes every entry in order, in lanes if the loop has them.
    pub(crate) fn new(index: LoopId, body: &'a dyn Fn(&Context, &At, Node)) -> Self {
        Self { index, takes_lanes: true, takes_any_order: false, finished: None, body }
    }

    fn vectors(self, f: &Context) -> Option<Vectors> {
        f.plan(self.index).vectors.filter(|_| self.takes_lanes)
    }

    /// Whether the condition holds, and the remaining entries still matter.
    fn goes_on(self, f: &Context, condition: Value) -> Value {
        self.finished.map_or(condition, |finished| f.and(condition, f.not(finished())))
    }

    fn repeat_while(self, f: &Context, condition: impl FnOnce() -> Value, body: impl FnOnce()) {
        f.while_loop(|| self.goes_on(f, condition()), body);
    }
}

/// Visits each entry of a stream that has not yet moved.
pub(crate) fn for_each(f: &Context, stream: &Stream, visit: Visit) {
    let plan = f.plan(visit.index);
    if let Some((slicing, positions)) = plan.sliced.and_then(|own| Some((own, stream.counted()?))) {
        return banded::in_bands(f, &positions, slicing, visit);
    }
    match (stream.counted().filter(|_| plan.fast), plan.jammed) {
        (Some(positions), Some(rows)) => jammed::in_groups(f, &positions, rows, visit),
        (Some(positions), None) => counted::count(f, &positions, visit),
        _ if plan.fast && stream.run(f, visit) => {}
        _ => step_through(f, &**stream, visit),
    }
}

/// As `for_each` over the body of a scope, but it may leave out the entries that fail the loop's filters.
pub(crate) fn for_each_passing(f: &Context, stream: &Stream, visit: Visit) {
    let has_filters = f.plan(visit.index).filters > 0 && f.strip().is_none();
    match f.list_address.filter(|_| has_filters).and_then(|list| Some((list, stream.counted()?))) {
        Some((list, positions)) => selected::select(f, &positions, list, visit),
        None => for_each(f, stream, visit),
    }
}

/// The general loop: the paper's, except that all the sides of a match move on together.
fn step_through(f: &Context, stream: &dyn Indexed, visit: Visit) {
    let step = || {
        let index = stream.index(f);
        let take = || {
            (visit.body)(f, &At::One(index), stream.value(f));
            stream.skip(f, f.add(index, 1), Distance::Near);
        };
        f.if_else(stream.ready(f), take, || stream.skip(f, index, Distance::Far));
    };
    visit.repeat_while(f, || stream.valid(f), step);
}

/// Runs a product by a faster loop than the general one, and returns whether it allows any.
pub(super) fn run_product(f: &Context, intersection: &ProductStream, visit: Visit) -> bool {
    probe::probe(f, intersection, visit) || intersect::intersect_pair(f, intersection, visit)
}

/// As `run_product`, for a sum. These loops repeat their body, so they serve only the innermost.
pub(super) fn run_sum(f: &Context, merge: &SumStream, visit: Visit) -> bool {
    f.plan(visit.index).innermost
        && (overlap::overlap(f, merge, visit) || interval::around_interval(f, merge, visit))
}
