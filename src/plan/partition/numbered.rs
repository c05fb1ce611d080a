//! A network as the graph that [`network`](crate::plan::network) plans on.

use crate::ir::ids::Var;
use crate::ir::term::Term;
use crate::plan::catalog::Catalog;
use crate::plan::cost::profile::Extent;
use crate::plan::network::graph::{Graph, Index};
use crate::plan::rewrite::products::Network;
use std::collections::BTreeSet;

pub(super) struct Numbered {
    /// By index of the graph, in increasing order.
    pub(super) indices: Vec<Var>,
    pub(super) graph: Graph,
}

impl Numbered {
    pub(super) fn new(catalog: &Catalog, network: &Network, size: impl Fn(Extent) -> f64) -> Self {
        let free: Vec<_> = network.factors.iter().map(Term::free).collect();
        let summed: BTreeSet<_> = network.summed.iter().copied().collect();
        let indices: BTreeSet<_> = free.iter().flatten().chain(&summed).copied().collect();
        let indices: Vec<_> = indices.into_iter().collect();
        let number = |index: &Var| indices.partition_point(|own| own < index);
        let graph = Graph {
            sizes: indices.iter().map(|&index| size(catalog.extents[index])).collect(),
            is_kept: indices.iter().map(|index| !summed.contains(index)).collect(),
            factors: free.iter().map(|own| own.iter().map(number).collect()).collect(),
            commutative: network.algebra.commutative,
        };
        Self { indices, graph }
    }

    pub(super) fn number(&self, index: Var) -> Option<Index> {
        self.indices.binary_search(&index).ok()
    }
}
