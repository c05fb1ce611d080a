//! Lets each loop use what its streams can do beyond the paper's fields, in place of the general loop.

use crate::ir::machine::Machine;
use crate::plan::candidate::Candidate;

pub(super) fn run(kernel: &mut Candidate, _: &Machine) -> bool {
    kernel.nest.loops.values_mut().for_each(|plan| plan.fast = true);
    kernel.nest.loops.len() > 0
}
