//! Variable elimination: summing one index over the factors that have it, into a temporary.

use super::numbered::Numbered;
use crate::ir::ids::Var;
use crate::ir::term::Term;
use crate::plan::catalog::Catalog;
use crate::plan::network::search;
use crate::plan::rewrite::products::Network;
use crate::plan::rewrite::push_sums::gather;
use std::collections::BTreeSet;

/// Tests alone are searched by nested loops, if their indices have this many points and they are this many.
const SEARCHED_CELLS: f64 = (1 << 24) as f64;
const SEARCHED_TESTS: usize = 256;
/// Sparse factors cost far less than their extents say. The search takes them to cost this for each entry.
const COST_PER_ENTRY: f64 = 1000.0;

/// Takes out the sum over `index`, and gives it with the place for its result. Gives `None` if
/// that is the whole network.
pub(super) fn take_group(
    catalog: &Catalog,
    network: &mut Network,
    index: Var,
) -> Option<(Term, usize)> {
    let commutative = network.algebra.commutative;
    let users = network.factors.iter().filter(|factor| factor.has(index));
    let span: BTreeSet<_> = users.flat_map(Term::free).collect();
    // A mask over the same indices can only make the temporary smaller.
    let is_mask = |factor: &Term| {
        let is_movable = commutative || factor.is_predicate();
        let is_within =
            || !factor.any(&|leaf| !leaf.binds() && leaf.indices.iter().any(|i| !span.contains(i)));
        is_movable
            && is_within()
            && factor.free().iter().any(|&own| !catalog.is_uniform(factor, own))
    };
    let group = gather(&mut network.factors, commutative, |f| f.has(index) || is_mask(f));
    if group.len() == network.factors.len() {
        return None;
    }
    let body = Term::product(network.factors.drain(group.clone()));
    let inside = body.free();
    let is_local = |own: &Var| {
        *own == index
            || (inside.contains(own) && !network.factors.iter().any(|factor| factor.has(*own)))
    };
    let (local, rest) = network.summed.iter().partition(|own| is_local(own));
    network.summed = rest;
    Some((body.contract(&network.algebra, local), group.start))
}

/// An order in which to eliminate the summed indices.
pub(super) fn elimination_order(catalog: &Catalog, network: &Network, effort: u32) -> Vec<Var> {
    let Numbered { indices, mut graph } = Numbered::new(catalog, network, |extent| extent.size);
    // Any order of the sums is valid: `take_group` keeps that of the factors.
    graph.commutative = true;
    let is_dense = network.factors.iter().all(|factor| catalog.is_full(factor));
    let most = if is_dense { f64::INFINITY } else { COST_PER_ENTRY * catalog.affordable_entries };
    search::elimination_order(&graph, effort.into(), most)
        .into_iter()
        .map(|index| indices[index])
        .collect()
}

/// Whether the factors are all tests on a small domain. Nested loops that skip whatever fails one
/// then beat any table.
pub(super) fn is_short_search(catalog: &Catalog, network: &Network) -> bool {
    let indices: BTreeSet<_> = network.factors.iter().flat_map(Term::free).collect();
    let cells: f64 = indices.iter().map(|&index| catalog.extents[index].size).product();
    let is_test = |factor: &Term| factor.is_predicate() && !factor.any(&Term::is_contraction);
    cells <= SEARCHED_CELLS
        && network.factors.len() <= SEARCHED_TESTS
        && network.factors.iter().all(is_test)
}
