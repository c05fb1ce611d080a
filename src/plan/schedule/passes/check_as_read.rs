//! Has the kernel check an operand that may be invalid as it reads it. Any other is checked whole, before the
//! plan runs.

use crate::ir::machine::Machine;
use crate::ir::storage::{Check, FibreCheck};
use crate::ir::verify::order::only_adds;
use crate::plan::candidate::Candidate;
use crate::plan::cost::model::kernel_cost;

/// Checking a whole operand is negligible beside a kernel that costs this much for each of its entries.
const COST_THAT_HIDES_A_CHECK: f64 = 50.0;
/// A kernel that costs less than this for each entry opens few of the operand's fibres.
const COST_OF_A_FEW_FIBRES: f64 = 0.5;

pub(super) fn run(kernel: &mut Candidate, machine: &Machine) -> bool {
    let mut known_cost = None;
    for input in kernel.sources.ids() {
        let (nest, profile) = (&kernel.nest, &kernel.sources[input].profile);
        if !profile.operand.unchecked || nest.store.pattern == Some(input) {
            continue;
        }
        let cost =
            *known_cost.get_or_insert_with(|| kernel_cost(kernel, machine)) / profile.entries();
        let reads =
            nest.body.find_all(|term| term.as_read().is_some_and(|read| read.tensor == input));
        let fibres = match cost <= COST_THAT_HIDES_A_CHECK
            && reads.iter().all(|read| only_adds(nest, read))
        {
            true => Some(FibreCheck::EachEntry),
            false => (cost < COST_OF_A_FEW_FIBRES).then_some(FibreCheck::OnOpening),
        };
        kernel.nest.inputs[input].check =
            fibres.map(|fibres| Check { fibres, is_slice: profile.operand.is_slice });
    }
    kernel.nest.open_checked_fibres_singly();
    kernel.nest.inputs.values().any(|input| input.check.is_some())
}
