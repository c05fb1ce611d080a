//! Has a loop prefetch the rows of a large operand that its subscripts select, as in `A(p(r), j)`.

use crate::ir::machine::Machine;
use crate::ir::term::Op;
use crate::plan::candidate::Candidate;

pub(super) fn run(Candidate { nest, .. }: &mut Candidate, _: &Machine) -> bool {
    let mut changed = false;
    for term in nest.body.find_all(|term| matches!(term.op, Op::Subscript(_))) {
        let (own, equation, body) = (term.indices[0], &term.args[0], &term.args[1]);
        let Some(index) = equation.free_loops().without(own).last() else { continue };
        let is_large =
            body.any(&|inner| inner.as_read().is_some_and(|read| nest.inputs[read.tensor].large));
        let is_row = !body.free_loops().without(own).after(index).is_empty();
        if is_large && is_row && !equation.args.is_empty() && nest.loops[index].fast {
            (nest.loops[index].looks_ahead, changed) = (true, true);
        }
    }
    changed
}
