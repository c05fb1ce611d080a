//! Graphs as adjacency matrices.

use crate::{assert_refused, sample};
use einstream::petgraph::Undirected;
use einstream::petgraph::csr::Csr;
use einstream::petgraph::graph::{DiGraph, NodeIndex, UnGraph};
use einstream::petgraph::visit::{EdgeRef, NodeFiltered, Reversed};
use einstream::{Format, Result, Semiring, Tensor, einsum};

const EDGES: [(u32, u32, i32); 4] = [(1, 2, 4), (0, 1, 5), (2, 2, 7), (0, 1, 3)];

fn entries(matrix: Result<Tensor<i32>>) -> Vec<([usize; 2], i32)> {
    matrix.unwrap().entries().unwrap().collect()
}

#[test]
fn directed_graphs_and_their_adaptors() {
    let (graph, csr) = (DiGraph::<(), i32>::from_edges(EDGES), &Format::csr());
    let added = Tensor::from_graph(&graph, |edge| *edge.weight(), csr);
    assert_eq!(entries(added), [([0, 1], 8), ([1, 2], 4), ([2, 2], 7)]);
    let least = Tensor::from_graph_over(Reversed(&graph), |e| *e.weight(), csr, &Semiring::MinPlus);
    assert_eq!(entries(least), [([1, 0], 3), ([2, 1], 4), ([2, 2], 7)]);
    let rest = Tensor::from_graph(&NodeFiltered(&graph, |n: NodeIndex| n.index() != 1), |_| 1, csr);
    assert_eq!(rest.as_ref().unwrap().shape(), [3, 3]);
    assert_eq!(entries(rest), [([2, 2], 1)]);
}

#[test]
fn an_undirected_edge_is_stored_both_ways_and_a_loop_once() {
    let expected = [([0, 1], 5), ([1, 0], 5), ([1, 2], 4), ([2, 1], 4), ([2, 2], 7)];
    let linked = UnGraph::<(), i32>::from_edges(&EDGES[..3]);
    assert_eq!(entries(Tensor::from_graph(&linked, |e| *e.weight(), &Format::csr())), expected);
    let mut compressed = Csr::<(), i32, Undirected>::with_nodes(3);
    assert!(EDGES[..3].iter().all(|&(from, to, weight)| compressed.add_edge(from, to, weight)));
    assert_eq!(entries(Tensor::from_graph(&compressed, |e| *e.weight(), &Format::csr())), expected);
}

#[test]
fn a_square_result_becomes_a_graph() {
    let a = sample("csr");
    let graph: DiGraph<(), f64> = einsum("ij,kj->ik", &[&a, &a]).unwrap();
    let edges =
        graph.edge_references().map(|e| (e.source().index(), e.target().index(), *e.weight()));
    assert_eq!((graph.node_count(), edges.collect()), (3, vec![(0, 0, 5.0), (2, 2, 25.0)]));
    assert_refused(a.to::<DiGraph<(), f64>>(), "3 by 4");

    let one_edge = |nodes| {
        Tensor::from_coordinates(&[nodes; 2], vec![vec![254]; 2], vec![1], &Format::dcsr()).unwrap()
    };
    assert_eq!(one_edge(255).to::<DiGraph<(), i32, u8>>().unwrap().node_count(), 255);
    assert_refused(one_edge(256).to::<DiGraph<(), i32, u8>>(), "use a wider one");
    assert_refused(one_edge(1 << 58).to::<DiGraph<(), i32, usize>>(), "could not allocate");
}
