//! Splits a jammed tile's index into panels, and runs all the rows over one panel before the next. What the
//! rows share then stays in the second-level cache.

use crate::ir::machine::Machine;
use crate::ir::nest::Split;
use crate::plan::candidate::Candidate;

pub(super) fn run(kernel: &mut Candidate, machine: &Machine) -> bool {
    let nest = &mut kernel.nest;
    let Some(rows) = nest.loops.ids().find(|&index| nest.loops[index].jammed.is_some()) else {
        return false;
    };
    let (tile, strip) = (rows.next(), nest.loops[rows.next()].strip_width());
    let depth: f64 =
        kernel.extents.iter().filter(|&(index, _)| index > tile).map(|(_, own)| own.size).product();
    // The rows themselves pass through the other half of the cache.
    let strips = (machine.second_cache_bytes / 2) as f64
        / (depth * (strip * nest.algebra.layout.size()) as f64);
    let width = strip << (strips as usize).max(1).ilog2();
    nest.loops[tile].split =
        (width < kernel.extents[tile].class).then_some(Split { width, around: rows });
    nest.loops[tile].split.is_some()
}
