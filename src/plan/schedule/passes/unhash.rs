//! Gives a workspace an array in place of a hash table, if its index is long beside the operands but short beside
//! the kernel's work.

use crate::ir::machine::Machine;
use crate::ir::term::Term;
use crate::plan::candidate::Candidate;
use crate::plan::cost::model::kernel_cost;

/// Setting up one coordinate of an array is negligible beside this much work.
const COST_PER_COORDINATE: f64 = 64.0;

pub(super) fn run(kernel: &mut Candidate, machine: &Machine) -> bool {
    let keys = kernel
        .nest
        .body
        .find_all(Term::is_workspace)
        .into_iter()
        .map(Term::keys)
        .filter(|keys| keys.len() == 1);
    let mut hashed: Vec<_> =
        keys.flat_map(|keys| keys.iter()).filter(|&key| kernel.nest.loops[key].hashed).collect();
    let longest = |kernel| {
        (kernel_cost(kernel, machine) / COST_PER_COORDINATE)
            .min((machine.last_cache_bytes / size_of::<f64>()) as f64)
    };
    hashed.retain(|&key| kernel.extents[key].size <= longest(kernel));
    hashed.iter().for_each(|&key| kernel.nest.loops[key].hashed = false);
    !hashed.is_empty()
}
