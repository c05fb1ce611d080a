//! Splits a tile's index into panels, and runs all the rows over one panel before the next. What the rows share
//! then stays in the second-level cache.

use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::nest::Split;
use crate::plan::candidate::Candidate;
use crate::plan::cost::sharing::Sharing;

pub(super) fn run(kernel: &mut Candidate, machine: &Machine) -> bool {
    let Some(sharing) = Sharing::of(kernel) else { return false };
    let (nest, tile, around) = (&kernel.nest, sharing.tile, sharing.around);
    // Each panel goes through the rows again, which pays only if they are quick to read or the sums are split too.
    if nest.loops[LoopId(tile.0 - 1)].jammed.is_none() && nest.store.blocked.is_empty() {
        return false;
    }
    let strip = nest.loops[tile].strip_width();
    let strips = Sharing::room(machine) / (sharing.column_bytes() * strip as f64);
    let strips = (strips.round() as usize).clamp(1, 1 << 20);
    // Few widths mean few kinds of code, and a split sum has only one depth.
    let width = strip * if nest.store.blocked.is_empty() { 1 << strips.ilog2() } else { strips };
    let is_large = sharing
        .reads
        .iter()
        .filter_map(|term| term.as_read())
        .any(|read| nest.inputs[read.tensor].large);
    // One panel may cover the index, and still be worth packing.
    kernel.nest.loops[tile].split =
        (is_large || width < kernel.extents[tile].class).then_some(Split { width, around });
    kernel.nest.loops[tile].split.is_some()
}
