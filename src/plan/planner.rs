//! Decides where an expression is cut into kernels. It stays whole unless a temporary is cheaper.

use super::eliminate::Network;
use super::key::Key;
use super::output::Goal;
use super::profile::{Extent, LevelProfile, Profile};
use super::term::{Index, Op, Read, Term};
use super::translate::lifted_product;
use super::{Made, Plan, Stage};
use crate::expr::shape::{Access, Shape};
use crate::semiring::Semiring;
use crate::semiring::algebra::Algebra;
use crate::semiring::element::Layout;
use crate::tensor::view::Width;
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
) -> Result<Plan> {
    let wanted = key
        .goal
        .as_ref()
        .ok_or_else(|| Error::InvalidArgument("no result was asked for".into()))?;
    let semiring = shape.semiring.clone().unwrap_or_else(|| Semiring::default_for(wanted.layout));
    let smallest = key
        .operands
        .iter()
        .map(|operand| operand.layout.size())
        .fold(wanted.layout.size(), usize::min);
    let offsets = Width::holding(memory_limit / (4 + smallest));
    let (extents, slots, entries) = profiles(accesses, key, offsets);
    let stored =
        entries.iter().zip(&key.operands).filter(|(_, operand)| operand.implicit.is_none());
    let excess = |n: usize| slots[n].entries() / entries[n] * slots[n].skew;
    let excess = accesses.iter().map(|access| excess(access.operand)).product();
    let mut planner = Planner {
        algebra: semiring.algebra(wanted.layout)?,
        affordable_entries: stored.map(|(entries, _)| entries).sum(),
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

/// Gives the true number of each operand's entries too, as a small one is planned as larger.
fn profiles(
    accesses: &[Access],
    key: &Key,
    offsets: Width,
) -> (Vec<Extent>, Vec<Profile>, Vec<f64>) {
    let mut rest = &key.levels[..];
    let levels: Vec<_> =
        key.operands.iter().filter_map(|operand| rest.split_off(..operand.order)).collect();
    let (mut is_sparse, mut indices) =
        (vec![false; key.extents.len()], vec![&[][..]; levels.len()]);
    for access in accesses {
        indices[access.operand] = &access.indices;
        let own = levels[access.operand];
        let ordered =
            own.iter().rposition(|level| !level.format.is_dense()).map_or(0, |last| last + 1);
        own[..ordered].iter().for_each(|level| is_sparse[access.indices[level.mode]] = true);
    }
    let extents: Vec<_> = (0..key.extents.len())
        .map(|id| Extent::new(id, key.extents[id], is_sparse[id], offsets))
        .collect();
    let profile = |(n, operand): (usize, &super::key::OperandKey)| {
        // Each level keeps its true mean length, though its extent may be planned as larger.
        let (mut true_above, mut planned_above) = (1.0_f64, 1.0);
        let level = |level: &super::key::LevelKey| {
            let extent = extents[indices[n][level.mode]];
            let is_dense = level.format.is_dense();
            let positions =
                if is_dense { true_above * extent.class as f64 } else { level.positions as f64 }
                    .max(1.0);
            let least = if extent.size > extent.class as f64 { 4.0 } else { 0.0 };
            planned_above *=
                if is_dense { extent.size } else { (positions / true_above).max(least) };
            true_above = positions;
            LevelProfile {
                mode: level.mode,
                format: level.format,
                extent,
                positions: planned_above,
            }
        };
        let (levels, skew) =
            (levels[n].iter().map(level).collect(), 4_f64.powi(operand.skew as i32));
        (Profile { layout: operand.layout, levels, skew }, true_above)
    };
    let (slots, entries) = key.operands.iter().enumerate().map(profile).unzip();
    (extents, slots, entries)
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

    fn solve(&mut self, term: Term, goal: &Goal) -> Result<Solution> {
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
        if let Some(union) =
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

    /// Numbers the tensors that the chosen stages make, with the result last.
    fn finish(self, solution: Solution, goal: &Goal, excess: f64) -> Plan {
        let (operands, mut stages) = (self.key.operands.len(), solution.stages);
        // Whatever may fail comes before the first write to the result.
        stages.sort_by_key(|stage| stage.target == solution.slot);
        let (mut numbers, mut tensors): (Vec<_>, Vec<Made>) =
            ((0..self.slots.len()).collect(), Vec::new());
        let mut previous = None;
        for (n, stage) in stages.iter_mut().enumerate() {
            if previous.replace(stage.target) != Some(stage.target) {
                numbers[stage.target] = operands + tensors.len();
                tensors.push(made(&self.slots[stage.target]));
            }
            stage
                .inputs
                .iter_mut()
                .chain([&mut stage.target])
                .for_each(|slot| *slot = numbers[*slot]);
            for number in stage.inputs.iter().filter_map(|slot| slot.checked_sub(operands)) {
                tensors[number].last_reader = Some(n);
            }
        }
        if let (Some(result), Some(levels)) = (tensors.last_mut(), &goal.levels) {
            result.levels.clone_from(levels);
        }
        Plan { algebra: self.algebra, operands, tensors, stages, excess }
    }
}

fn made(profile: &Profile) -> Made {
    let mut origins = vec![None; profile.levels.len()];
    profile.levels.iter().for_each(|level| origins[level.mode] = level.extent.origin);
    let levels = profile.levels.iter().map(|level| (level.mode, level.encoding())).collect();
    Made {
        layout: profile.layout,
        levels,
        origins,
        positions: profile.levels.iter().map(|level| level.positions).collect(),
        last_reader: None,
    }
}
