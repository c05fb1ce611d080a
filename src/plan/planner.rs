//! Decides where an expression is cut into kernels. It stays whole unless a temporary is cheaper.

use super::eliminate::Network;
use super::key::Key;
use super::operands::Operands;
use super::output::Goal;
use super::profile::{Extent, Profile};
use super::term::{Op, Read, Term};
use super::translate::lifted_product;
use super::{Plan, Stage};
use crate::expr::shape::{Access, Shape};
use crate::semiring::Semiring;
use crate::semiring::algebra::Algebra;
use crate::semiring::element::Layout;
use crate::stream::ranks::Index;
use crate::{Error, Result};
use std::sync::Arc;

/// With more indices than this, cuts are made by rule and not compared by cost.
const COMPARED_INDICES: usize = 8;
/// Every order of elimination is tried for this many summed indices.
const EXHAUSTIVE_SUMS: usize = 3;
/// A kernel with more leaves than this compiles slowly, and runs out of registers.
pub(super) const KERNEL_LEAVES: usize = 32;
/// A product is multiplied out only into this many leaves, as each way is planned in turn.
const DISTRIBUTED_LEAVES: usize = 10;
/// A cut must cost less than this share of the fused kernel.
const CUT_MARGIN: f64 = 0.8;

pub(super) struct Planner<'a> {
    pub(super) shape: &'a Shape,
    pub(super) accesses: &'a [Access],
    pub(super) key: &'a Key,
    pub(super) layout: &'static Layout,
    pub(super) semiring: Semiring,
    pub(super) algebra: Arc<Algebra>,
    /// Whether sums may be multiplied out and regrouped, as the semiring is exact, cannot cancel, or
    /// has been widened for the purpose.
    pub(super) distributes: bool,
    pub(super) vector_bytes: usize,
    pub(super) memory_limit: usize,
    pub(super) extents: Vec<Extent>,
    /// The operands, then every tensor of every plan that was tried.
    pub(super) slots: Vec<Profile>,
    /// What the operands hold, which arrays indexed by coordinate must not far exceed.
    pub(super) affordable_entries: f64,
}

/// Stages that leave a term's value in a slot.
#[derive(Default)]
pub(super) struct Solution {
    pub(super) stages: Vec<Stage>,
    pub(super) slot: usize,
    pub(super) cost: f64,
}

impl Solution {
    pub(super) fn then(mut self, next: Self) -> Self {
        self.stages.extend(next.stages);
        Self { stages: self.stages, slot: next.slot, cost: self.cost + next.cost }
    }

    /// The fused solution, unless the cut one is clearly cheaper. A cut that fails is no loss.
    fn or_cut(self, cut: Result<Self>) -> Self {
        cut.ok().filter(|cut| cut.cost < self.cost * CUT_MARGIN).unwrap_or(self)
    }
}

pub(crate) fn plan(
    shape: &Shape,
    accesses: &[Access],
    key: &Key,
    vector_bytes: usize,
    memory_limit: usize,
    least_extent: f64,
) -> Result<Plan> {
    let wanted = key
        .goal
        .as_ref()
        .ok_or_else(|| Error::InvalidArgument("no result was asked for".into()))?;
    let semiring = shape.semiring.clone().unwrap_or_else(|| Semiring::default_for(wanted.layout));
    let Operands { extents, profiles: slots, entries, excess } =
        Operands::new(accesses, key, wanted.layout, memory_limit, least_extent);
    let algebra = semiring.algebra(wanted.layout)?;
    let mut planner = Planner {
        distributes: !algebra.cancels(),
        algebra,
        affordable_entries: entries,
        layout: wanted.layout,
        shape,
        accesses,
        key,
        semiring,
        vector_bytes,
        memory_limit,
        extents,
        slots,
    };
    // A repeated index of the result writes a diagonal.
    let mut indices = shape.output.clone();
    let (_, mut factors) = planner.separate(&mut indices);
    factors.push(planner.translate(&shape.body)?);
    let goal = planner.result_goal(indices, &wanted.output)?;
    let solution = planner.solve(lifted_product(factors), &goal)?;
    Ok(planner.finish(solution, &goal, excess))
}

impl Planner<'_> {
    /// A new index with the extent of another.
    pub(super) fn twin(&mut self, index: Index) -> Index {
        self.extents.push(self.extents[index]);
        self.extents.len() - 1
    }

    pub(super) fn new_slot(&mut self, profile: Profile) -> usize {
        self.slots.push(profile);
        self.slots.len() - 1
    }

    fn is_small(&self, term: &Term, goal: &Goal) -> bool {
        let mut indices = goal.indices.len();
        term.visit(&mut |inner| {
            indices +=
                if inner.is_sum() && !self.is_lookup(inner) { inner.indices.len() } else { 0 }
        });
        indices <= COMPARED_INDICES && term.leaves() <= KERNEL_LEAVES
    }

    pub(super) fn solve(&mut self, term: Term, goal: &Goal) -> Result<Solution> {
        if self.shape.fused || (self.shape.order.is_some() && self.check_size(&term, goal).is_ok())
        {
            return self.one_kernel(&term, goal);
        }
        let is_small = self.is_small(&term, goal);
        if term.op == Op::Union && term.args.len() > 1 && goal.is_dense() {
            if !is_small {
                return self.one_addend_at_a_time(term, goal);
            }
            let whole = self.with_inner_sums(term.clone(), goal)?;
            return Ok(whole.or_cut(self.one_addend_at_a_time(term, goal)));
        }
        if term.op != Op::Sum || self.is_lookup(&term) {
            return self.with_inner_sums(term, goal);
        }
        let (summed, factors) = term.clone().into_sum_of_factors();
        let network = Network { summed, factors };
        if !is_small && self.is_short_search(&network) && self.check_size(&term, goal).is_ok() {
            return self.one_kernel(&term, goal);
        }
        if !is_small {
            return self.eliminate_greedily(network, goal);
        }
        let mut best = self.with_inner_sums(term, goal)?;
        if !self.distributes {
            if let Some(other) = self.multiplied_out(&network, goal, best.cost) {
                best = best.or_cut(other);
            }
        } else if let Some(union) =
            self.distributed(&network).filter(|union| union.leaves() <= DISTRIBUTED_LEAVES)
        {
            best = best.or_cut(self.solve(union, goal));
        }
        if network.summed.len() > EXHAUSTIVE_SUMS {
            return Ok(best.or_cut(self.eliminate_greedily(network, goal)));
        }
        for &index in &network.summed {
            let mut rest = network.clone();
            if let Ok(Some(first)) = self.eliminate(&mut rest, index)
                && first.cost < best.cost
            {
                best = best.or_cut(self.solve(rest.into_term(), goal).map(|rest| first.then(rest)));
            }
        }
        Ok(best)
    }

    fn eliminate(&mut self, network: &mut Network, index: Index) -> Result<Option<Solution>> {
        let Some((mut group, place)) = self.take_group(network, index) else { return Ok(None) };
        let solution = self.replace_by_temporary(&mut group)?;
        network.factors.insert(place, group);
        Ok(Some(solution))
    }

    fn eliminate_greedily(&mut self, mut network: Network, goal: &Goal) -> Result<Solution> {
        let mut solution = Solution::default();
        for index in self.elimination_order(&network) {
            let is_short = network.summed.len() <= EXHAUSTIVE_SUMS;
            if is_short
                && !solution.stages.is_empty()
                && self.is_small(&network.clone().into_term(), goal)
            {
                return Ok(solution.then(self.solve(network.into_term(), goal)?));
            }
            if network.summed.contains(&index)
                && let Some(step) = self.eliminate(&mut network, index)?
            {
                solution = solution.then(step);
            }
        }
        Ok(solution.then(self.with_inner_sums(network.into_term(), goal)?))
    }

    /// A dense result takes each addend in a loop order of its own.
    fn one_addend_at_a_time(&mut self, union: Term, goal: &Goal) -> Result<Solution> {
        if goal.accumulates && !self.distributes {
            // The addends may cancel, so they must meet each other first.
            return self.adding_a_temporary(union, goal, Self::one_addend_at_a_time);
        }
        let (mut goal, mut whole) = (goal.clone(), Solution::default());
        for addend in union.args {
            // Each sum starts from zero, which is how a minimum ignores a NaN.
            let addend =
                if addend.is_sum() || goal.accumulates { addend } else { addend.under(Op::Union) };
            let mut next = self.solve(addend, &goal)?;
            if !whole.stages.is_empty() {
                let own = std::mem::replace(&mut next.slot, whole.slot);
                next.stages
                    .iter_mut()
                    .filter(|stage| stage.target == own)
                    .for_each(|stage| stage.target = whole.slot);
            }
            (whole, goal.accumulates) = (whole.then(next), true);
        }
        // The stages that write one tensor come together, after whatever else may fail.
        whole.stages.sort_by_key(|stage| stage.target == whole.slot);
        Ok(whole)
    }

    /// One kernel, after those for the inner sums that are better computed apart.
    fn with_inner_sums(&mut self, mut term: Term, goal: &Goal) -> Result<Solution> {
        if !self.is_small(&term, goal) {
            let before = self.shrink(&mut term, &[])?;
            return Ok(before.then(self.one_kernel(&term, goal)?));
        }
        let (mut before, mut last) = (Solution::default(), self.one_kernel(&term, goal)?);
        let mut inner_sums = Vec::new();
        for arg in &term.args {
            arg.visit(&mut |inner| {
                inner_sums.extend((inner.is_sum() && !self.is_lookup(inner)).then(|| inner.clone()))
            });
        }
        for sum in inner_sums {
            let (mut cut, mut read) = (term.clone(), sum.clone());
            if !term.any(&|inner| *inner == sum) {
                continue;
            }
            let Ok(first) = self.replace_by_temporary(&mut read) else { continue };
            cut.visit_mut(&mut |inner| {
                if *inner == sum {
                    *inner = read.clone()
                }
            });
            let rest = self.one_kernel(&cut, goal)?;
            if first.cost + rest.cost < last.cost * CUT_MARGIN {
                (term, before, last) = (cut, before.then(first), rest);
            }
        }
        Ok(before.then(last))
    }

    pub(super) fn replace_by_temporary(&mut self, term: &mut Term) -> Result<Solution> {
        let goal = self.temporary_goal(term)?;
        let solution = self.solve(term.clone(), &goal)?;
        Ok(self.read_back(term, goal, solution))
    }

    pub(super) fn read_back(&self, term: &mut Term, goal: Goal, solution: Solution) -> Solution {
        let flags = goal.indices.iter().copied().filter(|&index| self.is_flag(index)).collect();
        let read = Read { slot: solution.slot, valued: true, marked: false };
        *term = Term::leaf(Op::Read(read), goal.indices).sum(flags);
        solution
    }
}
