//! petgraph's graphs as adjacency matrices. Their edges are linked lists, so both ways are copies.

use super::Tensor;
use super::format::Format;
use super::index::check_fits;
use super::memory::{try_push, vec_with_capacity};
use super::output::{Output, Request, not_as_requested};
use super::storage::Storage;
use crate::semiring::{Element, Semiring};
use crate::{Error, Result};
use petgraph::graph::{DiGraph, Edge, IndexType, Node, NodeIndex};
use petgraph::visit::{EdgeRef, IntoEdges, IntoNodeIdentifiers, NodeIndexable};

impl<T: Element> Tensor<T> {
    /// The adjacency matrix of a petgraph graph, with the `weight` of an edge from `i` to `j` at
    /// `(i, j)`.
    ///
    /// Coordinates are the nodes' indices, so a removed or filtered node leaves an empty row and
    /// column. Row `i` has the graph's `edges(i)`, so an undirected edge is stored both ways.
    /// Parallel edges are added, as in [`Self::from_coordinates`].
    ///
    /// ```
    /// use einstream::{Format, Tensor, petgraph::graph::UnGraph};
    ///
    /// let roads = UnGraph::<(), f64>::from_edges([(0, 1, 2.5), (1, 2, 4.0)]);
    /// let lengths = Tensor::from_graph(&roads, |road| *road.weight(), &Format::csr())?;
    /// assert_eq!((lengths.nnz(), lengths.get(&[2, 1])), (4, Some(4.0)));
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn from_graph<G: IntoEdges + IntoNodeIdentifiers + NodeIndexable>(
        graph: G,
        weight: impl FnMut(G::EdgeRef) -> T,
        format: &Format,
    ) -> Result<Self> {
        let (coordinates, values) = edges(graph, weight)?;
        Self::from_coordinates(&[graph.node_bound(); 2], coordinates, values, format)
    }

    /// As [`Self::from_graph`], with the semiring's zero and sum: in min-plus, the shortest of
    /// parallel edges is kept.
    pub fn from_graph_over<G: IntoEdges + IntoNodeIdentifiers + NodeIndexable>(
        graph: G,
        weight: impl FnMut(G::EdgeRef) -> T,
        format: &Format,
        semiring: &Semiring,
    ) -> Result<Self> {
        let (coordinates, values) = edges(graph, weight)?;
        Self::from_coordinates_over(&[graph.node_bound(); 2], coordinates, values, format, semiring)
    }
}

/// Asks each node for its edges, as graph types differ in how often they list an undirected one.
fn edges<T, G: IntoEdges + IntoNodeIdentifiers + NodeIndexable>(
    graph: G,
    mut weight: impl FnMut(G::EdgeRef) -> T,
) -> Result<(Vec<Vec<usize>>, Vec<T>)> {
    let (mut sources, mut targets, mut values) = (Vec::new(), Vec::new(), Vec::new());
    for node in graph.node_identifiers() {
        for edge in graph.edges(node) {
            try_push(&mut sources, graph.to_index(node))?;
            try_push(&mut targets, graph.to_index(edge.target()))?;
            try_push(&mut values, weight(edge))?;
        }
    }
    Ok((vec![sources, targets], values))
}

/// A node for each row of a square matrix, and an edge for each entry.
impl<T: Element, Ix: IndexType> Output for DiGraph<(), T, Ix> {
    type Element = T;

    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        let possible = [Format::csr(), Format::csc(), Format::dcsr()];
        Request::matrix::<usize, usize>("a `DiGraph`", &possible, order, stated)
    }

    fn from_storage(storage: Storage) -> Result<Self> {
        let matrix = Tensor::<T>::from_storage(storage)?;
        let [nodes, columns] = matrix.shape()[..] else { return Err(not_as_requested()) };
        let edges = matrix.nnz();
        if nodes != columns {
            return Err(Error::InvalidArgument(format!(
                "a graph needs a square matrix, but the result is {nodes} by {columns}"
            )));
        }
        check_fits(edges.max(nodes), <Ix as IndexType>::max().index())?;
        // petgraph aborts if it cannot allocate, so ask the allocator first.
        drop((vec_with_capacity::<Node<(), Ix>>(nodes)?, vec_with_capacity::<Edge<T, Ix>>(edges)?));
        let mut graph = Self::with_capacity(nodes, edges);
        for _ in 0..nodes {
            graph.add_node(());
        }
        for ([from, to], weight) in matrix.entries()? {
            graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), weight);
        }
        Ok(graph)
    }
}
