//! Gives the kernel a range of its outermost loop, so that threads can run ranges apart.

use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::verify::ranges::is_divisible;
use crate::plan::candidate::Candidate;

pub(super) fn run(Candidate { nest, .. }: &mut Candidate, _: &Machine) -> bool {
    let can = nest.loops.len() > 0 && is_divisible(nest, LoopId::OUTERMOST);
    if can {
        nest.loops[LoopId::OUTERMOST].ranged = true;
    }
    can
}
