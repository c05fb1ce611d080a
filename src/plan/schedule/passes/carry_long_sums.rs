//! Has each `f32` contraction that may be long add its terms in blocks, whose totals are kept in `f64`.

use crate::ir::machine::Machine;
use crate::ir::nest::TERMS_PER_LANE;
use crate::ir::term::Op;
use crate::plan::candidate::Candidate;

pub(super) fn run(Candidate { nest, extents, .. }: &mut Candidate, _: &Machine) -> bool {
    for sum in nest
        .body
        .find_all(|term| matches!(&term.op, Op::Contract(algebra) if algebra.sums_in_f32()))
    {
        // The loop inside a flattened one has the terms of both.
        let mut terms = 1.0;
        for &index in &sum.indices {
            let width = nest.loops[index].split.map_or(f64::MAX, |split| split.width as f64);
            terms *= extents[index].most().min(width);
            nest.loops[index].carries = terms > TERMS_PER_LANE as f64;
            terms = if nest.loops[index].flat { terms } else { 1.0 };
        }
    }
    nest.loops.values().any(|plan| plan.carries)
}
