//! Adds up several fibres of a prepared tensor at once, with one in each lane.

use super::vectorise::works_by_lane;
use crate::ir::machine::Machine;
use crate::ir::nest::Slicing;
use crate::ir::term::Op;
use crate::ir::verify::slices::sliceable;
use crate::plan::candidate::Candidate;
use crate::tensor::slices::SLICE;

pub(super) fn run(kernel: &mut Candidate, machine: &Machine) -> bool {
    if kernel.sources.values().all(|source| source.profile.operand.slices.is_none()) {
        return false;
    }
    let nest = &kernel.nest;
    let Some((rows, input)) = sliceable(nest) else { return false };
    let Some(format) = kernel.sources[input].profile.operand.slices else { return false };
    // A fibre alone stops at a terminal value, and a slice does not.
    let ends_early =
        nest.body.any(&|term| matches!(&term.op, Op::Contract(own) if own.terminal.is_some()));
    if ends_early || works_by_lane(kernel, None) {
        return false;
    }
    let lanes = (machine.vector_bytes / nest.algebra.layout.size()).min(SLICE);
    kernel.nest.loops[rows].sliced = Some(Slicing { input, format, lanes });
    true
}
