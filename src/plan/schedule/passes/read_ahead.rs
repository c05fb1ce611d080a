//! Has a long sum prefetch a dense operand that it reads from memory in order, as the hardware stops at each page.

use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::nest::{Fit, Scope};
use crate::ir::term::{Op, Term};
use crate::ir::uses::Uses;
use crate::plan::candidate::Candidate;

const DISTANCE_BYTES: usize = 8192;

pub(super) fn run(kernel: &mut Candidate, machine: &Machine) -> bool {
    let nest = &kernel.nest;
    let chosen = |scope: Scope| {
        let index = scope.loop_for_lanes().filter(|_| scope.reduction.is_some())?;
        let (plan, uses) = (nest.loops[index], Uses::of(nest, scope.body, index));
        let bytes_in_order = |term: &Term<LoopId>| {
            let profile = &kernel.sources[term.as_read()?.tensor].profile;
            let is_in_order = term.indices.is_sorted() && term.indices.last() == Some(&index);
            let bytes = profile.entries() * profile.layout.size() as f64;
            (is_in_order && 2.0 * bytes >= machine.last_cache_bytes as f64)
                .then(|| profile.layout.size())
        };
        let is_long = plan.innermost && plan.vectors.is_some_and(|own| own.fit == Fit::Long);
        let is_plain =
            uses.stored == 0 && !scope.body.any(&|term| matches!(term.op, Op::Subscript(_)));
        let size = scope.body.find_all(|_| true).into_iter().find_map(bytes_in_order)?;
        (is_long && is_plain).then_some((index, DISTANCE_BYTES / size.max(1)))
    };
    let chosen: Vec<_> = nest.scopes().filter_map(chosen).collect();
    chosen
        .iter()
        .for_each(|&(index, distance)| kernel.nest.loops[index].reads_ahead = Some(distance));
    !chosen.is_empty()
}
