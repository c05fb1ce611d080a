//! Decides how far ahead a loop prefetches the rows of a large operand that it selects: through a subscript, as in
//! `A(p(r), j)`, or by a stored coordinate.

use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::nest::Nest;
use crate::ir::term::{Op, Term};
use crate::plan::candidate::Candidate;

/// The least distance of a dense loop, and the range of those of a loop along a stored fibre.
const DENSE_DISTANCE: usize = 8;
const STORED_DISTANCES: [usize; 2] = [16, 64];
/// Rows come from afar if their operand would fill the second cache this many times.
const FAR: f64 = 4.0;
/// The rows that are on their way take up to one in this many lines of the first cache.
const CACHE_SHARE: usize = 2;
/// A loop over sparse rows looks this many times less far, as each has several entries.
const ENTRIES_PER_ROW: usize = 4;

pub(super) fn run(kernel: &mut Candidate, machine: &Machine) -> bool {
    let (nest, mut chosen) = (&kernel.nest, Vec::new());
    nest.body.visit(&mut |term| {
        chosen.extend(through_subscript(nest, term).map(|index| (index, DENSE_DISTANCE)));
        let Some(distance) = distance_to_rows(kernel, term, machine) else { return };
        nest.body.for_each_read(|read, indices| {
            let levels = &nest.inputs[read.tensor].levels;
            let Some(depth) = indices.iter().position(|&own| own == term.indices[0]) else {
                return;
            };
            if !levels[depth].is_dense() {
                chosen.push((indices[depth], distance));
                // Among so many requests, the hardware falls behind on what is read in order.
                let rows = (depth == 1 && levels[0].is_dense()).then_some(indices[0]);
                chosen.extend(
                    rows.map(|rows| (rows, DENSE_DISTANCE.max(distance / ENTRIES_PER_ROW))),
                );
            }
        });
    });
    chosen.retain(|own| nest.loops[own.0].fast);
    chosen
        .iter()
        .for_each(|&(index, distance)| kernel.nest.loops[index].looks_ahead = Some(distance));
    !chosen.is_empty()
}

fn through_subscript(nest: &Nest, term: &Term<LoopId>) -> Option<LoopId> {
    let (Op::Subscript(_), [equation, body]) = (&term.op, &term.args[..]) else { return None };
    let index = equation.free_loops().without(term.indices[0]).last()?;
    let is_row = !body.free_loops().without(term.indices[0]).after(index).is_empty();
    let is_large =
        body.any(&|inner| inner.as_read().is_some_and(|read| nest.inputs[read.tensor].large));
    (is_large && is_row && !equation.args.is_empty()).then_some(index)
}

/// How many rows of a dense operand to ask for at once, if they come from afar and are read in lanes.
fn distance_to_rows(kernel: &Candidate, term: &Term<LoopId>, machine: &Machine) -> Option<usize> {
    let read = term.as_read().filter(|read| !read.packed && term.indices.len() > 1)?;
    let profile = &kernel.sources[read.tensor].profile;
    let bytes = profile.entries() * profile.layout.size() as f64;
    let is_in_lanes = kernel.nest.loops[*term.indices.last()?].vectors.is_some();
    let is_far = bytes >= FAR * machine.second_cache_bytes as f64;
    (profile.ordered_levels() == 0 && is_far && is_in_lanes).then(|| {
        let row = (bytes / profile.positions_above(1)) as usize;
        let [least, most] = STORED_DISTANCES;
        1 << (machine.first_cache_bytes / CACHE_SHARE / row.max(1)).clamp(least, most).ilog2()
    })
}
