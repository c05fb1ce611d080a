//! Merges a loop with the next one, if its index only chooses fibres that lie end to end.

use crate::ir::ids::LoopSet;
use crate::ir::machine::Machine;
use crate::ir::verify::order::can_flatten;
use crate::plan::candidate::Candidate;

pub(super) fn run(Candidate { nest, .. }: &mut Candidate, _: &Machine) -> bool {
    let last_but_one = |loops: LoopSet| loops.last()?.previous();
    let ordered = nest.store.loops() - nest.store.scattered - nest.store.dense_loops();
    let outers = nest
        .scopes()
        .filter_map(|scope| last_but_one(scope.reduction.map_or(ordered, |_| scope.loops)));
    let flat: Vec<_> =
        outers.filter(|&outer| nest.loops[outer].fast && can_flatten(nest, outer)).collect();
    flat.iter().for_each(|&outer| nest.loops[outer].flat = true);
    !flat.is_empty()
}
