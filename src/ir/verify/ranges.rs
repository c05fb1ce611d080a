//! When a loop can be cut into ranges, for threads to run apart.

use crate::ir::ids::LoopId;
use crate::ir::nest::Nest;
use crate::ir::term::{Op, Term};

/// Whether the results of a loop's ranges can be joined or added into the whole. Any loop but the outermost
/// is cut only within one coordinate of that one.
pub(crate) fn is_divisible(nest: &Nest, index: LoopId) -> bool {
    let (store, is_outermost) = (&nest.store, index == LoopId::OUTERMOST);
    let is_selected = nest.body.any(&|term| term.op == Op::Top && term.indices[0] == index);
    match store.ordered_levels() {
        _ if is_selected
            || (nest.algebra.needs_order && store.levels.iter().all(|level| level.0 != index)) =>
        {
            false
        }
        0 => {
            let own = if is_outermost { store.loops() } else { store.scattered };
            own.contains(index) || is_linear_in(&nest.body, index)
        }
        _ if is_outermost => store.levels[0].0 == index || is_workspace_over(&nest.body, index),
        1 => false,
        _ => store.levels[1].0 == index && !nest.body.any(&Term::is_workspace),
    }
}

/// Whether the term is a workspace that sums over the index, or a multiple of one.
fn is_workspace_over(term: &Term<LoopId>, index: LoopId) -> bool {
    match term.op {
        Op::Workspace(_) => term.indices.contains(&index),
        Op::Product => term.args.iter().any(|arg| is_workspace_over(arg, index)),
        _ => false,
    }
}

/// Whether the term is the sum of what it is over each range of a contracted index.
pub(super) fn is_linear_in(term: &Term<LoopId>, index: LoopId) -> bool {
    match term.op {
        Op::Contract(_) if term.indices.contains(&index) => true,
        Op::Contract(_) | Op::Product => term.args.iter().any(|arg| is_linear_in(arg, index)),
        _ => false,
    }
}
