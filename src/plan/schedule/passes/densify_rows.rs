//! Copies each sparse operand whose first level an outer loop would search again and again, into one whose
//! first level is dense and so is looked up.

use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::term::Term;
use crate::plan::candidate::Candidate;

pub(super) fn run(kernel: &mut Candidate, _: &Machine) -> bool {
    let mut changed = false;
    for input in kernel.sources.ids() {
        let profile = &kernel.sources[input].profile;
        let reopens = |term: &Term<LoopId>| {
            term.as_read()
                .is_some_and(|read| read.tensor == input && term.indices[0] != LoopId::OUTERMOST)
        };
        if profile.ordered_levels() < 2
            || profile.levels[0].format.is_dense()
            || !kernel.nest.body.any(&reopens)
        {
            continue;
        }
        let copy = profile.reordered(&(0..profile.levels.len()).collect::<Vec<_>>());
        if copy.levels[0].format.is_dense() {
            kernel.copy_input(input, copy, true);
            changed = true;
        }
    }
    changed
}
