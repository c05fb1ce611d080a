//! Fits a dense network to the memory, by running its steps once for each coordinate of some indices.
//!
//! Steps that those indices do not reach run once, before the others.

use super::graph::{Graph, Index};
use super::layout::{Problem, Step, steps};
use super::search::adapted;
use super::tree::Tree;

/// Slices that would together cost more than this, which is hours, are not made. The plan is then refused.
const MOST_COST: f64 = (1_u64 << 48) as f64;
/// Starting a step takes as long as this many multiply-adds.
const STEP: f64 = 1e4;

pub(crate) struct Contraction {
    pub(crate) tree: Tree,
    pub(crate) steps: Vec<Step>,
    pub(crate) sliced: Vec<Index>,
    /// By step: whether it runs for each slice. The last then writes its part of the whole result.
    pub(crate) repeats: Vec<bool>,
}

impl Contraction {
    fn new(problem: &Problem, tree: Tree, sliced: Vec<Index>) -> Self {
        let steps = steps(problem, &tree);
        let is_cut = |factor: &Vec<Index>| sliced.iter().any(|index| factor.contains(index));
        let mut repeats: Vec<_> = problem.graph.factors.iter().map(is_cut).collect();
        for step in &steps {
            repeats.push(step.inputs.iter().any(|&input| repeats[input]));
        }
        Self { repeats: repeats.split_off(tree.leaves()), tree, steps, sliced }
    }

    /// The steps as they run.
    pub(crate) fn order(&self) -> Vec<usize> {
        let mut order: Vec<_> = (0..self.steps.len()).collect();
        order.sort_by_key(|&n| self.repeats[n]);
        order
    }

    /// The most cells that are stored at once, if the indices have these sizes.
    pub(crate) fn peak(&self, graph: &Graph) -> f64 {
        let kept = (0..graph.sizes.len()).filter(|&index| graph.is_kept[index]);
        let whole =
            if self.sliced.is_empty() { 0.0 } else { kept.map(|n| graph.sizes[n]).product() };
        let (mut live, mut peak) = (whole, 2.0 * whole);
        for n in self.order() {
            if self.sliced.is_empty() || n + 1 < self.steps.len() {
                live += graph.cells(&self.steps[n].layout);
            }
            peak = peak.max(live);
            let made =
                self.steps[n].inputs.iter().filter_map(|own| own.checked_sub(self.tree.leaves()));
            for input in made.filter(|&input| self.repeats[input] == self.repeats[n]) {
                live -= graph.cells(&self.steps[input].layout);
            }
        }
        // What the slices share outlives the copy of their result.
        peak.max(live + whole)
    }

    /// The multiplications of all the steps and slices.
    pub(crate) fn operations(&self, graph: &Graph) -> f64 {
        let of_step = |(step, &repeats): (&Step, &bool)| {
            let (form, slices) = (step.form.as_ref()?, self.sliced.iter().filter(|_| repeats));
            Some(graph.cells(step.layout.iter().chain(form.sums.iter().flatten()).chain(slices)))
        };
        self.steps.iter().zip(&self.repeats).filter_map(of_step).sum()
    }
}

/// The steps of a tree, sliced if that brings their peak within `room` cells at the `largest` sizes. With no
/// `effort`, the tree stays as it is.
pub(crate) fn fitted(
    problem: &Problem,
    tree: Tree,
    (largest, room): (&Graph, f64),
    effort: f64,
) -> Contraction {
    let whole = Contraction::new(problem, tree, Vec::new());
    let result = largest.cells(&whole.tree.nodes[whole.tree.root()].legs);
    let (mut graph, mut latest) = (problem.graph.clone(), None);
    loop {
        let current: &Contraction = latest.as_ref().unwrap_or(&whole);
        if current.peak(largest) <= room {
            return latest.unwrap_or(whole);
        }
        let Some(index) = best_index(&graph, current).filter(|_| 2.0 * result <= room) else {
            return whole;
        };
        let (mut tree, sliced) = (current.tree.clone(), [&current.sliced[..], &[index]].concat());
        graph.sizes[index] = 1.0;
        tree.resize(&graph);
        if problem.graph.cells(&sliced) * (tree.cost() + STEP * tree.leaves() as f64) > MOST_COST {
            return whole;
        }
        let tree = adapted(&graph, &tree, effort);
        latest = Some(Contraction::new(
            &Problem { graph: &graph, result: None, ..*problem },
            tree,
            sliced,
        ));
    }
}

/// The index that adds least work for what it takes off the large tensors.
fn best_index(graph: &Graph, Contraction { tree, steps, .. }: &Contraction) -> Option<Index> {
    // By index, and in all. Squares let the largest tensors count for most.
    let (mut costs, mut squares) = (vec![0.0; graph.sizes.len()], vec![0.0; graph.sizes.len()]);
    let (cost, mut square) = (tree.cost() + STEP * tree.leaves() as f64, 0.0);
    for (n, node) in tree.nodes.iter().enumerate().skip(tree.leaves()) {
        node.legs.iter().chain(&tree.summed(n)).for_each(|&index| costs[index] += node.cost());
    }
    for step in &steps[..steps.len() - 1] {
        let own = graph.cells(&step.layout).powi(2);
        step.layout.iter().for_each(|&index| squares[index] += own);
        square += own;
    }
    let price = |&index: &Index| {
        let size = graph.sizes[index];
        let work = (costs[index] + size * (cost - costs[index])) / cost;
        // Shrinking a tensor far below the others gains little more.
        let left = 1.0 - squares[index] / square * (1.0 - size.powi(-2));
        (work.ln() + 0.01) / (1.0 - left)
    };
    (0..graph.sizes.len())
        .filter(|&index| squares[index] > 0.0)
        .min_by(|a, b| price(a).total_cmp(&price(b)))
}
