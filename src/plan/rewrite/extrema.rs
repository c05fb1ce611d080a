//! `max`, `min`, `argmax` and `argmin` as a contraction of [summaries](crate::semiring::extremum). It visits the
//! entries that are present, and compares their number with that of the coordinates.

use super::maps::filled;
use super::presence::{given_its_reads, required_reads};
use super::products::lifted_product;
use crate::ir::ids::Var;
use crate::ir::pointwise::{Law, Pointwise};
use crate::ir::term::{Op, Term};
use crate::plan::catalog::Catalog;
use crate::semiring::algebra::Algebra;
use crate::semiring::element::Laid;
use crate::semiring::extremum::{Extreme, Summary, counting};
use crate::{Error, Result};
use std::sync::Arc;

/// `value` and `filter` are in the semiring `algebra`, whose elements are scalars.
pub(super) fn reduced(
    catalog: &mut Catalog,
    (extreme, indices): (Extreme, Vec<Var>),
    algebra: &Arc<Algebra>,
    value: Term,
    filter: Option<Term>,
) -> Result<Term> {
    let (entries, cells) = match filter {
        None if catalog.is_full(&value) => (value, None),
        None => (value, Some(Term::one())),
        Some(filter) => within(catalog, extreme, algebra, value, filter),
    };
    let zero = algebra.zero[0];
    let Summary { algebra: summaries, of_entry, answer } =
        extreme.summary(zero.kind(), cells.is_some().then_some(zero))?;
    let summaries = Arc::new(summaries);

    let cast = u64::LAYOUT
        .conversion(i64::LAYOUT)
        .ok_or_else(|| Error::Codegen("a coordinate has no value".into()))?;
    let place = extreme.is_place.then(|| Term::leaf(Op::Implicit(cast.into()), indices.clone()));
    let parts: Vec<_> = [entries].into_iter().chain(place).collect();
    let summary = Pointwise {
        algebras: vec![algebra.clone(); parts.len()],
        ..Pointwise::function(extreme.name(), of_entry)
    };
    let mut total = Term::new(summary, parts).contract(&summaries, indices.clone());
    let answer = Pointwise::conversion("answer", &summaries, answer.into());
    let Some(mut cells) = cells else { return Ok(total.under(answer)) };

    if cells != Term::one() {
        total = total.under(Pointwise::fill_zeros(&summaries));
    }
    if !cells.args.is_empty() {
        cells =
            cells.under(Pointwise { algebras: vec![algebra.clone()], ..Pointwise::named("any") });
    }
    let counting = Arc::new(counting()?);
    let count = catalog.with_own_indices(&cells.contract(&counting, indices));
    Ok(Term::new(Pointwise { algebras: vec![summaries, counting], ..answer }, vec![total, count]))
}

/// The entries to visit where a filter holds, and the filter again if the absent ones are left to be counted.
fn within(
    catalog: &Catalog,
    extreme: Extreme,
    algebra: &Arc<Algebra>,
    value: Term,
    filter: Term,
) -> (Term, Option<Term>) {
    let is_sparse = required_reads(&filter).into_iter().any(|read| catalog.is_sparse_read(read));
    let mut factors = filter.clone().into_factors();
    factors.push(filled(catalog, algebra, value.clone()));
    given_its_reads(catalog, algebra, &mut factors);
    // A count does not say where the first absent entry is among a filter's coordinates.
    if is_sparse
        || extreme.is_place
        || !factors.last().is_some_and(|last| last.op.obeys(Law::FillsZeros))
    {
        return (lifted_product(algebra, factors), None);
    }
    (lifted_product(algebra, vec![filter.clone(), value]), Some(filter))
}
