//! Lets a test of values, as in `X(i,f) * G(i,o) * [H(i,o) > 0]`, mask the additions of a tile in place of a branch.
//! Where masks need blends, that is no faster.

use crate::ir::machine::Machine;
use crate::ir::uses::can_mask;
use crate::plan::candidate::Candidate;

pub(super) fn run(Candidate { nest, .. }: &mut Candidate, machine: &Machine) -> bool {
    nest.masks_tiles = machine.has_mask_registers && nest.body.any(&|term| can_mask(nest, term));
    nest.masks_tiles
}
