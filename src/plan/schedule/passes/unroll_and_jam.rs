//! Computes a tile for several rows at once, if its inner contraction reads a dense row that does not depend
//! on the loop around the tile. That row is then loaded once for them all.

use super::vectorise::works_by_lane;
use crate::ir::ids::LoopId;
use crate::ir::machine::{JAMMED_ROWS, Machine};
use crate::ir::nest::{Fit, Vectors};
use crate::ir::term::Term;
use crate::ir::verify::lanes::can_jam;
use crate::plan::candidate::Candidate;

pub(super) fn run(kernel: &mut Candidate, machine: &Machine) -> bool {
    let nest = &kernel.nest;
    let Some((tile, outer)) =
        nest.store.loops().last().and_then(|tile| Some((tile, tile.previous()?)))
    else {
        return false;
    };
    let (Some(vectors), extent) = (nest.loops[tile].vectors, kernel.extents[outer].class) else {
        return false;
    };
    let is_shared =
        |read: &Term<LoopId>| read.args.is_empty() && read.has(tile) && !read.has(outer);
    let shares = |sum: &Term<LoopId>| {
        sum.is_reduction() && sum.free_loops().contains(outer) && sum.any(&is_shared)
    };
    if extent < *JAMMED_ROWS.start()
        || !nest.loops[outer].fast
        || !nest.body.any(&shares)
        || !can_jam(nest, outer)
        || works_by_lane(kernel, None)
    {
        return false;
    }
    let [rows, mut registers] = machine.tile();
    // A look behind a presence flag takes a second tile for every term.
    let is_flag = |sum: &Term<LoopId>| {
        sum.is_contraction() && sum.indices.iter().all(|&own| kernel.extents[own].origin.is_none())
    };
    if nest.body.any(&|term| is_flag(term) && term.has(tile)) {
        registers = registers.div_ceil(2);
    }
    if vectors.registers > registers {
        // A last strip that is mostly idle costs more than its live registers do one at a time.
        let left =
            kernel.extents[tile].exact().map_or(0, |n| n.div_ceil(vectors.lanes) % registers);
        let fit = if (1..=registers / 2).contains(&left) { Fit::Long } else { Fit::Strips };
        kernel.nest.loops[tile].vectors = Some(Vectors { registers, fit, ..vectors });
    }
    kernel.nest.loops[outer].jammed = Some(extent.div_ceil(extent.div_ceil(rows)));
    true
}
