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
            term.as_read().is_some_and(|read| read.tensor == input)
                && term.indices[0] != LoopId::OUTERMOST
                && !kernel.nest.loops[term.indices[0]].hashed
        };
        if profile.ordered_levels() >= 2
            && !profile.levels[0].format.is_dense()
            && kernel.nest.body.any(&reopens)
        {
            kernel.copy_input(input, profile.with_dense_rows(), true);
            changed = true;
        }
    }
    changed
}
