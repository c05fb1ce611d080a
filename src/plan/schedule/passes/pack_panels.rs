//! Copies each block of what a tile's rows share into a panel, aligned and in the order in which it is read.
//! An operand that was to be transposed whole is transposed there, a block at a time.

use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::term::{Op, Term};
use crate::ir::verify::blocks::can_pack;
use crate::plan::candidate::Candidate;
use crate::plan::cost::sharing::Sharing;

/// Fewer rows than this do not repay the copy.
const LEAST_REUSE: f64 = 40.0;

pub(super) fn run(kernel: &mut Candidate, machine: &Machine) -> bool {
    let Some(sharing) = Sharing::of(kernel).filter(|own| own.reuse() >= LEAST_REUSE) else {
        return false;
    };
    let strip = kernel.nest.loops[sharing.tile].strip_width();
    if sharing.column_bytes() * strip as f64 > 2.0 * Sharing::room(machine) {
        return false;
    }
    let packable = sharing.reads.iter().filter(|term| can_pack(&kernel.nest, term));
    let chosen: Vec<_> =
        packable.map(|&term| (term.clone(), sharing.visits(term) <= 1.0)).collect();
    for (term, is_packed_once) in &chosen {
        let indices = is_packed_once.then(|| read_original(kernel, term)).flatten();
        kernel.nest.body.visit_mut(&mut |own| {
            if let (true, Op::Read(read)) = (own == term, &mut own.op) {
                read.packed = true;
                own.indices = indices.clone().unwrap_or_else(|| term.indices.clone());
            }
        });
    }
    !chosen.is_empty()
}

/// Drops the copy that only this term reads, if there is one, and gives the term's indices by the original's levels.
fn read_original(kernel: &mut Candidate, term: &Term<LoopId>) -> Option<Vec<LoopId>> {
    let input = term.as_read()?.tensor;
    let reads =
        kernel.nest.body.find_all(|own| own.as_read().is_some_and(|read| read.tensor == input));
    let source = &mut kernel.sources[input];
    let original = source.original.take_if(|_| reads.len() == 1)?;
    let modes = source.profile.modes();
    let index_of =
        |mode| modes.iter().position(|&own| own == mode).map(|depth| term.indices[depth]);
    let indices = original.modes().into_iter().filter_map(index_of).collect();
    kernel.nest.inputs[input].levels = original.formats();
    (source.profile, source.is_copy) = (*original, false);
    Some(indices)
}
