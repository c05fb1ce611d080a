//! Multiplies out a sum, which only a semiring that [distributes](crate::semiring::algebra::Algebra::distributes)
//! allows.

use super::products::Network;
use crate::ir::term::{Op, Term};
use crate::plan::catalog::Catalog;

/// The network with one of its sums multiplied out, if it has one.
pub(crate) fn distributed(catalog: &mut Catalog, network: &Network) -> Option<Term> {
    let place = network
        .factors
        .iter()
        .position(|factor| factor.op == Op::Sum && network.sums_over(factor))?;
    let addends = network.factors[place].args.iter().map(|addend| {
        let mut factors = network.factors.clone();
        factors[place] = addend.clone();
        catalog.with_own_indices(&network.with_factors(factors).into_term())
    });
    Some(Term::sum(addends))
}
