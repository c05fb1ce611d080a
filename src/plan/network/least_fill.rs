//! Orders the summed indices by least weighted fill: the size of the pairs of indices that summing each
//! would newly bring together.

use super::graph::{Graph, Index};
use super::tree::{Forest, Tree};
use std::collections::BTreeSet;

/// A temporary with more indices than this will be refused.
const MOST_NEIGHBOURS: usize = 64;

pub(super) fn order(graph: &Graph) -> Vec<Index> {
    let mut edges = vec![BTreeSet::new(); graph.sizes.len()];
    for indices in &graph.factors {
        for &index in indices {
            edges[index].extend(indices.iter().filter(|&&other| other != index));
        }
    }
    // Floats that are not negative have the order of their bits.
    let score = |edges: &[BTreeSet<Index>], index: Index| {
        (fill(graph, edges, index).map(|own| own.abs().to_bits()), index)
    };
    let mut scores: Vec<_> = (0..edges.len()).map(|index| score(&edges, index)).collect();
    let mut left: BTreeSet<_> =
        scores.iter().copied().filter(|own| !graph.is_kept[own.1]).collect();
    let mut order = Vec::new();
    while let Some((_, index)) = left.pop_first() {
        order.push(index);
        let neighbours = std::mem::take(&mut edges[index]);
        // The rest of the order does not matter then.
        if neighbours.len() > MOST_NEIGHBOURS {
            order.extend(left.iter().map(|own| own.1));
            break;
        }
        let mut changed = neighbours.clone();
        for &a in &neighbours {
            edges[a].remove(&index);
            for &b in neighbours.range(..a) {
                if edges[a].insert(b) && edges[b].insert(a) {
                    changed.extend(edges[a].intersection(&edges[b]));
                }
            }
        }
        for other in changed {
            if left.remove(&scores[other]) {
                scores[other] = score(&edges, other);
                left.insert(scores[other]);
            }
        }
    }
    order
}

/// The fill of summing an index, and then the logarithm of the size of its temporary.
fn fill(graph: &Graph, edges: &[BTreeSet<Index>], index: Index) -> [f64; 2] {
    let (neighbours, sizes) = (&edges[index], &graph.sizes);
    if neighbours.len() > MOST_NEIGHBOURS {
        return [f64::INFINITY, neighbours.len() as f64];
    }
    let new_pairs = |&a: &Index| -> f64 {
        let strangers = neighbours.range(..a).filter(|b| !edges[a].contains(b));
        strangers.map(|&b| sizes[a] * sizes[b]).sum()
    };
    [neighbours.iter().map(new_pairs).sum(), neighbours.iter().map(|&own| sizes[own].ln()).sum()]
}

/// The tree that multiplies the holders of each index in turn.
pub(super) fn tree(mut forest: Forest, order: &[Index]) -> Option<Tree> {
    let holders = forest.graph.holders();
    for &index in order.iter().filter(|&&index| !holders[index].is_empty()) {
        let roots: BTreeSet<_> = holders[index].iter().map(|&own| forest.root_of(own)).collect();
        forest.join_all(roots.into_iter().collect())?;
    }
    forest.into_tree()
}
