//! Stores an equation such as `[j == p(c)]` as a sparse tensor. A kernel can find `j` from `c` alone, but that
//! tensor can be transposed to find `c` from `j`.

use crate::ir::ids::Var;
use crate::ir::term::Term;
use crate::plan::catalog::Catalog;
use crate::plan::goal::Goal;
use crate::plan::rewrite::products::Network;

/// Each further equation doubles the choices.
const MOST_EQUATIONS: usize = 3;

/// Each choice of factors that may be worth storing.
pub(super) fn choices(
    catalog: &Catalog,
    network: &Network,
    goal: &Goal,
) -> impl Iterator<Item = Vec<usize>> + use<> {
    let is_ordered = |&index: &Var| {
        let is_level =
            |term: &Term| catalog.is_sparse_read(term) && !catalog.is_uniform(term, index);
        (!goal.is_dense() && goal.indices.contains(&index))
            || network.factors.iter().any(|factor| factor.any(&is_level))
    };
    let gathers = |factor: &Term| {
        factor.is_equation()
            && factor.args.iter().any(|value| !value.free().is_empty())
            && factor.indices.iter().any(is_ordered)
    };
    let places: Vec<_> = (0..network.factors.len())
        .filter(|&n| gathers(&network.factors[n]))
        .take(MOST_EQUATIONS)
        .collect();
    (1..1_usize << places.len()).map(move |chosen| {
        places
            .iter()
            .enumerate()
            .filter(|(bit, _)| chosen >> bit & 1 == 1)
            .map(|own| *own.1)
            .collect()
    })
}
