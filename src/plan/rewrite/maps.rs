//! A function or a comparison as a pointwise operation, over as few coordinates as its value at zero allows.

use crate::expr::typed::Argument;
use crate::ir::pointwise::{Domain, Pointwise, Test};
use crate::ir::term::Term;
use crate::plan::catalog::Catalog;
use crate::semiring::algebra::Algebra;
use crate::semiring::formula::Formula;
use std::sync::Arc;

/// The term, with zero where it is absent.
pub(super) fn filled(catalog: &Catalog, algebra: &Algebra, term: Term) -> Term {
    if catalog.is_full(&term) { term } else { term.under(Pointwise::fill_zeros(algebra)) }
}

/// `terms` are those of the arguments. If the rule `is_sparse`, it is absent where all but the fixed ones are.
pub(super) fn applied(
    catalog: &Catalog,
    own: &Arc<Algebra>,
    (rule, is_sparse): (Pointwise, bool),
    arguments: &[Argument],
    terms: Vec<Term>,
) -> Term {
    let algebra = |n: usize| &arguments[n].inner.algebra;
    let algebras = |places: &[usize]| match places.iter().all(|&n| algebra(n) == own) {
        true => Vec::new(),
        false => places.iter().map(|&n| algebra(n).clone()).collect(),
    };
    let all: Vec<_> = (0..arguments.len()).collect();
    let (fixed, varying): (Vec<_>, Vec<_>) = all.iter().partition(|&&n| arguments[n].is_fixed);
    if is_sparse && varying.len() <= 1 {
        return Term::new(Pointwise { algebras: algebras(&all), ..rule }, terms);
    }
    if !is_sparse || varying.iter().any(|&n| catalog.is_full(&terms[n])) {
        let terms =
            terms.into_iter().enumerate().map(|(n, term)| filled(catalog, algebra(n), term));
        return Term::new(Pointwise { algebras: algebras(&all), ..rule }, terms.collect());
    }
    let domain =
        Domain::Union { absent: varying.iter().map(|&n| algebra(n).zero.clone()).collect() };
    if fixed.is_empty() {
        return Term::new(Pointwise { domain, algebras: algebras(&all), ..rule }, terms);
    }

    // A fixed argument is present everywhere, so it stays out of the union, and its fields come last.
    let (order, fields) = ([&varying[..], &fixed].concat(), |n: usize| algebra(n).zero.len());
    let first = |n: usize| {
        order.iter().take_while(|&&other| other != n).map(|&other| fields(other)).sum::<usize>()
    };
    let reordered = |formula: &Formula| {
        Arc::new(
            Formula::inputs(all.iter().flat_map(|&n| first(n)..first(n) + fields(n))).then(formula),
        )
    };
    let test = rule.test.clone().map(|test| {
        if let Test::Formula(formula) = test { Test::Formula(reordered(&formula)) } else { test }
    });
    let united = Pointwise {
        domain,
        algebras: algebras(&varying),
        ..Pointwise::function("either", Formula::inputs(0..first(fixed[0])))
    };
    let pick = |places: &[usize]| places.iter().map(|&n| terms[n].clone()).collect::<Vec<_>>();
    let algebras = [own].into_iter().chain(fixed.iter().map(|&n| algebra(n))).cloned().collect();
    let outer = Pointwise { value: rule.value.as_deref().map(reordered), test, algebras, ..rule };
    Term::new(outer, [vec![Term::new(united, pick(&varying))], pick(&fixed)].concat())
}
