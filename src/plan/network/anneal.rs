//! Improves a tree by simulated annealing over its rotations, after Kalachev, Panteleev and Yung's
//! *Multi-tensor contraction for XEB verification of quantum circuits*.
//!
//! A rotation turns `(a b) c` into `(a c) b`, which changes one tensor. It is judged by the ratio of the two
//! steps' cost after and before, so the small steps settle as well as the large ones.

use super::graph::{Graph, Index};
use super::random::Random;
use super::tree::{CELL, Tree};
use std::ops::Range;

/// Tries to rotate each node from `first` on, `sweeps` times. Over `coldness`, a rotation that multiplies
/// the cost by `r` is taken with a chance of `r` to the power of minus that.
pub(super) fn anneal(
    graph: &Graph,
    (tree, first): (&mut Tree, usize),
    (sweeps, coldness): (usize, Range<f64>),
    random: &mut Random,
) {
    let mut rotor = Rotor { graph, first, marks: vec![0; graph.sizes.len()], legs: Vec::new() };
    for sweep in 0..sweeps {
        let progress = (sweep + 1) as f64 / sweeps as f64;
        let coldness = coldness.start + (coldness.end - coldness.start) * progress;
        let mut tolerances = [0.0; 64];
        tolerances.fill_with(|| random.fraction().powf(-1.0 / coldness));
        for node in first..tree.nodes.len() {
            let bits = random.bits() as usize;
            rotor.rotate(tree, node, [bits & 1, bits >> 1 & 1], tolerances[bits >> 2 & 63]);
        }
    }
}

struct Rotor<'a> {
    graph: &'a Graph,
    first: usize,
    /// By index: which of the tensors in a rotation have it. All are 0 between rotations.
    marks: Vec<u8>,
    legs: Vec<Index>,
}

const IN_MOVED: u8 = 1;
const IN_TOP: u8 = 2;
const SEEN: u8 = 4;

impl Rotor<'_> {
    /// Exchanges a grandchild with its uncle, if that raises the cost by less than the factor `tolerance`.
    fn rotate(&mut self, tree: &mut Tree, top: usize, [side, turn]: [usize; 2], tolerance: f64) {
        let nodes = &mut tree.nodes;
        let Some(children) = nodes[top].children else { return };
        let side = if children[side] >= self.first { side } else { 1 - side };
        let (middle, uncle) = (children[side], children[1 - side]);
        let Some(below) = nodes[middle].children.filter(|_| middle >= self.first) else { return };
        // Without commuting, only the outer grandchild can move up.
        let turn = if self.graph.commutative { turn } else { side };
        let (moved, stays) = (below[turn], below[1 - turn]);

        nodes[top].legs.iter().for_each(|&index| self.marks[index] = IN_TOP);
        nodes[moved].legs.iter().for_each(|&index| self.marks[index] |= IN_MOVED);
        let (mut cells, mut summed_below, mut summed_above) = (1.0, 1.0, 1.0);
        self.legs.clear();
        for own in [stays, uncle] {
            for &index in &nodes[own].legs {
                let (mark, size) = (self.marks[index], self.graph.sizes[index]);
                self.marks[index] |= SEEN;
                if mark == 0 {
                    summed_below *= size;
                } else if mark < SEEN {
                    self.legs.push(index);
                    cells *= size;
                    summed_above *= if mark == IN_MOVED { size } else { 1.0 };
                }
            }
        }
        for own in [stays, uncle, moved] {
            nodes[own].legs.iter().for_each(|&index| self.marks[index] = 0);
        }

        let points = [cells * summed_below, nodes[top].cells * summed_above];
        let before = nodes[middle].cost() + nodes[top].points;
        if points[0] + CELL * cells + points[1] < before * tolerance {
            let [lower, upper] = match side {
                0 => [[stays, uncle], [moved, middle]],
                _ => [[uncle, stays], [middle, moved]],
            };
            std::mem::swap(&mut nodes[middle].legs, &mut self.legs);
            (nodes[middle].children, nodes[top].children) = (Some(lower), Some(upper));
            (nodes[middle].cells, nodes[middle].points) = (cells, points[0]);
            nodes[top].points = points[1];
        }
    }
}
