//! The terms that read an operand.

use crate::expr::shape::Access;
use crate::ir::ids::{Slot, Var};
use crate::ir::pointwise::Pointwise;
use crate::ir::term::{Op, Term};
use crate::plan::catalog::Catalog;
use crate::semiring::algebra::Algebra;
use std::sync::Arc;

/// A leaf for the operand's values, and the indices and tests of any diagonal. A sparse tensor's diagonal is
/// a contraction over a second index that must equal the first.
pub(super) fn leaf(catalog: &mut Catalog, access: &Access) -> (Term, Vec<Var>, Vec<Term>) {
    let (slot, mut indices) =
        (Slot(access.operand), access.indices.iter().copied().map(Var).collect::<Vec<_>>());
    let profile = &catalog.tensors[slot];
    if let Some(formula) = &profile.operand.implicit {
        return (Term::leaf(Op::Implicit(formula.clone()), indices), vec![], vec![]);
    }
    let is_sparse = profile.ordered_levels() > 0;
    let (twins, equalities) =
        if is_sparse { catalog.separate(&mut indices) } else { Default::default() };
    (Term::read(slot, indices), twins, equalities)
}

/// The operand, with a change made to its leaf.
pub(super) fn read(
    catalog: &mut Catalog,
    algebra: &Arc<Algebra>,
    access: &Access,
    change: impl FnOnce(Term) -> Term,
) -> Term {
    let (leaf, twins, equalities) = leaf(catalog, access);
    Term::product(equalities.into_iter().chain([change(leaf)])).contract(algebra, twins)
}

/// One wherever the operand stores an entry.
pub(super) fn stored(catalog: &mut Catalog, algebra: &Arc<Algebra>, access: &Access) -> Term {
    read(catalog, algebra, access, |leaf| {
        if leaf.as_read().is_some() { leaf.pattern() } else { any(leaf) }
    })
}

/// One wherever the term is present.
pub(super) fn any(term: Term) -> Term {
    term.under(Pointwise::named("any"))
}
