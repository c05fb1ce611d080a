//! Cuts a term that is too large for one kernel into temporaries, by rule and not by cost.
//!
//! A part may have far more entries than the product around it, as `[i != 3]` has. Where that could matter,
//! it is computed only where that product's sparse tensors have entries.

use crate::ir::ids::Var;
use crate::ir::pointwise::Law;
use crate::ir::term::{Op, Temporary, Term};
use crate::plan::catalog::Catalog;
use crate::plan::rewrite::products::lifted_product;
use crate::semiring::algebra::Algebra;
use std::sync::Arc;

/// A kernel with more leaves than this compiles slowly, and runs out of registers.
pub(super) const KERNEL_LEAVES: usize = 32;
/// A part is masked if it has this many cells for each entry of the operands.
const CELLS_PER_ENTRY: f64 = 4.0;
const MOST_MASKS: usize = 8;

/// The term, as a temporary that keeps its absent entries absent.
pub(super) fn temporary(algebra: &Arc<Algebra>, term: Term, is_one_kernel: bool) -> Term {
    term.under(Op::Temporary(Temporary {
        algebra: algebra.clone(),
        is_one_kernel,
        is_dense: false,
    }))
}

/// Cuts out every inner contraction, and then runs of arguments until the term has few enough leaves. Its
/// value matters only where all the `masks` are present.
pub(super) fn shrink(catalog: &Catalog, algebra: &Arc<Algebra>, term: &mut Term, masks: &[Term]) {
    if term.args.is_empty() {
        return;
    }
    let mut masks = masks.to_vec();
    add_masks(catalog, term, &mut masks);
    let cut = |part: &mut Term, algebra: &Arc<Algebra>, is_one_kernel| {
        part.replace(|part| {
            temporary(algebra, masked(catalog, algebra, part, &masks), is_one_kernel)
        })
    };
    term.for_each_arg(algebra, |arg, algebra| match catalog.is_summation(arg) {
        true => cut(arg, algebra, false),
        false => shrink(catalog, algebra, arg, &masks),
    });
    if term.op.obeys(Law::Divides) && term.leaves() > KERNEL_LEAVES {
        let [dividend, divisor] = &mut term.args[..] else { return };
        // Filled zeros are better not stored.
        let divisor =
            if divisor.op.obeys(Law::FillsZeros) { &mut divisor.args[0] } else { divisor };
        cut(std::cmp::max_by_key(dividend, divisor, |side| side.leaves()), algebra, true);
    }
    while matches!(term.op, Op::Product | Op::Sum)
        && term.args.len() > 1
        && term.leaves() > KERNEL_LEAVES
    {
        let mut runs: Vec<Term> = Vec::new();
        for arg in std::mem::take(&mut term.args) {
            match runs.last_mut().filter(|run| run.leaves() + arg.leaves() <= KERNEL_LEAVES) {
                Some(run) => run.args.push(arg),
                None => runs.push(arg.under(term.op.clone())),
            }
        }
        runs.iter_mut().for_each(|run| cut(run, algebra, true));
        term.args = runs;
    }
}

/// Adds the patterns of the sparse tensors without which the term is absent.
fn add_masks(catalog: &Catalog, term: &Term, masks: &mut Vec<Term>) {
    if catalog.is_sparse_read(term) && masks.iter().all(|known| known.indices != term.indices) {
        masks.push(term.clone().pattern());
    } else if term.op.intersects() {
        term.args.iter().for_each(|arg| add_masks(catalog, arg, masks));
    }
}

/// Multiplies a part that has too many cells by masks that add no index to it.
fn masked(catalog: &Catalog, algebra: &Arc<Algebra>, part: Term, masks: &[Term]) -> Term {
    let free = part.free();
    let cells: f64 = free.iter().map(|&index| catalog.extents[index].class as f64).product();
    if cells <= CELLS_PER_ENTRY * catalog.affordable_entries {
        return part;
    }
    let mut chosen: Vec<Term> = Vec::new();
    for mask in masks.iter().filter(|mask| mask.indices.iter().all(|index| free.contains(index))) {
        let is_new = |index: &Var| !chosen.iter().any(|other| other.has(*index));
        if chosen.len() < MOST_MASKS && mask.indices.iter().any(is_new) {
            chosen.push(mask.clone());
        }
    }
    chosen.push(part);
    lifted_product(algebra, chosen)
}
