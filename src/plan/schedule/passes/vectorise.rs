//! Runs the last loop of each scope in vector lanes if it can, and decides in how many registers.

use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::nest::{Fit, Scope, Vectors};
use crate::ir::term::{Op, Term};
use crate::ir::uses::Uses;
use crate::ir::verify::lanes::{can_vectorise, loops_inside_vectors};
use crate::plan::candidate::Candidate;
use crate::plan::cost::flow::length_of;
use crate::semiring::element::Layout;

/// Accumulators for a tile that is not fitted to its extent.
const TILE_REGISTERS: usize = 8;
/// Enough independent sums to hide the latency of an addition.
const LONG_REGISTERS: usize = 4;
/// Lanes that are filled by one scalar load each.
const PACKED_LANES: usize = 4;
/// The fewest and the most lanes for a stored fibre whose coordinates address nothing.
const FIBRE_LANES: [usize; 2] = [8, 16];
/// Fibres of less than this mean length mostly have one entry, and fill two lanes at best.
const SINGLE_ENTRIES: f64 = 1.4;
/// Two that meet are quicker to step through up to this mean length.
const MATCHED_ENTRIES: f64 = 6.0;
/// The most lanes in which two fibres are intersected, as each meets every other, and the fewest that repay a union.
const MATCHED_LANES: usize = 8;
/// A vector loop emits its body many times, which for a larger one takes seconds to compile.
const MOST_LEAVES: usize = 512;
/// In a nest with more loops than this, an inner one starts often enough to be fitted to its extent.
const DEEP_NEST: usize = 4;

pub(super) fn run(kernel: &mut Candidate, machine: &Machine) -> bool {
    if kernel.nest.body.leaves() > MOST_LEAVES {
        return false;
    }
    let chosen = |scope: Scope| Some((scope.loop_for_lanes()?, vectors(kernel, scope, machine)?));
    let chosen: Vec<_> = kernel.nest.scopes().filter_map(chosen).collect();
    let nest = &mut kernel.nest;
    chosen.iter().for_each(|&(index, vectors)| nest.loops[index].vectors = Some(vectors));
    if chosen.len() > 1 {
        loops_inside_vectors(&nest.statements())
            .iter()
            .for_each(|inner| nest.loops[inner].vectors = None);
    }
    !chosen.is_empty()
}

fn vectors(kernel: &Candidate, scope: Scope, machine: &Machine) -> Option<Vectors> {
    let (nest, index) = (&kernel.nest, scope.loop_for_lanes()?);
    let uses = Uses::of(nest, scope.body, index);
    let matches = matches_lanes(kernel, scope, (index, &uses), machine);
    // Another merge seldom fills a vector, and partial sums cost something for each fibre.
    let is_merged_sum = scope.reduction.is_some() && uses.stored > 1 && !matches;
    let plan = nest.loops[index];
    let is_brief = plan.scans || (plan.stops && scope.body.op.fills());
    if !plan.fast || is_brief || is_merged_sum || (uses.strided > 0 && uses.stored == 0) {
        return None;
    }
    let is_short = has_fibres_below(kernel, scope, index, SINGLE_ENTRIES);
    // Two lanes still spare a sum the branch on its length.
    let repays = !is_short || (scope.reduction.is_some() && uses.stored == 1 && uses.addresses);
    if scope.body.has_one_coordinate(index) || !can_vectorise(nest, scope) || !repays {
        return None;
    }
    // What a tile loads and stores outside its inner loops costs little, even one lane at a time.
    let by_lane = works_by_lane(kernel, if uses.nested { Some(scope.body) } else { None });
    let widest = nest.algebra.layout.kinds().iter().map(|kind| kind.size()).max()?;
    let lanes =
        (machine.vector_bytes / widest).min(if by_lane { PACKED_LANES } else { usize::MAX });
    if uses.stored == 0 {
        return over_a_range(kernel, (index, &uses), (lanes, by_lane), machine);
    }
    let gathers =
        uses.addresses || (scope.reduction.is_none() && !nest.store.dense_loops().is_empty());
    let [fewest, most] = FIBRE_LANES;
    let lanes = match gathers && !machine.has_fast_gathers {
        _ if is_short => 2,
        true if machine.has_mask_bits
            && let Some(length) = counted_length(kernel, scope, index) =>
        {
            (length as usize).next_power_of_two().clamp(PACKED_LANES, most)
        }
        true => PACKED_LANES,
        false if matches => lanes.min(MATCHED_LANES),
        // Without masked loads, a wider tail costs a branch for each lane.
        false if by_lane || !machine.has_masked_loads => lanes.min(most),
        false => lanes.clamp(fewest, most),
    };
    Some(Vectors {
        lanes,
        registers: 1,
        fit: if matches { Fit::Matched } else { Fit::Strips },
        gathers,
    })
}

/// The mean length of a loop that only counts the flags which it finds in probe tables. Those are bytes, so
/// many fit a register.
fn counted_length(kernel: &Candidate, scope: Scope, index: LoopId) -> Option<f64> {
    let is_flag = |factor: &Term<LoopId>| factor.as_read().is_some_and(|read| !read.valued);
    let counts = matches!(&scope.reduction?.op, Op::Contract(own) if own.counts());
    let driver =
        scope.body.args.iter().find(|own| own.as_read().is_some_and(|read| !read.probed))?;
    (counts && scope.body.op == Op::Product && scope.body.args.iter().all(is_flag))
        .then(|| length_of(kernel, driver, index))
}

/// Whether two fibres are to meet lane by lane.
fn matches_lanes(
    kernel: &Candidate,
    scope: Scope,
    (index, uses): (LoopId, &Uses),
    machine: &Machine,
) -> bool {
    let nest = &kernel.nest;
    if !machine.has_permutes || uses.stored != 2 || uses.probed {
        return false;
    }
    let unites = scope.body.any(&|term| term.op.unites() && Uses::of(nest, term, index).stored > 0);
    // An absent lane of a union repeats a coordinate, which must not be written.
    let is_listed = scope.reduction.is_some()
        || (nest.store.dense_loops().is_empty() && nest.store.pattern.is_none());
    let is_wide = machine.vector_bytes >= MATCHED_LANES * nest.algebra.layout.size();
    // Absent lanes are computed too, which must be cheap.
    let is_cheap =
        !(works_by_lane(kernel, None) || nest.inlines_math || (unites && uses.addresses));
    (!unites || (is_listed && is_wide))
        && is_cheap
        && !has_fibres_below(kernel, scope, index, MATCHED_ENTRIES)
}

fn over_a_range(
    kernel: &Candidate,
    (index, uses): (LoopId, &Uses),
    (lanes, by_lane): (usize, bool),
    machine: &Machine,
) -> Option<Vectors> {
    // Each field of a sum takes registers of its own.
    let fields = kernel.nest.algebra.zero.len();
    let (registers, fit) = if uses.nested {
        ((TILE_REGISTERS / fields).max(1), Fit::Strips)
    } else {
        (LONG_REGISTERS, Fit::Long)
    };
    let general =
        Vectors { lanes, registers: if by_lane { 1 } else { registers }, fit, gathers: false };

    // Fitting a loop to its extent makes more kinds of code, so it is done only where it pays.
    let nest = &kernel.nest;
    let is_repeated = nest.loops.len() > DEEP_NEST
        || nest.inputs.values().any(|input| input.ordered_levels() > 0);
    let pays = index != LoopId::OUTERMOST && (is_repeated || uses.nested);
    let Some(extent) = kernel.extents[index].exact().filter(|_| pays) else { return Some(general) };
    let lanes = if is_repeated { lanes.min(extent.next_power_of_two()) } else { lanes };
    // A fitted tile takes up to half the registers.
    let (needed, most) = (
        extent.div_ceil(lanes),
        if by_lane { 1 } else { (machine.vector_registers / 2 / fields).max(1) },
    );
    match needed {
        _ if lanes < 2 || extent == 0 => None,
        _ if needed <= most => {
            let fit = if is_repeated && extent % lanes == 0 { Fit::Exact } else { Fit::LastMasked };
            Some(Vectors { lanes, registers: needed, fit, gathers: false })
        }
        // Strips of equal width waste the fewest lanes.
        _ if uses.nested => {
            Some(Vectors { registers: needed.div_ceil(needed.div_ceil(most)), ..general })
        }
        _ => Some(general),
    }
}

/// Whether the index runs along fibres that are never empty, and are shorter than this on average.
fn has_fibres_below(kernel: &Candidate, scope: Scope, index: LoopId, length: f64) -> bool {
    scope.body.any(&|term| {
        let (Some(read), [.., _, last]) = (term.as_read(), &term.indices[..]) else { return false };
        let (profile, depth) = (&kernel.sources[read.tensor].profile, term.indices.len() - 1);
        *last == index
            && profile.levels[depth - 1..].iter().all(|level| !level.format.is_dense())
            && profile.fanout(depth) < length
    })
}

/// Whether functions must be called, or elements' fields loaded or stored, one lane at a time. Given the body
/// of a tile, only the reads in its reductions count, and not those that only look behind a presence flag.
pub(super) fn works_by_lane(kernel: &Candidate, tile: Option<&Term<LoopId>>) -> bool {
    let nest = &kernel.nest;
    let repeats = |term: &Term<LoopId>| {
        term.is_reduction() && term.indices.iter().any(|&own| kernel.extents[own].origin.is_some())
    };
    let has_fields = |layout: &Layout| layout.kinds().len() > 1;
    let reads_fields = |term: &Term<LoopId>| {
        term.as_read()
            .is_some_and(|read| read.valued && has_fields(nest.inputs[read.tensor].layout))
    };
    nest.formulas().any(|formula| formula.calls_math(nest.inlines_math))
        || match tile {
            Some(body) => body.any(&|term| repeats(term) && term.any(&reads_fields)),
            None => has_fields(nest.algebra.layout) || nest.body.any(&reads_fields),
        }
}
