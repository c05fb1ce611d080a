//! A contraction tree: the factors are its leaves, and each other node multiplies two and sums every index
//! that nothing outside it has.

use super::graph::{Graph, Index};

/// Storing a cell and reading it again takes as long as this many multiply-adds in a tile.
pub(super) const CELL: f64 = 16.0;
/// No tree with a tensor of more indices than this can be run, and making one takes quadratic time.
const MOST_LEGS: usize = 256;

#[derive(Clone)]
pub(super) struct Node {
    pub(super) children: Option<[usize; 2]>,
    /// The indices of its tensor, in no order. A leaf lacks those that are summed over it alone.
    pub(super) legs: Vec<Index>,
    pub(super) cells: f64,
    /// The multiplications that make it from its children.
    pub(super) points: f64,
}

impl Node {
    pub(super) fn cost(&self) -> f64 {
        self.points + CELL * self.cells
    }
}

/// The leaves come first, in the order of the factors, and the root is last.
#[derive(Clone)]
pub(crate) struct Tree {
    pub(super) nodes: Vec<Node>,
}

impl Tree {
    /// The tree that joins these pairs of nodes in turn, unless it is hopeless.
    pub(crate) fn of_path(graph: &Graph, pairs: &[[usize; 2]]) -> Option<Self> {
        let mut forest = Forest::new(graph);
        pairs.iter().try_for_each(|&pair| forest.join(pair).map(drop))?;
        forest.into_tree()
    }

    pub(super) fn root(&self) -> usize {
        self.nodes.len() - 1
    }

    pub(super) fn leaves(&self) -> usize {
        self.nodes.len().div_ceil(2)
    }

    /// In multiply-adds.
    pub(super) fn cost(&self) -> f64 {
        self.nodes[self.leaves()..].iter().map(Node::cost).sum()
    }

    /// Every node after its children, of which it takes the right one first if `swaps` says so.
    pub(super) fn bottom_up(&self, swaps: impl Fn([usize; 2]) -> bool) -> Vec<usize> {
        let (mut order, mut pending) = (Vec::new(), vec![self.root()]);
        while let Some(node) = pending.pop() {
            order.push(node);
            if let Some([left, right]) = self.nodes[node].children {
                pending.extend(if swaps([left, right]) { [right, left] } else { [left, right] });
            }
        }
        order.reverse();
        order
    }

    /// The indices that a node sums over its two children.
    pub(super) fn summed(&self, node: usize) -> Vec<Index> {
        let Node { children: Some([left, _]), legs, .. } = &self.nodes[node] else { return vec![] };
        self.nodes[*left].legs.iter().copied().filter(|index| !legs.contains(index)).collect()
    }

    /// The pairs in opt_einsum's form: each is taken out of the list of factors, and its product goes last.
    pub(crate) fn path(&self) -> Vec<[usize; 2]> {
        let (mut list, mut path): (Vec<_>, _) = ((0..self.leaves()).collect(), Vec::new());
        let mut ages: Vec<_> = (0..self.nodes.len()).collect();
        for node in self.bottom_up(|_| false) {
            let Some(children) = self.nodes[node].children else { continue };
            let mut pair = children.map(|child| list.partition_point(|&own| own < ages[child]));
            pair.sort_unstable();
            list.remove(pair[1]);
            list.remove(pair[0]);
            ages[node] = self.leaves() + path.len();
            list.push(ages[node]);
            path.push(pair);
        }
        path
    }

    /// Takes the sizes of the graph, after they have changed.
    pub(super) fn resize(&mut self, graph: &Graph) {
        for n in 0..self.nodes.len() {
            let (cells, summed) = (graph.cells(&self.nodes[n].legs), graph.cells(&self.summed(n)));
            (self.nodes[n].cells, self.nodes[n].points) = (cells, cells * summed);
        }
    }
}

/// A tree that is being built from its leaves.
#[derive(Clone)]
pub(super) struct Forest<'a> {
    pub(super) graph: &'a Graph,
    pub(super) nodes: Vec<Node>,
    /// By node: one above it, or itself if it is a root.
    above: Vec<usize>,
    /// By index: how many roots have it, and one more if the result does.
    uses: Vec<usize>,
}

impl<'a> Forest<'a> {
    pub(super) fn new(graph: &'a Graph) -> Self {
        let mut uses: Vec<_> = graph.is_kept.iter().map(|&is_kept| usize::from(is_kept)).collect();
        graph.factors.iter().flatten().for_each(|&index| uses[index] += 1);
        let leaf = |indices: &Vec<Index>| {
            let legs: Vec<_> = indices.iter().copied().filter(|&index| uses[index] > 1).collect();
            Node { children: None, cells: graph.cells(&legs), points: graph.cells(&legs), legs }
        };
        let nodes: Vec<_> = graph.factors.iter().map(leaf).collect();
        Self { graph, above: (0..nodes.len()).collect(), nodes, uses }
    }

    pub(super) fn root_of(&mut self, mut node: usize) -> usize {
        while self.above[node] != node {
            self.above[node] = self.above[self.above[node]];
            node = self.above[node];
        }
        node
    }

    pub(super) fn is_root(&self, node: usize) -> bool {
        self.above[node] == node
    }

    pub(super) fn roots(&self) -> Vec<usize> {
        (0..self.nodes.len()).filter(|&node| self.is_root(node)).collect()
    }

    /// The node that would join two roots.
    pub(super) fn product(&self, children: [usize; 2]) -> Node {
        let [left, right] = children.map(|child| &self.nodes[child].legs);
        let (mut legs, mut summed) = (left.clone(), 1.0);
        for index in right {
            match legs.iter().position(|own| own == index) {
                None => legs.push(*index),
                Some(n) if self.uses[*index] == 2 => summed *= self.graph.sizes[legs.remove(n)],
                Some(_) => {}
            }
        }
        let cells = self.graph.cells(&legs);
        Node { children: Some(children), legs, cells, points: cells * summed }
    }

    /// Joins two roots, unless that leaves no hope.
    pub(super) fn join(&mut self, children: [usize; 2]) -> Option<usize> {
        let (node, number) = (self.product(children), self.nodes.len());
        for child in children {
            self.nodes[child].legs.iter().for_each(|&index| self.uses[index] -= 1);
            self.above[child] = number;
        }
        node.legs.iter().for_each(|&index| self.uses[index] += 1);
        let has_hope = node.legs.len() <= MOST_LEGS;
        self.nodes.push(node);
        self.above.push(number);
        has_hope.then_some(number)
    }

    /// Joins some roots, from the smallest up.
    pub(super) fn join_all(&mut self, mut roots: Vec<usize>) -> Option<usize> {
        roots.sort_by(|&a, &b| self.nodes[a].cells.total_cmp(&self.nodes[b].cells));
        let (&first, rest) = roots.split_first()?;
        rest.iter().try_fold(first, |product, &next| self.join([product, next]))
    }

    pub(super) fn into_tree(mut self) -> Option<Tree> {
        self.join_all(self.roots())?;
        Some(Tree { nodes: self.nodes })
    }
}
