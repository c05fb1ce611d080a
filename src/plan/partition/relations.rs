//! Stores an equation such as `[j == p(c)]` as a sparse matrix. A kernel can find `j` from `c` alone, but that
//! matrix can be transposed to find `c` from `j`.

use crate::ir::ids::Var;
use crate::ir::pointwise::Pointwise;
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
        // A workspace orders the last.
        (!goal.is_dense() && goal.indices.iter().rev().skip(1).any(|&own| own == index))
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

/// A predicate that holds wherever the equation does, in its own indices and the longest of its values'. Only a
/// matrix is transposed quickly. Unless that is all of them, the equation must still be tested.
pub(super) fn projected(catalog: &mut Catalog, network: &Network, equation: &Term) -> Option<Term> {
    let mut others: Vec<_> =
        equation.free().into_iter().filter(|index| !equation.indices.contains(index)).collect();
    others.sort_by_key(|&index| catalog.extents[index].class);
    others.pop();
    (!others.is_empty()).then(|| {
        catalog
            .with_own_indices(&equation.clone().contract(&network.algebra, others))
            .under(Pointwise::named("any"))
    })
}
