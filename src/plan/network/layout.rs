//! Turns a tree of dense factors into steps, and lays each temporary out for the step that reads it.
//!
//! Layouts are chosen from the root down. A step that cannot write the one that it is asked for at speed
//! writes another, and a copy follows. Its lanes are then the indices that have lasted longest below it, so
//! that the steps there need no copy.

use super::form::{Form, Group, Lanes, Product, Side, copy_time};
use super::graph::{Graph, Index};
use super::tree::Tree;

/// A step of up to this many points is tiny, and so is one that is a small part of the whole, up to the second.
const TINY_POINTS: [f64; 2] = [1024.0, 65_536.0];
/// Tiny steps together may have this share of the tree's cost as points.
const TINY_SHARE: f64 = 1.0 / 256.0;
/// A sum with more terms than this thrashes the cache if they lie far apart, which adds this share of its time.
const FAR_TERMS: (f64, f64) = (24.0, 0.6);

/// What a layout depends on besides the tree.
pub(crate) struct Problem<'a> {
    pub(crate) graph: &'a Graph,
    /// By factor: the index whose stride is 1.
    pub(crate) contiguous: &'a [Option<Index>],
    /// The layout of the result, unless any will do.
    pub(crate) result: Option<&'a [Index]>,
    /// The elements in a vector register, and in the second-level cache.
    pub(crate) width: f64,
    pub(crate) cached: f64,
    /// The most rows of a tile, and registers in each.
    pub(crate) tile: [f64; 2],
}

/// Tensors are numbered through the factors and then the steps.
#[derive(Clone)]
pub(crate) struct Step {
    pub(crate) inputs: Vec<usize>,
    /// Of its result, outermost first.
    pub(crate) layout: Vec<Index>,
    /// Without one, it copies its input, along each index that this lacks too.
    pub(crate) form: Option<Form>,
    /// Whether it is too small to deserve code of its own.
    pub(crate) is_tiny: bool,
}

/// How one node is computed.
struct Choice {
    form: Form,
    /// What the kernel writes, and what that is then copied into.
    written: Vec<Index>,
    wanted: Option<Vec<Index>>,
}

impl Choice {
    fn time(&self, graph: &Graph) -> f64 {
        self.form.total_time() + self.wanted.as_ref().map_or(0.0, |own| copy_time(graph.cells(own)))
    }
}

struct Planner<'a> {
    problem: &'a Problem<'a>,
    tree: &'a Tree,
    /// By node and leg: the cells of the tensors below that have had the index without a break.
    ages: Vec<Vec<f64>>,
    tiny_points: f64,
}

/// The steps, in the order that keeps least alive. They leave out each index of size 1.
pub(super) fn steps(problem: &Problem, tree: &Tree) -> Vec<Step> {
    let (order, leaves) = (least_memory_order(tree), tree.leaves());
    let tiny_points =
        (tree.cost() * TINY_SHARE / leaves as f64).clamp(TINY_POINTS[0], TINY_POINTS[1]);
    let planner = Planner { problem, tree, ages: ages(problem, tree, &order), tiny_points };
    let mut wanted: Vec<Option<Vec<Index>>> = vec![None; tree.nodes.len()];
    wanted[tree.root()] = problem.result.map(|layout| planner.varying(layout));
    let mut choices = Vec::new();
    for &node in order.iter().rev().filter(|&&node| planner.is_computed(node)) {
        let choice = planner.choose(node, wanted[node].as_deref());
        for (side, child) in tree.nodes[node].children.into_iter().flatten().enumerate() {
            if planner.is_computed(child) && !choice.form.copied[side] {
                wanted[child] = Some(planner.layout_of_child((node, side, child), &choice));
            }
        }
        choices.push((node, choice));
    }

    let (mut steps, mut tensors) = (Vec::new(), (0..tree.nodes.len()).collect::<Vec<_>>());
    let mut push = |inputs, layout, form, is_tiny| {
        steps.push(Step { inputs, layout, form, is_tiny });
        leaves + steps.len() - 1
    };
    for (node, choice) in choices.into_iter().rev() {
        let mut inputs =
            tree.nodes[node].children.map_or(vec![node], |own| own.map(|n| tensors[n]).into());
        for (n, side) in planner.product(node).sides.iter().enumerate() {
            if choice.form.copied[n] {
                inputs[n] = push(vec![inputs[n]], packed(side, &choice), None, false);
            }
        }
        tensors[node] = push(inputs, choice.written, Some(choice.form), planner.is_tiny(node));
        if let Some(layout) = choice.wanted {
            tensors[node] = push(vec![tensors[node]], layout, None, false);
        }
    }
    steps
}

/// Of two children, the one whose peak passes its result by more goes first.
fn least_memory_order(tree: &Tree) -> Vec<usize> {
    let mut extra = vec![0.0_f64; tree.nodes.len()];
    let stored = |node: usize| tree.nodes[node].children.map_or(0.0, |_| tree.nodes[node].cells);
    for node in tree.bottom_up(|_| false) {
        let Some([a, b]) = tree.nodes[node].children else { continue };
        let peak =
            |a: usize, b: usize| stored(a) + extra[a].max(stored(b) + extra[b].max(stored(node)));
        extra[node] = peak(a, b).min(peak(b, a)) - stored(node);
    }
    tree.bottom_up(|[left, right]| extra[right] > extra[left])
}

fn ages(problem: &Problem, tree: &Tree, order: &[usize]) -> Vec<Vec<f64>> {
    let mut ages = vec![Vec::new(); tree.nodes.len()];
    for &n in order {
        let node = &tree.nodes[n];
        let age = |index: &Index| match node.children {
            None => node.cells * f64::from(u8::from(problem.contiguous[n] == Some(*index))),
            Some(children) => {
                node.cells
                    + children.iter().map(|&own| age_in(tree, &ages, own, *index)).sum::<f64>()
            }
        };
        ages[n] = node.legs.iter().map(age).collect();
    }
    ages
}

fn age_in(tree: &Tree, ages: &[Vec<f64>], node: usize, index: Index) -> f64 {
    tree.nodes[node].legs.iter().position(|&own| own == index).map_or(0.0, |n| ages[node][n])
}

/// A side's layout with the sum just outside the lanes, or last if it has none.
fn packed(side: &Side, Choice { form, written, .. }: &Choice) -> Vec<Index> {
    let (outer, columns) = written.split_at(written.len() - form.columns().len());
    let has_columns = columns.iter().any(|index| side.legs.contains(index));
    let outer = outer.iter().filter(|index| side.legs.contains(index));
    outer
        .chain(form.sums.iter().flatten())
        .chain(columns.iter().filter(|_| has_columns))
        .copied()
        .collect()
}

impl Planner<'_> {
    fn varying(&self, indices: &[Index]) -> Vec<Index> {
        indices.iter().copied().filter(|&index| self.problem.graph.sizes[index] > 1.0).collect()
    }

    /// A leaf is, if it sums an index by itself or is the whole tree.
    fn is_computed(&self, node: usize) -> bool {
        let factor = self.problem.graph.factors.get(node);
        let sums = |own: &Vec<Index>| {
            self.varying(own).len() > self.varying(&self.tree.nodes[node].legs).len()
        };
        node == self.tree.root() || factor.is_none_or(sums)
    }

    fn is_tiny(&self, node: usize) -> bool {
        let graph = self.problem.graph;
        graph.factors.get(node).map_or(self.tree.nodes[node].points, |own| graph.cells(own))
            <= self.tiny_points
    }

    fn age(&self, node: usize, index: Index) -> f64 {
        age_in(self.tree, &self.ages, node, index)
    }

    fn product(&self, node: usize) -> Product<'_> {
        let (&Problem { graph, contiguous, width, cached, tile, .. }, nodes) =
            (self.problem, &self.tree.nodes);
        let factor = |n: usize| Side {
            legs: self.varying(&graph.factors[n]),
            is_factor: true,
            contiguous: contiguous[n],
        };
        let side = |n: usize| match self.is_computed(n) {
            true => Side { legs: self.varying(&nodes[n].legs), is_factor: false, contiguous: None },
            false => factor(n),
        };
        let sides =
            nodes[node].children.map_or_else(|| vec![factor(node)], |own| own.map(side).into());
        let mut summed = sides[0].legs.clone();
        summed.retain(|index| !nodes[node].legs.contains(index));
        if let Some(children) = nodes[node].children {
            let age = |&index: &Index| self.age(children[0], index) + self.age(children[1], index);
            summed.sort_by(|a, b| age(a).total_cmp(&age(b)));
        }
        Product { graph, sides, summed, width, cached, tile }
    }

    fn choose(&self, node: usize, wanted: Option<&[Index]>) -> Choice {
        let (product, is_tiny) = (self.product(node), self.is_tiny(node));
        let writing = |written: Vec<Index>| Choice {
            form: product.best_form(&written, !is_tiny),
            wanted: wanted.filter(|own| *own != written).map(<[_]>::to_vec),
            written,
        };
        let legs = wanted.map_or_else(|| self.varying(&self.tree.nodes[node].legs), <[_]>::to_vec);
        let mut best = writing(legs.clone());
        // Each has a bit for every set of holders whose indices go last: one side's, the other's, both.
        for last in [0b0010, 0b0100, 0b1000, 0b1010, 0b1100].into_iter().filter(|_| !is_tiny) {
            let mut layout = legs.clone();
            layout.sort_by_key(|&index| match product.holders(index) {
                holders if last >> holders & 1 == 1 => (1, self.age(node, index).to_bits()),
                holders => (0, 3 - holders as u64),
            });
            let other = writing(layout);
            if other.time(product.graph) < best.time(product.graph) {
                best = other;
            }
        }
        best
    }

    /// Packed, unless the child is so much quicker with the sum outermost.
    fn layout_of_child(
        &self,
        (node, side, child): (usize, usize, usize),
        choice: &Choice,
    ) -> Vec<Index> {
        let (Problem { graph, cached, .. }, form) = (self.problem, &choice.form);
        let near = packed(&self.product(node).sides[side], choice);
        if form.lanes == Lanes::Sum || self.is_tiny(child) {
            return near;
        }
        let summed: Group = form.sums.concat();
        let rest = near.iter().filter(|index| !summed.contains(index));
        let far: Vec<_> = summed.iter().chain(rest).copied().collect();
        let thrashes = graph.cells(&summed) > FAR_TERMS.0 && graph.cells(&near) > *cached;
        let time = |layout: &[Index]| self.choose(child, Some(layout)).time(graph);
        let delay = if thrashes { form.time * FAR_TERMS.1 } else { 0.0 };
        if far != near && time(&far) + delay < time(&near) { far } else { near }
    }
}
