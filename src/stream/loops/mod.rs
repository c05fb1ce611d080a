//! The loops that run a stream. The general one needs only the paper's fields; each of the others
//! is chosen by a capability, and has a file of its own.

mod counted;
mod equal_runs;
mod interval;
mod overlap;
mod pair;
mod probe;
pub(crate) mod schedule;
mod stacked;

use super::context::Context;
use super::lanes::At;
use super::product::Intersection;
use super::union::Merge;
use super::{Distance, Indexed, Node, Stream};
use crate::stream::ranks::Index;
use llvm_codegen::Value;
use schedule::Vectors;

/// What to do with the entries of a stream.
#[derive(Clone, Copy)]
pub(crate) struct Visit<'a> {
    pub(crate) index: Index,
    /// Whether the body can take a strip.
    pub(crate) takes_lanes: bool,
    /// Whether the body only adds up what it gets, so that coordinates may fall or repeat.
    pub(crate) takes_any_order: bool,
    /// Whether the remaining entries no longer matter. A loop may ignore it.
    pub(crate) finished: &'a dyn Fn() -> Value,
    /// Gets each coordinate and node in order, or a strip of them. It may be emitted several times.
    pub(crate) body: &'a dyn Fn(&At, Node),
}

impl Visit<'_> {
    /// Vector loops do not nest.
    fn vectors(self, f: &Context) -> Option<Vectors> {
        f.plan(self.index).vectors.filter(|_| self.takes_lanes && f.strip().is_none())
    }

    fn repeat_while(self, f: &Context, condition: impl FnOnce() -> Value, body: impl FnOnce()) {
        f.while_loop(|| f.and(condition(), f.not((self.finished)())), body);
    }
}

/// Visits each entry of a stream that has not yet moved.
pub(crate) fn for_each(f: &Context, stream: &Stream, visit: Visit) {
    match (stream.counted(), f.plan(visit.index).stacked) {
        (Some(positions), Some(stack)) => stacked::in_stacks(f, &positions, stack, visit),
        (Some(positions), None) => counted::count(f, &positions, visit),
        _ if stream.run(f, visit) => {}
        _ => step_through(f, &**stream, visit),
    }
}

/// The paper's loop, except that all the sides of a match move on together.
fn step_through(f: &Context, stream: &dyn Indexed, visit: Visit) {
    let step = || {
        let index = stream.index(f);
        let take = || {
            (visit.body)(&At::One(index), stream.value(f));
            stream.seek(f, f.add(index, 1), Distance::Near);
        };
        f.if_else(stream.ready(f), take, || stream.seek(f, index, Distance::Far));
    };
    visit.repeat_while(f, || stream.valid(f), step);
}

/// Runs an intersection by a faster loop than the general one, if it allows any.
pub(super) fn intersect(f: &Context, intersection: &Intersection, visit: Visit) -> bool {
    probe::probe(f, intersection, visit) || pair::intersect_pair(f, intersection, visit)
}

/// As `intersect`, for a union. These loops repeat their body, so they serve only the innermost.
pub(super) fn unite(f: &Context, merge: &Merge, visit: Visit) -> bool {
    f.plan(visit.index).innermost
        && (overlap::overlap(f, merge, visit) || interval::around_interval(f, merge, visit))
}
