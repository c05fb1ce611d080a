//! When a loop can be split into blocks, and when the blocks of a read can be packed into a panel.

use super::ranges::is_linear_in;
use crate::ir::ids::LoopId;
use crate::ir::nest::Nest;
use crate::ir::term::{Op, Term};
use crate::ir::uses::Uses;

/// Whether the loop over an index's blocks can go around another. The blocks of a dense level write cells of
/// their own. Those of a sum each add to all the cells.
pub(crate) fn can_split(nest: &Nest, index: LoopId, around: LoopId) -> bool {
    let dense = nest.store.dense_loops();
    // These keep what they have found over the whole of a loop.
    let outlasts_blocks = |term: &Term<LoopId>| {
        term.is_workspace()
            || matches!(term.op, Op::Top | Op::Buffer)
            || term.as_read().is_some_and(|read| read.probed)
    };
    let is_sum = || {
        nest.store.ordered_levels() == 0
            && is_linear_in(&nest.body, index)
            && !(nest.algebra.needs_order || nest.loops[index].scans)
            && !nest.body.any(&outlasts_blocks)
    };
    around <= index && dense.contains(around) && (dense.contains(index) || is_sum())
}

/// Whether a read's block is known where the blocks of the tile start, and no strip of it is cut short at its start.
pub(crate) fn can_pack(nest: &Nest, term: &Term<LoopId>) -> bool {
    let (Some(read), Some(tile)) = (term.as_read(), nest.store.loops().last()) else {
        return false;
    };
    let (input, Some(split)) = (&nest.inputs[read.tensor], nest.loops[tile].split) else {
        return false;
    };
    let is_in_block = |&index: &LoopId| match index < tile {
        true => index < split.around,
        false => nest.loops[index].split.is_none_or(|own| own.around == split.around),
    };
    let moves_strips = |other: &Term<LoopId>| {
        let is_subscripted = || other.binds() && other.any(&|inner| std::ptr::eq(inner, term));
        other.op.tests() && other.op.pointwise().is_none() && (other.has(tile) || is_subscripted())
    };
    (read.valued && input.ordered_levels() == 0 && input.layout.kinds().len() == 1)
        && (term.indices.contains(&tile) && term.indices.iter().all(is_in_block))
        && (nest.loops[tile].vectors.is_some() && split.width % nest.loops[tile].strip_width() == 0)
        && Uses::of(nest, &nest.body, tile).stored == 0
        && !nest.body.any(&moves_strips)
}
