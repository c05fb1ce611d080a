//! Finds a cheap contraction tree: the better of two greedy ones, annealed for longer the more it costs.
//!
//! Its budget is of rotations and never of time, so a graph always gets the same tree.

use super::anneal::anneal;
use super::graph::{Graph, Index};
use super::random::Random;
use super::tree::{Forest, Tree};
use super::{greedy, least_fill};

/// The budget is this many times the root of the cost. So a run of a second gets about a second, one of a
/// millisecond gets tens, and one of a minute gets ten seconds.
const ROTATIONS: f64 = 100.0;
/// The budget stops growing at this cost.
const LONG_RUN: f64 = (1_u64 << 42) as f64;
/// Above this cost, the search ends at a round that does not halve it.
const HOPELESS: f64 = (1_u128 << 64) as f64;
/// A tree of `n` leaves has settled after this many times `n²` sweeps.
const SETTLED: f64 = 4.0;
const FIRST_SWEEPS: usize = 24;
/// The order of a tree replaces that of least fill if it is this many times cheaper, were the factors dense.
const CLEAR_GAIN: f64 = 4.0;

/// `effort` scales the budget. There is no tree if each that was tried has a tensor of far too many indices.
pub(crate) fn best_tree(graph: &Graph, effort: f64) -> Option<Tree> {
    if !graph.commutative {
        let tree = greedy::of_adjacent(graph)?;
        return Some(improved(graph, (tree, graph.factors.len()), effort, LONG_RUN));
    }
    let forest = greedy::absorbed(graph)?;
    let by_fill = least_fill::tree(forest.clone(), &least_fill::order(graph));
    best_from(forest, by_fill, effort, LONG_RUN)
}

/// The cost of the tree that the search would start from.
pub(crate) fn greedy_cost(graph: &Graph) -> f64 {
    best_tree(graph, 0.0).map_or(f64::INFINITY, |tree| tree.cost())
}

/// An order in which to sum the indices one at a time. The run is taken to cost at most `most`.
pub(crate) fn elimination_order(graph: &Graph, effort: f64, most: f64) -> Vec<Index> {
    let by_fill = least_fill::order(graph);
    let by_tree = || {
        let forest = greedy::absorbed(graph)?;
        let first = least_fill::tree(forest.clone(), &by_fill)?;
        let (to_beat, tree) = (first.cost(), best_from(forest.clone(), Some(first), effort, most)?);
        let holders = graph.holders();
        let private = by_fill.iter().copied().filter(|&index| holders[index].len() < 2);
        let shared = tree.bottom_up(|_| false).into_iter().flat_map(|node| tree.summed(node));
        let order: Vec<_> = private.chain(shared).collect();
        (least_fill::tree(forest, &order)?.cost() * CLEAR_GAIN < to_beat).then_some(order)
    };
    by_tree().unwrap_or(by_fill)
}

fn best_from(forest: Forest, other: Option<Tree>, effort: f64, most: f64) -> Option<Tree> {
    let (graph, first) = (forest.graph, forest.nodes.len());
    let starts = other.into_iter().chain(greedy::of_neighbours(forest));
    let start = starts.min_by(|a, b| a.cost().total_cmp(&b.cost()))?;
    Some(improved(graph, (start, first), effort, most.min(LONG_RUN)))
}

/// Anneals the nodes from `first` on, in ever longer rounds.
fn improved(graph: &Graph, (mut best, first): (Tree, usize), effort: f64, most: f64) -> Tree {
    let (nodes, mut random) = ((best.nodes.len() - first) as f64, Random::default());
    let (mut sweeps, mut spent) = (FIRST_SWEEPS, 0);
    loop {
        let before = best.cost();
        let budget = (ROTATIONS * before.min(most).sqrt() / nodes).min(SETTLED * nodes * nodes);
        if nodes < 2.0 || (spent + sweeps / 2) as f64 > budget * effort {
            return best;
        }
        let mut tree = best.clone();
        anneal(graph, (&mut tree, first), (sweeps, 1.0..6.0), &mut random);
        anneal(graph, (&mut tree, first), (sweeps / 6, 6.0..40.0), &mut random);
        if tree.cost() < before {
            best = tree;
        }
        let has_tried = (spent + sweeps) as f64 >= FIRST_SWEEPS as f64 * effort;
        if has_tried && best.cost() > HOPELESS && best.cost() >= before / 2.0 {
            return best;
        }
        (spent, sweeps) = (spent + sweeps, sweeps + sweeps / 2);
    }
}

/// The tree, adapted to sizes that have changed a little.
pub(super) fn adapted(graph: &Graph, tree: &Tree, effort: f64) -> Tree {
    let (mut other, first) = (tree.clone(), tree.leaves());
    let sweeps = (effort * tree.cost().min(LONG_RUN).sqrt() * ROTATIONS / 16.0) as usize / first;
    anneal(
        graph,
        (&mut other, first),
        (sweeps.min(first * first), 4.0..20.0),
        &mut Random::default(),
    );
    if other.cost() < tree.cost() { other } else { tree.clone() }
}
