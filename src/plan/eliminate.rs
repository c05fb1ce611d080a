//! Variable elimination: summing one index over the factors that have it, into a temporary.

use super::nest::gather;
use super::planner::Planner;
use super::term::{Op, Term};
use crate::stream::ranks::Index;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

const SEARCHED_CELLS: f64 = (1 << 24) as f64;
const SEARCHED_TESTS: usize = 256;

/// A sum of a product, of which parts are being replaced by temporaries.
#[derive(Clone)]
pub(super) struct Network {
    pub(super) summed: Vec<Index>,
    pub(super) factors: Vec<Term>,
}

impl Network {
    pub(super) fn into_term(self) -> Term {
        Term::product(self.factors).sum(self.summed)
    }
}

impl Planner<'_> {
    /// Takes out the sum over `index`, and gives it with the place for its result. Gives `None` if
    /// that is the whole network.
    pub(super) fn take_group(&self, network: &mut Network, index: Index) -> Option<(Term, usize)> {
        let users = network.factors.iter().filter(|factor| factor.has(index));
        let span: BTreeSet<_> = users.flat_map(Term::free).collect();
        // A mask over the same indices can only make the temporary smaller.
        let is_mask = |factor: &Term| {
            let is_movable = self.algebra.commutative || factor.is_predicate();
            let is_within = || {
                !factor
                    .any(&|leaf| !leaf.is_sum() && leaf.indices.iter().any(|i| !span.contains(i)))
            };
            is_movable
                && is_within()
                && factor.free().iter().any(|&own| !self.is_uniform(factor, own))
        };
        let group =
            gather(&mut network.factors, self.algebra.commutative, |f| f.has(index) || is_mask(f));
        if group.len() == network.factors.len() {
            return None;
        }
        let body = Term::product(network.factors.drain(group.clone()));
        let inside = body.free();
        let is_local = |own: &Index| {
            *own == index
                || (inside.contains(own) && !network.factors.iter().any(|factor| factor.has(*own)))
        };
        let (local, rest) = network.summed.iter().partition(|own| is_local(own));
        network.summed = rest;
        Some((body.sum(local), group.start))
    }

    /// An order in which to eliminate the summed indices: by least weighted fill, which is the size
    /// of the pairs of indices that each newly brings together.
    pub(super) fn elimination_order(&self, network: &Network) -> Vec<Index> {
        let mut graph: FxHashMap<Index, BTreeSet<Index>> = FxHashMap::default();
        for indices in network.factors.iter().map(Term::free) {
            for &index in &indices {
                graph
                    .entry(index)
                    .or_default()
                    .extend(indices.iter().filter(|&&other| other != index));
            }
        }
        let mut left: Vec<_> =
            network.summed.iter().map(|&index| (self.fill(&graph, index), index)).collect();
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
            // Such a temporary will be refused, so the rest of the order does not matter.
            if neighbours.len() > crate::limits::LOOPS / 2 {
                order.extend(left.drain(..).map(|(_, index)| index));
            }
            for (score, other) in left.iter_mut().filter(|(_, other)| changed.contains(other)) {
                *score = self.fill(&graph, *other);
            }
        }
        order
    }

    /// The fill of eliminating an index, and then the size of its temporary.
    fn fill(&self, graph: &FxHashMap<Index, BTreeSet<Index>>, index: Index) -> (f64, f64) {
        let Some(neighbours) = graph.get(&index) else { return (0.0, 0.0) };
        if neighbours.len() > crate::limits::LOOPS / 2 {
            return (f64::MAX, neighbours.len() as f64);
        }
        let size = |index: &Index| self.extents[*index].size;
        let new_pairs = |a: &Index| -> f64 {
            neighbours.range(..a).filter(|b| !graph[a].contains(b)).map(|b| size(a) * size(b)).sum()
        };
        (
            neighbours.iter().map(new_pairs).sum(),
            neighbours.iter().map(|index| size(index).ln()).sum(),
        )
    }

    /// Whether the factors are all tests on a small domain. Nested loops that skip whatever fails one
    /// then beat any table.
    pub(super) fn is_short_search(&self, network: &Network) -> bool {
        let indices: BTreeSet<_> = network.factors.iter().flat_map(Term::free).collect();
        let cells: f64 = indices.iter().map(|&index| self.extents[index].size).product();
        let is_test = |factor: &Term| factor.is_predicate() && !factor.any(&Term::is_sum);
        cells <= SEARCHED_CELLS
            && network.factors.len() <= SEARCHED_TESTS
            && network.factors.iter().all(is_test)
    }

    /// Whether it reads a temporary through its flag.
    pub(super) fn is_lookup(&self, term: &Term) -> bool {
        term.op == Op::Sum && term.indices.iter().all(|&index| self.is_flag(index))
    }
}
