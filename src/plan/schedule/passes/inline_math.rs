//! Makes functions such as `exp` and `sin` inline code, which runs in vectors, in place of a call for each lane.

use crate::ir::machine::Machine;
use crate::ir::term::Term;
use crate::plan::candidate::Candidate;

/// Inline code is slow to compile, which only an input with more entries than this repays.
const LEAST_ENTRIES: f64 = 65_536.0;

pub(super) fn run(kernel: &mut Candidate, _: &Machine) -> bool {
    let nest = &mut kernel.nest;
    // No workspace is filled in vectors. Terms that are to cancel must round alike in every kernel.
    nest.inlines_math = nest.formulas().any(|formula| formula.calls_math(false))
        && kernel.sources.values().any(|source| source.profile.entries() > LEAST_ENTRIES)
        && !(nest.body.any(&Term::is_workspace) || nest.algebra.has_spare_digits);
    nest.inlines_math
}
