//! A product is absent wherever a stored factor is, so its other factors may take that tensor's entry to be
//! present. `[A(i,j)] * exp(A(i,j) - m(i))` then fills in no zeros, and needs no merge.

use crate::ir::pointwise::{Domain, Law, Pointwise};
use crate::ir::term::{Op, Term};
use crate::plan::catalog::Catalog;
use crate::semiring::algebra::Algebra;
use std::sync::Arc;

/// The reads that are present wherever the term is.
pub(super) fn required_reads(term: &Term) -> Vec<&Term> {
    match term.op {
        Op::Read(_) => vec![term],
        _ if term.op.intersects() => term.args.iter().flat_map(required_reads).collect(),
        _ => Vec::new(),
    }
}

/// Simplifies fills and complements of single reads.
pub(super) fn assume_present(factors: &mut Vec<Term>) {
    if !factors.iter().any(|factor| factor.any(&|term| term.op.fills())) {
        return;
    }
    let present: Vec<_> = factors.iter().flat_map(required_reads).cloned().collect();
    let is_present = |term: &Term| present.iter().any(|read| read.reads_as(term));
    for factor in &mut *factors {
        change_pointwise(factor, &mut |term| match &term.args[..] {
            [read] if term.op.obeys(Law::FillsZeros) && is_present(read) => *term = read.clone(),
            [test] if term.op.obeys(Law::Complements) && test.args.iter().all(is_present) => {
                if let Some(opposite) = test.op.pointwise().and_then(|filter| filter.opposite()) {
                    *term = Term::new(opposite, test.args.clone());
                }
            }
            _ => {}
        });
    }
    drop_spare_masks(factors);
}

/// Visits the terms whose value at one coordinate is all that matters there.
fn change_pointwise(term: &mut Term, change: &mut impl FnMut(&mut Term)) {
    change(term);
    if term.op != Op::Top {
        term.args.iter_mut().for_each(|arg| change_pointwise(arg, change));
    }
}

/// As `assume_present`, for any fill or union of terms that are sure to be present.
pub(super) fn given_its_reads(catalog: &Catalog, algebra: &Arc<Algebra>, factors: &mut Vec<Term>) {
    if !factors.iter().any(|factor| factor.any(&|term| term.op.unites())) {
        return;
    }
    mask_by_what_is_read(catalog, factors);
    let sparse =
        factors.iter().flat_map(required_reads).filter(|read| catalog.is_sparse_read(read));
    let present: Vec<_> = sparse.cloned().collect();
    if factors
        .iter_mut()
        .fold(false, |changed, factor| changed | without_unions(catalog, algebra, factor, &present))
    {
        drop_spare_masks(factors);
    }
}

/// Makes each mask that of a tensor which the product reads anyway, if that has the same pattern.
fn mask_by_what_is_read(catalog: &Catalog, factors: &mut [Term]) {
    let pattern = |term: &Term| {
        term.as_read()
            .map(|read| catalog.tensors[read.tensor].operand.pattern_of.unwrap_or(read.tensor))
    };
    for n in (0..factors.len()).filter(|&n| is_mask(&factors[n])).collect::<Vec<_>>() {
        let is_alike = |read: &Term| {
            !is_mask(read)
                && read.indices == factors[n].indices
                && pattern(read) == pattern(&factors[n])
        };
        if let Some(read) = factors.iter().flat_map(|factor| factor.find_all(is_alike)).next() {
            factors[n] = read.clone().pattern();
        }
    }
}

fn is_mask(term: &Term) -> bool {
    term.as_read().is_some_and(|read| !read.valued)
}

fn without_unions(
    catalog: &Catalog,
    algebra: &Arc<Algebra>,
    term: &mut Term,
    present: &[Term],
) -> bool {
    let mut changed = false;
    if term.op == Op::Top || !term.any(&|own| present.iter().any(|read| read.reads_as(own))) {
        return false;
    }
    term.for_each_arg(algebra, |arg, algebra| {
        changed |= without_unions(catalog, algebra, arg, present)
    });
    if !term.op.unites() || !term.args.iter().all(|arg| catalog.is_full_given(arg, present)) {
        return changed;
    }
    *term = match term.op.pointwise() {
        Some(own) if own.law == Law::FillsZeros => term.args.remove(0),
        Some(own @ Pointwise { domain: Domain::Union { .. }, .. }) => Term::new(
            Pointwise { domain: Domain::Intersection, ..own.clone() },
            std::mem::take(&mut term.args),
        ),
        // A sum starts from zero, which matters only where it can ignore a NaN.
        None if algebra.negate.is_some() && term.args.len() > 1 => {
            let first = term.args.remove(0);
            term.args.drain(..).fold(first, |a, b| Term::new(Pointwise::plus(algebra), vec![a, b]))
        }
        _ => return changed,
    };
    true
}

fn drop_spare_masks(factors: &mut Vec<Term>) {
    let others: Vec<_> = factors
        .iter()
        .filter(|factor| !is_mask(factor))
        .flat_map(required_reads)
        .cloned()
        .collect();
    factors.retain(|factor| !(is_mask(factor) && others.iter().any(|read| read.reads_as(factor))));
}
