//! Ends a sum at its first term, if that only asks whether there is one.

use crate::ir::machine::Machine;
use crate::ir::verify::order::can_stop;
use crate::plan::candidate::Candidate;

pub(super) fn run(Candidate { nest, .. }: &mut Candidate, _: &Machine) -> bool {
    let sums = nest.body.find_all(can_stop);
    sums.iter().flat_map(|sum| &sum.indices).for_each(|&index| nest.loops[index].stops = true);
    !sums.is_empty()
}
