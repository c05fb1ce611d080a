//! Makes an innermost sum of several sparse streams into sums of two stored fibres each, by buffering the
//! streams that are not stored. That loop is several times as fast as the general one.

use crate::ir::ids::LoopId;
use crate::ir::machine::Machine;
use crate::ir::nest::Nest;
use crate::ir::term::{Op, Term};
use crate::ir::uses::Uses;
use crate::plan::candidate::Candidate;
use crate::semiring::algebra::Algebra;
use std::sync::Arc;

/// Each pair has loops of its own, and more would take too long to compile.
const MOST_FIBRES: usize = 8;

pub(super) fn run(kernel: &mut Candidate, _: &Machine) -> bool {
    let nest = &kernel.nest;
    let Some(index) =
        nest.store.loops().last().filter(|&last| nest.loops[last].fast && !nest.loops[last].hashed)
    else {
        return false;
    };
    let uses = Uses::of(nest, &nest.body, index);
    let entries: f64 = kernel.sources.values().map(|source| source.profile.entries()).sum();
    if !(3..=MOST_FIBRES).contains(&uses.stored)
        || uses.nested
        || uses.probed
        || nest.body.any(&|term| term.op.fills() || term.is_workspace())
        || !kernel.extents[index].suits_array(entries / uses.stored as f64)
    {
        return false;
    }
    let mut body = nest.body.clone();
    pair(nest, &mut body, &nest.algebra, index);
    std::mem::replace(&mut kernel.nest.body, body) != kernel.nest.body
}

/// Buffering reads a stream whole, so it stops at a product that may skip through one.
fn pair(nest: &Nest, term: &mut Term<LoopId>, algebra: &Arc<Algebra>, index: LoopId) {
    let fibres = |term: &Term<LoopId>| Uses::of(nest, term, index).stored;
    let (sparse, count) = (term.args.iter().filter(|arg| fibres(arg) > 0).count(), term.args.len());
    if term.op != Op::Sum || sparse < count {
        if sparse == 1 && term.op.intersects() {
            term.for_each_arg(algebra, |arg, algebra| pair(nest, arg, algebra, index));
        }
        return;
    }
    if count > 2 {
        // Addends that may cancel are still added from the left.
        let right =
            term.args.split_off(if algebra.distributes() { count.div_ceil(2) } else { count - 1 });
        term.args = vec![Term::new(Op::Sum, std::mem::take(&mut term.args)), Term::sum(right)];
    }
    for addend in term.args.iter_mut().filter(|addend| fibres(addend) > 1) {
        pair(nest, addend, algebra, index);
        addend.replace(|addend| Term { indices: vec![index], ..addend.under(Op::Buffer) });
    }
}
