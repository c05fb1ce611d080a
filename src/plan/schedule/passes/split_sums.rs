//! Splits the sums of a tile into blocks, and runs all the rows through one block before the next. A panel of
//! what the rows share can then be wide, and still stay in the second-level cache.

use crate::ir::machine::Machine;
use crate::ir::nest::{LONG_SUM, Split};
use crate::ir::term::Term;
use crate::ir::uses::Uses;
use crate::ir::verify::blocks::can_split;
use crate::plan::candidate::Candidate;
use crate::plan::cost::sharing::Sharing;

/// Fewer rows than this gain less from the cache than it costs to add each block to the result.
const LEAST_REUSE: f64 = 8.0;
/// Likewise for the terms that a sparse row has in one block.
const LEAST_TERMS: f64 = 32.0;
/// A long `f32` sum keeps its digits only if its blocks are as short as this.
const F32_TERMS: f64 = 128.0;
/// A sum is left whole if it is no more than this many blocks.
const SLACK: f64 = 1.5;

pub(super) fn run(kernel: &mut Candidate, machine: &Machine) -> bool {
    let Some(sharing) = Sharing::of(kernel).filter(|own| own.reuse() >= LEAST_REUSE) else {
        return false;
    };
    let (nest, Sharing { tile, around, depth, .. }) = (&kernel.nest, &sharing);
    let cells = Sharing::room(machine)
        / sharing.reads.iter().map(|read| sharing.element_bytes(read)).sum::<f64>();
    let columns = kernel.extents[*tile].size;
    // A block of sums costs a load and a store of the result, and a panel only a load of the rows.
    let mut room = (2.0 * cells).sqrt().max(LEAST_TERMS / sharing.density());
    let is_strided = |term: &Term<_>| {
        term.as_read().is_some()
            && !term.has(*tile)
            && depth.last().is_some_and(|last| Uses::of(nest, term, last).strided > 0)
    };
    if !nest.body.any(&is_strided) {
        // Long runs of a row are fetched faster, so a narrow tile takes deep blocks.
        room = room.max(cells / columns);
    }
    let terms = depth.iter().map(|index| kernel.extents[index].most()).product::<f64>();
    if nest.algebra.sums_in_f32() && terms * sharing.density() > LONG_SUM as f64 {
        room = room.min(F32_TERMS / sharing.density());
    }
    if sharing.column_bytes() * columns <= Sharing::room(machine)
        || room * columns.min(nest.loops[*tile].strip_width() as f64) > cells
    {
        return false;
    }
    let mut splits = Vec::new();
    for index in depth.iter().collect::<Vec<_>>().into_iter().rev() {
        let size = kernel.extents[index].size;
        if size > SLACK * room.max(1.0) && can_split(nest, index, *around) {
            // Blocks start on whole cache lines of a row.
            let width = if room < 32.0 { room as usize } else { room as usize & !15 };
            splits.push((index, Split { width: width.max(1), around: *around }));
        }
        room /= size.max(1.0);
    }
    for &(index, split) in &splits {
        kernel.nest.loops[index].split = Some(split);
        kernel.nest.store.blocked = kernel.nest.store.blocked.with(index);
    }
    !splits.is_empty()
}
