//! Gives a short inner loop straight-line code for the length that it nearly always has.

use super::vectorise::works_by_lane;
use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::nest::Scope;
use crate::ir::term::Term;
use crate::ir::uses::Uses;
use crate::plan::candidate::Candidate;

/// The most copies of a body, and the most leaves in one.
const MOST_COPIES: usize = 8;
const MOST_LEAVES: usize = 12;
/// A dense loop is unrolled only if it starts this often, as each extent then has its own code.
const LEAST_STARTS: f64 = 16384.0;

pub(super) fn run(kernel: &mut Candidate, _: &Machine) -> bool {
    let nest = &kernel.nest;
    if nest.slicing().is_some() || nest.inlines_math || works_by_lane(kernel, None) {
        return false;
    }
    let scopes = nest.scopes().filter(|scope| scope.loop_for_lanes().is_some());
    let chosen: Vec<_> = scopes.filter_map(|scope| unrolled(kernel, scope)).collect();
    chosen.iter().for_each(|&(index, length)| kernel.nest.loops[index].unrolled = Some(length));
    !chosen.is_empty()
}

/// The last loop of a scope that repeats, and its usual length.
fn unrolled(kernel: &Candidate, scope: Scope) -> Option<(LoopId, usize)> {
    let (nest, body) = (&kernel.nest, scope.body);
    let index = scope.loops.iter().filter(|&index| !body.has_one_coordinate(index)).last()?;
    let (plan, uses) = (nest.loops[index], Uses::of(nest, body, index));
    let is_plain = plan.fast && plan.filters == 0 && !(plan.scans || plan.stops || uses.nested);
    if !is_plain || nest.loops[index.previous()?].flat || body.leaves() > MOST_LEAVES {
        return None;
    }
    let length = match uses.stored {
        0 if plan.vectors.is_none() => {
            let starts: f64 = kernel.extents.values().take(index.0).map(|own| own.size).product();
            kernel.extents[index].exact().filter(|_| starts >= LEAST_STARTS)?
        }
        1 if !body.any(&|term| term.is_workspace() && term.has(index)) => body
            .find_all(|term| term.indices.last() == Some(&index))
            .into_iter()
            .find_map(|term| usual_length(kernel, term))?,
        _ => return None,
    };
    (length <= MOST_COPIES * plan.strip_width()).then_some((index, length))
}

fn usual_length(kernel: &Candidate, term: &Term<LoopId>) -> Option<usize> {
    let read = term.as_read().filter(|read| !read.probed)?;
    kernel.sources[read.tensor].profile.operand.usual_length.map(usize::from)
}
