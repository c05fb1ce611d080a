//! Streams a sparse term once, however many factors of a product are functions of it.

use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::nest::Nest;
use crate::ir::term::{Op, Term};
use crate::plan::candidate::Candidate;
use crate::plan::rewrite::repeats::with_repeats_merged;
use crate::semiring::algebra::Algebra;
use std::sync::Arc;

pub(super) fn run(kernel: &mut Candidate, _: &Machine) -> bool {
    let mut body = std::mem::replace(&mut kernel.nest.body, Term::one());
    let changed = fuse(&kernel.nest, &mut body, &kernel.nest.algebra);
    kernel.nest.body = body;
    changed
}

fn fuse(nest: &Nest, term: &mut Term<LoopId>, algebra: &Arc<Algebra>) -> bool {
    let mut changed = false;
    term.for_each_arg(algebra, |arg, algebra| changed |= fuse(nest, arg, algebra));
    if term.op != Op::Product {
        return changed;
    }
    let is_sparse = |term: &Term<LoopId>| {
        term.as_read().is_some_and(|read| nest.inputs[read.tensor].ordered_levels() > 0)
    };
    let fields = |input| nest.inputs[input].layout.kinds().len();
    let Some(factors) =
        with_repeats_merged(&term.args, algebra, &|core| core.any(&is_sparse), &fields)
    else {
        return changed;
    };
    *term = Term::product(factors);
    true
}
