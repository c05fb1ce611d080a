//! Runs a network of sparse factors as one kernel that backtracks, where that beats tables of either kind.

use super::Partitioner;
use super::commit::Solution;
use super::numbered::Numbered;
use crate::Result;
use crate::expr::shape::Shape;
use crate::ir::term::{Op, Term};
use crate::plan::goal::Goal;
use crate::plan::network::backtrack::{Relation, loop_order};
use crate::plan::rewrite::products::Network;
use crate::plan::schedule::search::check_size;
use crate::plan::settings::Request;

/// Tables take a kernel for each index, and compiling one takes about this long.
const COMPILING: f64 = 2e7;
/// A kernel with more loops or leaves than this is slow to compile.
const MOST_INDICES: usize = 40;
const MOST_LEAVES: usize = 256;

impl Partitioner<'_> {
    pub(super) fn join_or_eliminate(&mut self, network: Network, goal: &Goal) -> Result<Solution> {
        let term = network.clone().into_term();
        let join = self.join_order(&network, &term, goal);
        let compiling = COMPILING * network.summed.len() as f64;
        if let Some(listing) = self.listing_time(&network)
            && join.as_ref().is_none_or(|(_, time)| listing < time + compiling)
        {
            return self.adaptively(network, goal);
        }
        let Some((shape, time)) = join else { return self.in_tables(network, goal) };
        if time > compiling {
            match self.in_tables(network, goal) {
                Ok(tables) if tables.cost > time => {}
                tables => return tables,
            }
        }
        let request = Request { shape: &shape, ..self.request };
        let mut join = Partitioner { catalog: self.catalog, request }.one_kernel(term, goal)?;
        // The cost model takes every filter to keep a fifth, which is far out after many.
        if let Some(stage) = join.stages.iter_mut().rfind(|stage| stage.kernel.is_some()) {
            stage.kernel.iter_mut().for_each(|launch| launch.work = time);
            stage.cost = time;
        }
        join.cost = join.stages.iter().map(|stage| stage.cost).sum();
        Ok(join)
    }

    /// The statement with the join's loop order forced, and the time of that.
    fn join_order(&self, network: &Network, term: &Term, goal: &Goal) -> Option<(Shape, f64)> {
        let catalog = &*self.catalog;
        let is_flat = network.factors.iter().all(|factor| !factor.any(&Term::is_contraction));
        if !is_flat || !goal.is_dense() || term.leaves() > MOST_LEAVES {
            return None;
        }
        let numbered = Numbered::new(catalog, network, |extent| extent.size);
        let relation = |mut factor: &Term| {
            while let ([inner], true) = (&factor.args[..], factor.op.intersects()) {
                factor = inner;
            }
            let profile = &catalog.tensors[factor.as_read()?.tensor];
            let levels = profile.levels[..profile.ordered_levels()].iter();
            let levels =
                levels.map(|own| Some((numbered.number(factor.indices[own.mode])?, own.positions)));
            Some(Relation { levels: levels.collect::<Option<_>>()?, skew: profile.skew })
        };
        let mut relations: Vec<_> = network.factors.iter().filter_map(relation).collect();
        relations.retain(|own| !own.levels.is_empty());
        // Without a cycle, tables are no larger than the operands.
        let links: usize = relations.iter().map(|own| own.levels.len() - 1).sum();
        let tests = network.factors.iter().filter(|own| matches!(own.op, Op::Compare(_)));
        let links = links + tests.map(|own| own.indices.len().saturating_sub(1)).sum::<usize>();
        if !(1..=links.min(MOST_INDICES)).contains(&numbered.indices.len()) {
            return None;
        }
        check_size(catalog, term, goal).ok()?;
        let (order, time) = loop_order(&numbered.graph.sizes, &relations)?;
        let origins =
            order.iter().filter_map(|&index| catalog.extents[numbered.indices[index]].origin);
        Some((Shape { order: Some(origins.collect()), ..self.request.shape.clone() }, time))
    }
}
