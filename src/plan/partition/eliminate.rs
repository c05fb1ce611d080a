//! Variable elimination: summing one index over the factors that have it, into a temporary.

use crate::ir::ids::Var;
use crate::ir::term::Term;
use crate::limits;
use crate::plan::catalog::Catalog;
use crate::plan::rewrite::products::Network;
use crate::plan::rewrite::push_sums::gather;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// Tests alone are searched by nested loops, if their indices have this many points and they are this many.
const SEARCHED_CELLS: f64 = (1 << 24) as f64;
const SEARCHED_TESTS: usize = 256;
/// A temporary with more indices than this will be refused.
const MOST_NEIGHBOURS: usize = limits::LOOPS / 2;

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

/// An order in which to eliminate the summed indices: by least weighted fill, which is the size
/// of the pairs of indices that each newly brings together.
pub(super) fn elimination_order(catalog: &Catalog, network: &Network) -> Vec<Var> {
    let mut graph: FxHashMap<Var, BTreeSet<Var>> = FxHashMap::default();
    for indices in network.factors.iter().map(Term::free) {
        for &index in &indices {
            graph.entry(index).or_default().extend(indices.iter().filter(|&&other| other != index));
        }
    }
    let mut left: Vec<_> =
        network.summed.iter().map(|&index| (fill(catalog, &graph, index), index)).collect();
    let mut order = Vec::new();
    while let Some(least) =
        (0..left.len()).min_by(|&a, &b| left[a].partial_cmp(&left[b]).unwrap_or(a.cmp(&b)))
    {
        let (_, index) = left.swap_remove(least);
        order.push(index);
        let neighbours = graph.remove(&index).unwrap_or_default();
        let mut changed = neighbours.clone();
        for &neighbour in &neighbours {
            let edges = graph.entry(neighbour).or_default();
            edges.remove(&index);
            let before = edges.len();
            edges.extend(neighbours.iter().filter(|&&other| other != neighbour));
            if edges.len() > before {
                changed.extend(edges.iter());
            }
        }
        // The rest of the order does not matter then.
        if neighbours.len() > MOST_NEIGHBOURS {
            order.extend(left.drain(..).map(|(_, index)| index));
        }
        for (score, other) in left.iter_mut().filter(|(_, other)| changed.contains(other)) {
            *score = fill(catalog, &graph, *other);
        }
    }
    order
}

/// The fill of eliminating an index, and then the size of its temporary.
fn fill(catalog: &Catalog, graph: &FxHashMap<Var, BTreeSet<Var>>, index: Var) -> (f64, f64) {
    let Some(neighbours) = graph.get(&index) else { return (0.0, 0.0) };
    if neighbours.len() > MOST_NEIGHBOURS {
        return (f64::MAX, neighbours.len() as f64);
    }
    let size = |index: &Var| catalog.extents[*index].size;
    let new_pairs = |a: &Var| -> f64 {
        neighbours.range(..a).filter(|b| !graph[a].contains(b)).map(|b| size(a) * size(b)).sum()
    };
    (neighbours.iter().map(new_pairs).sum(), neighbours.iter().map(|index| size(index).ln()).sum())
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
