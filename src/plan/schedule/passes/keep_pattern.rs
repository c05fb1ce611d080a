//! Writes only the values of a sparse result that has the pattern of an input.

use crate::ir::machine::Machine;
use crate::ir::verify::pattern::kept_pattern;
use crate::plan::candidate::Candidate;

pub(super) fn run(Candidate { nest, .. }: &mut Candidate, _: &Machine) -> bool {
    nest.store.pattern = kept_pattern(nest);
    nest.store.pattern.is_some()
}
