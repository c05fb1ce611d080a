//! When a sparse result has the pattern of an input, so that the kernel need write only values.
//!
//! The loops over the result's sparse levels must visit no coordinate that the input lacks, and the lanes
//! of a strip must be all present or all absent.

use crate::ir::ids::{InputId, LoopId};
use crate::ir::nest::Nest;
use crate::ir::term::{Op, Term};
use crate::tensor::storage::Encoding;

pub(crate) fn kept_pattern(nest: &Nest) -> Option<InputId> {
    let read = factor_like_store(nest, &nest.body)?;
    is_present_with(nest, &nest.body, read).then_some(read.as_read()?.tensor)
}

/// A read without which the term is absent, and whose first levels are the store's.
fn factor_like_store<'a>(nest: &Nest, term: &'a Term<LoopId>) -> Option<&'a Term<LoopId>> {
    let Some(read) = term.as_read() else {
        let factors = term.args.iter().filter(|_| term.op.intersects() || term.is_contraction());
        return factors.filter_map(|factor| factor_like_store(nest, factor)).next();
    };
    let wanted = &nest.store.levels[..nest.store.ordered_levels()];
    let stored = nest.inputs[read.tensor].levels.get(..wanted.len())?;
    let is_alike = wanted.iter().zip(stored).zip(&term.indices).all(|((wanted, stored), index)| {
        wanted.0 == *index
            && if wanted.1 == Encoding::Dense { stored.is_dense() } else { stored.is_compressed() }
    });
    (is_alike && !wanted.is_empty()).then_some(term)
}

/// Whether the term is present wherever that read is, unless it contracts an empty fibre.
fn is_present_with(nest: &Nest, term: &Term<LoopId>, kept: &Term<LoopId>) -> bool {
    if let Some(mut parts) = term.checked_parts() {
        return parts.all(|part| is_present_with(nest, part, kept));
    }
    match &term.op {
        Op::Read(read) => nest.inputs[read.tensor].ordered_levels() == 0 || term.reads_as(kept),
        op if op.tests() || term.is_workspace() => false,
        op => op.fills() || term.args.iter().all(|arg| is_present_with(nest, arg, kept)),
    }
}
