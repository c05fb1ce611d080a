//! Takes a sum up to a moving bound as running sums, once, so that each bound is only looked up.

use crate::ir::machine::Machine;
use crate::ir::verify::order::can_scan;
use crate::plan::candidate::Candidate;

pub(super) fn run(Candidate { nest, .. }: &mut Candidate, _: &Machine) -> bool {
    let sums = nest.body.find_all(|term| can_scan(nest, term));
    sums.iter().for_each(|sum| nest.loops[sum.indices[0]].scans = true);
    !sums.is_empty()
}
