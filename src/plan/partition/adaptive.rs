//! Leaves a network's steps to be chosen as it runs, where its shape says too little or needs too many kernels.

use super::commit::{Solution, commit};
use super::numbered::Numbered;
use super::{COMPARED_INDICES, Partitioner, shrink};
use crate::expr::shape::Shape;
use crate::ir::ids::{ById, InputId, Slot, Var};
use crate::ir::term::{Op, Term};
use crate::plan::adaptive::{Adaptive, Source};
use crate::plan::catalog::Catalog;
use crate::plan::cost::profile::{Extent, Profile, compressed};
use crate::plan::goal::Goal;
use crate::plan::network::graph::{Graph, Index};
use crate::plan::network::search::greedy_cost;
use crate::plan::rewrite::products::Network;
use crate::plan::schedule::search::best_kernel;
use crate::plan::settings::Request;
use crate::plan::stages::Stage;
use crate::tensor::storage::Encoding;
use crate::tensor::view::Width;
use crate::{Error, Result, limits};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// With fewer indices, a kernel for each compiles soon enough, and runs faster.
const MANY_INDICES: usize = 16;
/// Factors with this many entries on average take far less time to multiply than a kernel does to compile.
const FEW_ENTRIES: f64 = 4096.0;
/// A filter has at most one in this many of an index's coordinates, and of the average factor's entries.
const SELECTIVE: f64 = 4.0;
/// A comparison is listed only over this many cells.
const COMPARED_CELLS: f64 = (1 << 22) as f64;
/// Dense factors are searched for structure if a greedy tree costs this much for each of their cells.
const COST_PER_CELL: f64 = 1e5;
const MOST_RESULT_CELLS: f64 = 65_536.0;
/// Listing one entry of a factor, in the units of the cost model.
const ENTRY: f64 = 10.0;
/// The sizes that the one kernel is planned for.
const TYPICAL_EXTENT: usize = 1 << 14;
const TYPICAL_ROW: f64 = 4.0;

impl Partitioner<'_> {
    /// The time to list the entries of a sparse network, if it should then choose its own steps. Compiling
    /// would otherwise be most of the time, or a filter would be lost on the factors far from it.
    pub(super) fn listing_time(&self, network: &Network) -> Option<f64> {
        let (graph, entries) = self.listed(network)?;
        let total: f64 = entries.iter().sum();
        let mean = total / entries.len() as f64;
        let is_filter = |(indices, &own): (&Vec<Index>, &f64)| {
            indices.iter().any(|&index| own * SELECTIVE <= graph.sizes[index].min(mean))
        };
        let links: usize = graph.factors.iter().map(|own| own.len().saturating_sub(1)).sum();
        let is_filtered_cycle =
            links >= graph.sizes.len() && graph.factors.iter().zip(&entries).any(is_filter);
        let suits = (network.summed.len() >= MANY_INDICES && mean <= FEW_ENTRIES)
            || (graph.sizes.len() > COMPARED_INDICES && is_filtered_cycle);
        suits.then_some(ENTRY * total)
    }

    /// Sums one index at a time. Where a temporary seems too large, the steps are left open, and so can be sliced.
    pub(super) fn in_tables(&mut self, network: Network, goal: &Goal) -> Result<Solution> {
        let tables = self.eliminate_greedily(network.clone(), goal);
        let room = self.request.settings.memory_limit / (network.algebra.layout.size() + 4);
        let fits = tables.as_ref().is_ok_and(|own| {
            let mut made = own.stages.iter().filter(|stage| Some(stage.target) != own.slot);
            made.all(|stage| true_entries(&self.catalog.tensors[stage.target]) <= room as f64)
        });
        let is_open = |(graph, _): (Graph, _)| graph.sizes.len() > COMPARED_INDICES;
        if !fits && self.listed(&network).is_some_and(is_open) {
            return self.adaptively(network, goal);
        }
        tables
    }

    /// The network's shape and about how many entries each factor has, if all can be listed and multiplied in
    /// any order.
    fn listed(&self, network: &Network) -> Option<(Graph, Vec<f64>)> {
        let (catalog, algebra) = (&*self.catalog, &network.algebra);
        let graph = Numbered::new(catalog, network, |own| own.class as f64).graph;
        // An `f32` would lose digits in a long sum.
        if self.request.shape.effort == 0
            || !algebra.commutative
            || algebra.needs_order
            || algebra.sums_in_f32()
            || graph.holders().iter().any(Vec::is_empty)
            || graph.is_kept.iter().filter(|&&own| own).count() > limits::ORDER
        {
            return None;
        }
        let stored: Vec<_> =
            network.factors.iter().map(|own| stored_entries(catalog, own)).collect();
        // A comparison is listed last, over the coordinates that the tensors have.
        let mut filtered = graph.clone();
        for (indices, entries) in graph.factors.iter().zip(&stored) {
            for (&index, &entries) in indices.iter().zip(entries.iter().cycle()) {
                filtered.sizes[index] = filtered.sizes[index].min(entries);
            }
        }
        let entries = |(n, factor): (usize, &Term)| match (&factor.op, &graph.factors[n]) {
            (Op::Compare(_), own) if factor.args.is_empty() => {
                Some(filtered.cells(own)).filter(|&cells| cells <= COMPARED_CELLS)
            }
            (_, own) => stored[n].or(Some(graph.cells(own))
                .filter(|&cells| cells <= FEW_ENTRIES && own.len() < limits::ORDER)),
        };
        let entries = network.factors.iter().enumerate().map(entries).collect::<Option<_>>()?;
        Some((graph, entries))
    }

    /// Whether a network of dense factors is dear enough to repay a look at their zeros.
    pub(super) fn may_simplify(&self, network: &Network, goal: &Goal) -> bool {
        let result: f64 = goal.indices.iter().map(|&own| self.catalog.extents[own].size).product();
        let repays = |(graph, cells): (Graph, Vec<f64>)| {
            greedy_cost(&graph) >= COST_PER_CELL * cells.iter().sum::<f64>()
        };
        self.request.has_zeros
            && goal.is_dense()
            && result <= MOST_RESULT_CELLS
            && self.listed(network).is_some_and(repays)
    }

    pub(super) fn adaptively(&mut self, network: Network, goal: &Goal) -> Result<Solution> {
        let (mut solution, mut factors) = (Solution::default(), network.factors.clone());
        let algebra = &network.algebra;
        for factor in &mut factors {
            let is_ready = match factor.op {
                Op::Read(read) => {
                    !read.valued || self.catalog.tensors[read.tensor].layout == algebra.layout
                }
                Op::Compare(_) => factor.args.is_empty(),
                _ => false,
            };
            if !is_ready {
                factor.replace(|factor| shrink::temporary(algebra, factor, false));
                solution = solution.then(self.compute_temporaries(factor, goal)?);
            }
        }
        // Presence flags become indices like the others.
        let network = network.with_factors(factors);
        let numbered = Numbered::new(self.catalog, &network, |own| own.class as f64);
        let (mut inputs, mut places) = (ById::<InputId, Slot>::default(), FxHashMap::default());
        let factor = |term: &Term| {
            let source = match &term.op {
                Op::Read(read) => {
                    let input =
                        *places.entry(read.tensor).or_insert_with(|| inputs.push(read.tensor));
                    if read.valued { Source::Values(input) } else { Source::Pattern(input) }
                }
                Op::Compare(comparison) => Source::Test(comparison.clone()),
                _ => return None,
            };
            let indices = term.indices.iter().map(|&index| numbered.number(index));
            Some((source, indices.collect::<Option<_>>()?))
        };
        let factors = network.factors.iter().map(factor).collect::<Option<_>>();
        let factors = factors.ok_or_else(|| Error::Codegen("a factor is not listed".into()))?;

        let Numbered { indices, graph } = &numbered;
        let kept: Vec<_> = (0..indices.len()).filter(|&index| graph.is_kept[index]).collect();
        let flag: Vec<_> =
            kept.is_empty().then(|| self.catalog.extents.push(Extent::UNIT)).into_iter().collect();
        let modes: Vec<_> = kept.iter().map(|&own| indices[own]).chain(flag.clone()).collect();
        let level = |(mode, &index): (usize, &Var)| {
            (mode, compressed(self.catalog.extents[index]), self.catalog.extents[index])
        };
        let levels: Vec<_> = modes.iter().enumerate().map(level).collect();
        let profile = Profile::made(algebra.layout, &levels, |_| self.catalog.affordable_entries);
        let target = self.catalog.tensors.push(profile);

        let is_explained = self.request.settings.traces && self.are_tables(&network, goal);
        let whole = is_explained.then(|| self.in_pairs(network.clone(), goal, None).ok()).flatten();
        let summary = whole
            .iter()
            .flat_map(|own| &own.stages)
            .find_map(|stage| stage.window.as_ref().and_then(|window| window.summary.clone()));
        let cost = ENTRY * self.listed(&network).map_or(0.0, |own| own.1.iter().sum());
        let adaptive = Adaptive {
            algebra: algebra.clone(),
            origins: indices.iter().map(|&index| self.catalog.extents[index].origin).collect(),
            factors,
            kept,
            ignores_zeros: goal.is_dense(),
            effort: self.request.shape.effort.into(),
            summary,
        };
        let adaptive = Some(Arc::new(adaptive));
        let stage = Stage { inputs, target, cost, adaptive, ..self.matrix_product(&network)? };
        let own = Solution { stages: vec![stage], slot: Some(target), cost };
        let read = Term::read(target, modes).contract(algebra, flag);
        Ok(solution.then(own).then(self.one_kernel(read, goal)?))
    }

    /// `C(0,2) = A(0,1) * B(1,2)`, where each is in CSR with 64-bit indices.
    fn matrix_product(&self, Network { algebra, .. }: &Network) -> Result<Stage> {
        let extent = |n| Extent::new(n, TYPICAL_EXTENT, true, Width::Bits64);
        let columns = Encoding::Compressed { offsets: Width::Bits64, coordinates: Width::Bits64 };
        let matrix = |rows| {
            let levels = [(0, Encoding::Dense, extent(rows)), (1, columns, extent(rows + 1))];
            Profile::made(algebra.layout, &levels, |_| TYPICAL_ROW * TYPICAL_EXTENT as f64)
        };
        let (extents, profiles) = ((0..3).map(extent).collect(), (0..2).map(matrix).collect());
        let mut catalog = Catalog::new(extents, profiles, f64::INFINITY);
        let goal = Goal {
            algebra: algebra.clone(),
            indices: vec![Var(0), Var(2)],
            levels: Some(vec![(0, Encoding::Dense), (1, columns)]),
            contiguous: Some(Var(2)),
            accumulates: false,
        };
        let reads = (0..2).map(|n| Term::read(Slot(n), vec![Var(n), Var(n + 1)]));
        let term = Term::product(reads).contract(algebra, vec![Var(1)]);
        let shape = Shape { order: Some(vec![0, 1, 2]), fused: true, ..self.request.shape.clone() };
        let chosen =
            best_kernel(&catalog, Request { shape: &shape, ..self.request }, &term, &goal)?;
        let stages = commit(&mut catalog, self.request.settings, chosen, &goal).stages;
        let [stage] =
            <[_; 1]>::try_from(stages).map_err(|_| Error::Codegen("a step needs a copy".into()))?;
        Ok(Stage { trace: Vec::new(), ..stage })
    }
}

/// Without the floor that small extents are planned with.
fn true_entries(tensor: &Profile) -> f64 {
    let length = |depth: usize| tensor.fanout(depth).min(tensor.levels[depth].extent.class as f64);
    (0..tensor.levels.len()).map(length).product()
}

/// Those of the one tensor that a factor reads, if it has no others.
fn stored_entries(catalog: &Catalog, factor: &Term) -> Option<f64> {
    match &factor.args[..] {
        [] => Some(true_entries(&catalog.tensors[factor.as_read()?.tensor])),
        [inner] if factor.op.intersects() && factor.indices.is_empty() => {
            stored_entries(catalog, inner)
        }
        _ => None,
    }
}
