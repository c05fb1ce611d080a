//! Has a workspace whose arrays outgrow the first-level cache, and which mostly gets few terms, sort those in a list.

use super::vectorise::works_by_lane;
use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::nest::{LISTED_TERMS, Listing, Scope};
use crate::ir::term::Term;
use crate::ir::verify::lanes::can_list_strips;
use crate::plan::candidate::Candidate;
use crate::plan::cost::flow::terms_of;

pub(super) fn run(kernel: &mut Candidate, machine: &Machine) -> bool {
    let nest = &kernel.nest;
    let key_if_short = |term: &Term<LoopId>| {
        let key = term
            .keys()
            .first()
            .filter(|&key| term.keys().is_only(key) && !nest.loops[key].hashed)?;
        let bytes = kernel.extents[key].size * nest.algebra.layout.size() as f64;
        let is_short = || terms_of(kernel, Scope::of(term)) <= LISTED_TERMS as f64;
        let in_strips = can_list_strips(nest, Scope::of(term), key) && !works_by_lane(kernel, None);
        (machine.has_permutes && bytes > machine.first_cache_bytes as f64 && is_short())
            .then_some((key, if in_strips { Listing::Strips } else { Listing::OneByOne }))
    };
    let keys: Vec<_> =
        nest.body.find_all(Term::is_workspace).into_iter().filter_map(key_if_short).collect();
    keys.iter().for_each(|&(key, listing)| kernel.nest.loops[key].listed = Some(listing));
    !keys.is_empty()
}
