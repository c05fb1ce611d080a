//! When a loop can take the fibres of a prepared tensor in no order, and several at once.

use crate::ir::ids::{InputId, LoopId};
use crate::ir::nest::{Loop, Nest};
use crate::ir::term::{Op, Term};

/// The loop that could, and the input whose fibres it runs through. The nest must add up each fibre of its only
/// sparse read into a cell of its own, and select nothing but dense values with either index.
pub(crate) fn sliceable(nest: &Nest) -> Option<(LoopId, InputId)> {
    let is_sparse = |term: &Term<LoopId>| {
        term.as_read().is_some_and(|read| nest.inputs[read.tensor].ordered_levels() > 0)
    };
    let [term] = nest.body.find_all(is_sparse)[..] else { return None };
    let (read, store) = (term.as_read()?, &nest.store);
    let input = &nest.inputs[read.tensor];
    let (rows, along) = match term.indices[..] {
        [rows, along] if !nest.loops[rows].flat => (rows, along),
        [outer, rows, along] if nest.loops[outer].flat => (rows, along),
        _ => return None,
    };
    let has_cells = match store.ordered_levels() {
        0 => rows == LoopId::OUTERMOST,
        ordered => store.pattern == Some(read.tensor) && ordered == store.levels.len(),
    };
    let is_plain = |term: &Term<LoopId>| match &term.op {
        Op::Read(_) => is_sparse(term) || !(term.has(rows) && term.has(along)),
        Op::Contract(_) => term.indices == [along] && drives(&term.args[0], &is_sparse),
        Op::Pointwise(pointwise) => pointwise.test.is_none(),
        Op::Constant(_) | Op::Product | Op::Sum => true,
        _ => false,
    };
    let runs_whole = |plan: &Loop| {
        let skips = plan.scans || plan.stops || plan.filters > 0;
        plan.fast && plan.split.is_none() && plan.jammed.is_none() && !skips
    };
    let fits = nest.loops.len() == term.indices.len()
        && nest.loops.values().all(runs_whole)
        && nest.loops[rows].vectors.is_none()
        && input.levels[along.0].is_compressed()
        && (!read.probed && input.check.is_none())
        && (has_cells && store.scattered.is_empty() && store.loops().last() == Some(rows))
        && store.levels.len() == along.0
        && (input.levels[rows.0].is_dense() || drives(&nest.body, &is_sparse))
        && !nest.body.any(&|term| !is_plain(term));
    fits.then_some((rows, read.tensor))
}

/// Whether the term's stream is that of the sparse read in it, with the rest looked up.
fn drives(term: &Term<LoopId>, is_sparse: &impl Fn(&Term<LoopId>) -> bool) -> bool {
    is_sparse(term)
        || ((term.op.intersects() || term.is_contraction())
            && term.args.iter().any(|arg| drives(arg, is_sparse)))
}
