//! Contracts a large dense network two tensors at a time, along a given tree or the best that is found.

use super::commit::Solution;
use super::finish::finish;
use super::numbered::Numbered;
use super::steps::Stager;
use super::{Partitioner, long_sums};
use crate::expr::shape::Shape;
use crate::ir::ids::{Slot, Var};
use crate::ir::storage::LevelFormat;
use crate::ir::term::Term;
use crate::plan::catalog::Catalog;
use crate::plan::cost::profile::{Extent, Profile};
use crate::plan::goal::Goal;
use crate::plan::network::graph::{Graph, Index};
use crate::plan::network::layout::Problem;
use crate::plan::network::search::best_tree;
use crate::plan::network::slice::fitted;
use crate::plan::network::tree::Tree;
use crate::plan::rewrite::products::Network;
use crate::plan::settings::{Request, Settings};
use crate::plan::stages::Plan;
use crate::semiring::algebra::Algebra;
use crate::tensor::memory::check_memory;
use crate::tensor::storage::Encoding;
use crate::tensor::view::Width;
use crate::{Error, Result, limits};
use std::sync::Arc;

/// A factor that is not a tensor is made one if it has no more cells than this, or than the operands.
const SMALL_TABLE: f64 = 65_536.0;

/// The plan for a network of row-major operands, into a row-major result. Each index is its own origin.
pub(crate) fn plan_graph(
    graph: &Graph,
    algebra: &Arc<Algebra>,
    shape: &Shape,
    settings: &Settings,
) -> Result<Plan> {
    let extent =
        |index: Index| Extent::new(index, graph.sizes[index] as usize, false, Width::Bits64);
    let profile = |indices: &Vec<Index>| {
        let level = |(mode, &index): (usize, &Index)| (mode, Encoding::Dense, extent(index));
        Profile::made(
            algebra.layout,
            &indices.iter().enumerate().map(level).collect::<Vec<_>>(),
            |_| 0.0,
        )
    };
    let extents = (0..graph.sizes.len()).map(extent).collect();
    let mut catalog =
        Catalog::new(extents, graph.factors.iter().map(profile).collect(), f64::INFINITY);
    let read = |(n, own): (usize, &Vec<Index>)| {
        Term::read(Slot(n), own.iter().copied().map(Var).collect())
    };
    let (kept, summed): (Vec<_>, _) = catalog.extents.ids().partition(|own| graph.is_kept[own.0]);
    let factors = graph.factors.iter().enumerate().map(read).collect();
    let goal = Goal {
        algebra: algebra.clone(),
        levels: Some((0..kept.len()).map(|mode| (mode, Encoding::Dense)).collect()),
        contiguous: kept.last().copied(),
        indices: kept,
        accumulates: false,
    };
    let request = Request { settings, shape, has_existing_output: false, has_zeros: false };
    let network = Network { algebra: algebra.clone(), summed, factors };
    let solution = Partitioner { catalog: &mut catalog, request }.in_pairs(network, &goal, None)?;
    Ok(finish(&catalog, graph.factors.len(), solution, &goal, 1.0))
}

impl Partitioner<'_> {
    /// Whether each factor is a dense tensor or can cheaply be made one.
    pub(super) fn are_tables(&self, network: &Network, goal: &Goal) -> bool {
        let catalog = &*self.catalog;
        let Numbered { indices, graph } = Numbered::new(catalog, network, |own| own.class as f64);
        let is_table = |(factor, indices): (&Term, &Vec<Index>)| {
            let is_small = graph.cells(indices) <= catalog.affordable_entries.max(SMALL_TABLE)
                && indices.len() <= limits::ORDER;
            catalog.is_full(factor) && (is_small || self.is_tensor(factor, goal))
        };
        let holders = graph.factors.iter().flatten().collect::<std::collections::BTreeSet<_>>();
        !network.factors.is_empty()
            && holders.len() == indices.len()
            && graph.sizes.iter().all(|&size| size > 0.0)
            && indices.iter().all(|&index| !catalog.is_flag(index))
            && network.factors.iter().zip(&graph.factors).all(is_table)
    }

    fn is_tensor(&self, factor: &Term, goal: &Goal) -> bool {
        let tensor = factor.as_read().filter(|read| read.valued);
        tensor.is_some_and(|read| self.catalog.tensors[read.tensor].layout == goal.algebra.layout)
    }

    /// A `path` is followed as it is.
    pub(super) fn in_pairs(
        &mut self,
        mut network: Network,
        goal: &Goal,
        path: Option<&[[usize; 2]]>,
    ) -> Result<Solution> {
        let mut solution = Solution::default();
        for factor in &mut network.factors {
            if !self.is_tensor(factor, goal) {
                factor.replace(|factor| long_sums::from_zero(goal, factor, false));
                solution = solution.then(self.compute_temporaries(factor, goal)?);
            }
        }
        let (settings, size) = (self.request.settings, goal.algebra.layout.size());
        let too_many_modes =
            || Error::Limit { what: "the order of a temporary", limit: limits::ORDER };
        let mut numbered = Numbered::new(self.catalog, &network, |extent| extent.class as f64);
        let largest = Numbered::new(self.catalog, &network, Extent::most).graph;
        let sizes = &numbered.graph.sizes;
        numbered.graph.factors.iter_mut().for_each(|own| own.retain(|&index| sizes[index] > 1.0));
        let (graph, effort) =
            (&numbered.graph, path.map_or(self.request.shape.effort.into(), |_| 0.0));
        let Some(tree) =
            path.map_or_else(|| best_tree(graph, effort), |path| Tree::of_path(graph, path))
        else {
            check_memory(u128::MAX, settings.memory_limit)?;
            return Err(too_many_modes());
        };

        // The last step writes the goal if that is a new dense tensor over just these indices.
        let kept: Vec<_> = (0..graph.sizes.len()).filter(|&index| graph.is_kept[index]).collect();
        let is_new = goal.is_dense() && !goal.accumulates && !self.request.has_existing_output;
        let is_direct = (is_new || goal.levels.is_none()) && goal.indices.len() == kept.len();
        let levels = goal.levels.as_ref().filter(|_| is_direct);
        let result: Option<Vec<_>> = levels.and_then(|own| {
            own.iter().map(|level| numbered.number(goal.indices[level.0])).collect()
        });
        let contiguous: Vec<_> =
            network.factors.iter().map(|own| self.contiguous(own, &numbered)).collect();
        let has_fields = goal.algebra.layout.kinds().len() > 1;
        let problem = Problem {
            graph,
            contiguous: &contiguous,
            result: result.as_deref(),
            width: (settings.machine.vector_bytes / size).clamp(1, if has_fields { 4 } else { 64 })
                as f64,
            cached: (settings.machine.second_cache_bytes / size) as f64,
            tile: settings.machine.tile().map(|count| count as f64),
        };
        // No tensor that fits this has too many modes.
        let room = ((settings.memory_limit / size) as f64).min(2_f64.powi(limits::ORDER as i32));
        let contraction = fitted(&problem, tree, (&largest, room), effort);
        if kept.len() > limits::ORDER
            || contraction.steps.iter().any(|own| own.layout.len() > limits::ORDER)
        {
            check_memory((contraction.peak(graph) * size as f64) as u128, settings.memory_limit)?;
            return Err(too_many_modes());
        }

        let modes: Vec<Var> = match is_direct {
            true => goal.indices.clone(),
            false => kept.iter().map(|&index| numbered.indices[index]).collect(),
        };
        let stager = Stager::new(self.catalog, self.request, &network, &numbered);
        let steps = stager.stages(&contraction, &modes, result.as_deref())?;
        match steps.slot.filter(|_| !is_direct) {
            Some(slot) => {
                Ok(solution.then(steps).then(self.one_kernel(Term::read(slot, modes), goal)?))
            }
            None => Ok(solution.then(steps)),
        }
    }

    /// The index of a read whose stride is 1.
    fn contiguous(&self, factor: &Term, numbered: &Numbered) -> Option<Index> {
        let levels = self.catalog.tensors[factor.as_read()?.tensor].levels.iter();
        let level = levels.filter(|own| own.format == LevelFormat::Dense { contiguous: true });
        let is_once = |index: &Var| factor.indices.iter().filter(|&own| own == index).count() == 1;
        let indices = level.map(|own| factor.indices[own.mode]).filter(is_once);
        indices
            .filter_map(|index| numbered.number(index))
            .rfind(|&own| numbered.graph.sizes[own] > 1.0)
    }
}
