//! Scatters fibres into probe tables: those that stay the same while a loop brings other fibres to meet them,
//! and those that are filled out, which a merge would step through.

use crate::ir::ids::{ById, LoopId};
use crate::ir::machine::Machine;
use crate::ir::term::{Op, Term};
use crate::ir::verify::order::can_probe;
use crate::plan::candidate::Candidate;

pub(super) fn run(kernel: &mut Candidate, _: &Machine) -> bool {
    let nest = &kernel.nest;
    // For each index, the innermost loop that changes a sparse fibre over it.
    let mut latest: ById<LoopId, Option<LoopId>> = nest.loops.values().map(|_| None).collect();
    nest.body.for_each_read(|read, indices| {
        for (pair, level) in indices.windows(2).zip(nest.inputs[read.tensor].levels.iter().skip(1))
        {
            latest[pair[1]] = Some(pair[0]).filter(|_| !level.is_dense()).max(latest[pair[1]]);
        }
    });
    let fills = nest.body.find_all(|term| term.op.fills());
    let pays = |term: &Term<LoopId>| {
        let Some((&last, above)) = term.indices.split_last() else { return false };
        // If another loop chose a filled fibre, it could be scattered again and again.
        let is_chosen_once =
            term.indices.iter().copied().eq(nest.loops.ids().take(term.indices.len()));
        let is_filled = || fills.iter().any(|fill| fill.any(&|inner| inner == term));
        above.last().copied() < latest[last] || (is_chosen_once && is_filled())
    };
    let chosen: Vec<_> = nest
        .body
        .find_all(|term| can_probe(nest, term) && pays(term))
        .into_iter()
        .cloned()
        .collect();
    kernel.nest.body.visit_mut(&mut |term| {
        if let (true, Op::Read(read)) = (chosen.contains(term), &mut term.op) {
            read.probed = true;
        }
    });
    !chosen.is_empty()
}
