//! Trees that are built by taking the best pair again and again.

use super::graph::Graph;
use super::tree::{Forest, Tree};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// A new tensor is compared with this many other holders of each index, so that a hub costs linear time.
const MOST_PARTNERS: usize = 12;
/// A tensor this small costs nothing to make.
const TINY_CELLS: f64 = 512.0;

/// Pairs of roots, the one whose product grows least on top.
#[derive(Default)]
struct Pairs(BinaryHeap<Reverse<(u64, [usize; 2])>>);

impl Pairs {
    fn push(&mut self, forest: &Forest, pair: [usize; 2]) {
        let before: f64 = pair.iter().map(|&own| forest.nodes[own].cells).sum();
        let growth = forest.product(pair).cells / before;
        self.0.push(Reverse((growth.to_bits(), pair)));
    }

    fn pop(&mut self, forest: &Forest) -> Option<[usize; 2]> {
        std::iter::from_fn(|| self.0.pop())
            .map(|Reverse((_, pair))| pair)
            .find(|pair| pair.iter().all(|&own| forest.is_root(own)))
    }
}

/// Of pairs that share an index.
pub(super) fn of_neighbours(mut forest: Forest) -> Option<Tree> {
    let mut pairs = Pairs::default();
    let mut holders = vec![Vec::new(); forest.graph.sizes.len()];
    let mut add = |forest: &Forest, pairs: &mut Pairs, node: usize| {
        let mut partners = Vec::new();
        for &index in &forest.nodes[node].legs {
            let own: &mut Vec<usize> = &mut holders[index];
            let mut latest = own.split_off(own.len().saturating_sub(MOST_PARTNERS));
            latest.retain(|&other| forest.is_root(other));
            partners.extend(&latest);
            own.extend(latest.into_iter().chain([node]));
        }
        partners.sort_unstable();
        partners.dedup();
        partners.into_iter().for_each(|other| pairs.push(forest, [other, node]));
    };
    forest.roots().into_iter().for_each(|root| add(&forest, &mut pairs, root));
    while let Some(pair) = pairs.pop(&forest) {
        let node = forest.join(pair)?;
        add(&forest, &mut pairs, node);
    }
    forest.into_tree()
}

/// Of pairs that are side by side, for a product that does not commute.
pub(super) fn of_adjacent(graph: &Graph) -> Option<Tree> {
    let (mut forest, count) = (Forest::new(graph), graph.factors.len());
    let mut pairs = Pairs::default();
    let mut spans: Vec<_> = (0..count).map(|leaf| leaf..leaf + 1).collect();
    (1..count).for_each(|leaf| pairs.push(&forest, [leaf - 1, leaf]));
    while let Some([left, right]) = pairs.pop(&forest) {
        let (node, span) = (forest.join([left, right])?, spans[left].start..spans[right].end);
        let before = span.start.checked_sub(1).map(|leaf| [forest.root_of(leaf), node]);
        let after = (span.end < count).then(|| [node, forest.root_of(span.end)]);
        before.into_iter().chain(after).for_each(|pair| pairs.push(&forest, pair));
        spans.push(span);
    }
    forest.into_tree()
}

/// Multiplies each factor into a tiny one that has all its indices. No search need undo that.
pub(super) fn absorbed(graph: &Graph) -> Option<Forest<'_>> {
    let (mut forest, holders) = (Forest::new(graph), graph.holders());
    for factor in 0..graph.factors.len() {
        let own = forest.root_of(factor);
        let legs = forest.nodes[own].legs.clone();
        let rarest = legs.iter().map(|&index| &holders[index]).min_by_key(|own| own.len());
        for &other in rarest.into_iter().flatten().take(MOST_PARTNERS) {
            let other = forest.root_of(other);
            let host = &forest.nodes[other];
            let covers = legs.iter().all(|index| host.legs.contains(index));
            if other != own && host.cells <= TINY_CELLS && covers {
                forest.join([own, other])?;
                break;
            }
        }
    }
    Some(forest)
}
