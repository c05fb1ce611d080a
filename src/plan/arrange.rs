//! One kernel in one loop order, with the transposes and the final conversion that it needs.

use super::cost::conversion;
use super::nest::nest;
use super::output::{Goal, is_appendable};
use super::planner::{Planner, Solution};
use super::profile::{Extent, Profile};
use super::step::{Check, Input, Step, Target};
use super::term::{Op, Term};
use super::{Launch, Stage};
use crate::runtime::ElementBytes;
use crate::semiring::element::Layout;
use crate::stream::loops::schedule::Loop;
use crate::stream::ranks::{Index, ranks};
use crate::tensor::storage::Encoding;
use std::sync::Arc;

/// A dense result is staged only if the memory limit is this many times its estimated size.
const ROOM_FOR_A_COPY: f64 = 8.0;

/// Its indices are ranks.
#[derive(Clone)]
pub(super) struct Arranged {
    pub(super) layout: &'static Layout,
    /// Its reads count through `inputs`, and have an index for each level.
    pub(super) body: Term,
    pub(super) inputs: Vec<Source>,
    pub(super) target: Target,
    pub(super) loops: Vec<Loop>,
    pub(super) extents: Vec<Extent>,
    /// The goal's mode at each level of the target.
    modes: Vec<usize>,
    /// Whether the target is converted into the goal afterwards.
    is_staged: bool,
    /// Of the kernel and its conversions.
    pub(super) cost: f64,
}

#[derive(Clone)]
pub(super) struct Source {
    pub(super) slot: usize,
    /// As the kernel reads it.
    pub(super) profile: Profile,
    pub(super) is_copy: bool,
}

impl Planner<'_> {
    /// The cheapest way to run the loops in this order.
    pub(super) fn arrange(&self, term: &Term, goal: &Goal, order: &[Index]) -> Arranged {
        let mut variants = vec![self.arrange_plainly(term, goal, order, None)];
        if let Some(levels) = self.dense_in_loop_order(goal, order) {
            variants.push(self.arrange_plainly(term, goal, order, Some(levels)));
        }
        for mut indexed in variants.clone() {
            variants.extend((!self.shape.fused && indexed.index_rows()).then_some(indexed));
        }
        for plain in variants.clone() {
            let (mut marked, mut repacked) = (plain.clone(), plain);
            variants.extend(marked.mark().then_some(marked));
            variants.extend((!self.shape.fused && repacked.repack()).then_some(repacked));
        }
        for variant in &mut variants {
            let by_lane = variant.works_by_lane(&self.algebra);
            variant.choose_vectors(self.vector_bytes, by_lane);
            if !by_lane {
                variant.stack_rows(self.vector_bytes);
            }
            let copies = variant.inputs.iter().filter(|input| input.is_copy);
            let copying: f64 =
                copies.map(|input| conversion(&self.slots[input.slot], &input.profile)).sum();
            let staging = variant.is_staged.then(|| {
                let written = variant.written();
                conversion(&written, &self.goal_profile(goal, &written))
            });
            // An overflowing estimate must not compare as cheap.
            variant.cost = (variant.kernel_cost() + copying + staging.unwrap_or(0.0)).min(f64::MAX);
        }
        variants.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        variants.swap_remove(0)
    }

    /// The levels of a copy of a new dense result that is contiguous in its last loop, if it is not.
    fn dense_in_loop_order(&self, goal: &Goal, order: &[Index]) -> Option<Vec<(usize, Encoding)>> {
        let mode_of = |index: &Index| goal.indices.iter().position(|own| own == index);
        let levels: Vec<_> =
            order.iter().filter_map(mode_of).map(|mode| (mode, Encoding::Dense)).collect();
        let cells: f64 = goal.indices.iter().map(|&index| self.extents[index].size).product();
        let has_room =
            cells * self.layout.size() as f64 * ROOM_FOR_A_COPY < self.memory_limit as f64;
        let is_new = goal.is_dense() && !goal.accumulates && !self.key.has_existing_output();
        let differs = Some(goal.indices[levels.last()?.0]) != goal.contiguous;
        (is_new && differs && has_room && !self.shape.fused).then_some(levels)
    }

    /// Writes the goal itself if it can, unless it is given levels to stage it in.
    fn arrange_plainly(
        &self,
        term: &Term,
        goal: &Goal,
        order: &[Index],
        staging: Option<Vec<(usize, Encoding)>>,
    ) -> Arranged {
        let rank = |index: Index| order.iter().position(|&own| own == index).unwrap_or(0);
        let mut body = term.clone();
        self.unite_repeats(&mut body);
        body.rename(&rank);
        let mut body = nest(body, self.algebra.commutative);
        let mut inputs = Vec::new();
        body.visit_mut(&mut |term| self.read_in_order(term, &mut inputs));

        let in_ranks = |levels: &[(usize, Encoding)]| -> Vec<_> {
            levels.iter().map(|&(mode, encoding)| (rank(goal.indices[mode]), encoding)).collect()
        };
        let direct = goal
            .levels
            .clone()
            .filter(|levels| staging.is_none() && is_appendable(&in_ranks(levels)));
        let contiguous = direct.as_ref().map(|_| goal.contiguous.map(rank));
        let is_staged = direct.is_none() && goal.levels.is_some();
        let levels = direct.or(staging).unwrap_or_else(|| {
            let mut modes: Vec<_> = (0..goal.indices.len()).collect();
            modes.sort_by_key(|&mode| rank(goal.indices[mode]));
            let indices: Vec<_> = modes.iter().map(|&mode| goal.indices[mode]).collect();
            modes.into_iter().zip(self.levels_in_loop_order(term, &indices)).collect()
        });
        let (modes, levels) = (levels.iter().map(|level| level.0).collect(), in_ranks(&levels));
        let contiguous = contiguous.unwrap_or(levels.last().map(|level| level.0));
        let mut target = Target {
            levels,
            contiguous,
            scattered: 0,
            accumulates: goal.accumulates,
            pattern: None,
        };

        // Terms can be added straight into dense levels, with no workspace.
        let ordered = &target.levels[..target.ordered_levels()];
        if body.op == Op::Scatter && ordered.iter().all(|level| level.0 < body.indices[0]) {
            (target.scattered, body) = (ranks(&body.indices), body.args.remove(0));
        }
        let extents: Vec<_> = order.iter().map(|&index| self.extents[index]).collect();
        let plain = |extent: &Extent| Loop {
            hashed: !extent.suits_array(self.affordable_entries),
            ..Loop::default()
        };
        let loops = extents.iter().map(plain).collect();
        Arranged {
            layout: self.layout,
            body,
            inputs,
            target,
            loops,
            extents,
            modes,
            is_staged,
            cost: 0.0,
        }
    }

    /// Makes a read name a source whose ordered levels follow the loops.
    fn read_in_order(&self, term: &mut Term, inputs: &mut Vec<Source>) {
        let Op::Read(read) = &mut term.op else { return };
        let stored = &self.slots[read.slot];
        let mut depths: Vec<_> = (0..stored.levels.len()).collect();
        depths[..stored.ordered_levels()]
            .sort_by_key(|&depth| term.indices[stored.levels[depth].mode]);
        let modes = || depths.iter().map(|&depth| stored.levels[depth].mode);
        term.indices = modes().map(|mode| term.indices[mode]).collect();
        let is_same = |input: &Source| {
            input.slot == read.slot && input.profile.levels.iter().map(|l| l.mode).eq(modes())
        };
        read.slot = inputs.iter().position(is_same).unwrap_or_else(|| {
            let is_copy = !depths.is_sorted();
            let profile = if is_copy { stored.reordered(&depths) } else { stored.clone() };
            inputs.push(Source { slot: read.slot, profile, is_copy });
            inputs.len() - 1
        });
    }

    /// The goal as stored, given the tensor that is converted into it.
    fn goal_profile(&self, goal: &Goal, written: &Profile) -> Profile {
        let levels = goal.levels.iter().flatten();
        let levels =
            levels.map(|&(mode, encoding)| (mode, encoding, self.extents[goal.indices[mode]]));
        Profile::made(self.layout, &levels.collect::<Vec<_>>(), |_| written.entries())
    }

    /// Gives the kernel's tensors their slots, and lists its stages.
    pub(super) fn commit(&mut self, mut arranged: Arranged, goal: &Goal) -> Solution {
        let (mut stages, mut inputs) = (Vec::new(), Vec::new());
        for Source { slot, profile, is_copy } in &arranged.inputs {
            inputs.push(if *is_copy {
                self.copy(*slot, profile.clone(), &mut stages)
            } else {
                *slot
            });
        }
        let written = arranged.written();
        let staged = arranged.is_staged.then(|| self.goal_profile(goal, &written));
        let mut target = self.new_slot(written);
        if let Some(first) = arranged.loops.first().copied() {
            arranged.loops[0] = Loop { ranged: arranged.is_divisible(), ..first };
        }
        arranged.target.pattern = arranged.kept_pattern();
        arranged.choose_flat_loops();
        let (cost, has_preamble) = (arranged.kernel_cost(), arranged.has_preamble());
        let split = arranged.split();
        arranged.pair_addends(self.distributes);
        if self.algebra.sums_in_f32() {
            arranged.block_long_sums();
        }
        let first = arranged.extents.first().map_or(1.0, |first| first.class as f64 / first.size);
        let cells: f64 = arranged.extents.iter().map(|extent| extent.class as f64).product();
        let work = (cost * first).min(8.0 * cells);
        let input = |(n, source): (usize, &Source)| {
            let is_slice = self.key.operands.get(source.slot).is_some_and(|own| own.is_slice);
            let check = arranged.fibre_check(n, cost).map(|fibres| Check { fibres, is_slice });
            Input { check, ..source.profile.input() }
        };
        let step = Step {
            inputs: arranged.inputs.iter().enumerate().map(input).collect(),
            algebra: self.algebra.clone(),
            layout: self.layout,
            // Terms that are to cancel must come out the same in every kernel.
            inlines_math: arranged.inlines_math() && !(self.distributes && self.algebra.cancels()),
            body: arranged.body,
            output: arranged.target,
            loops: arranged.loops,
        };
        let origins = arranged.extents.iter().map(|extent| extent.origin).collect();
        let kernel = Some(Launch { step: Arc::new(step), origins, work, split, has_preamble });
        stages.push(Stage { inputs, target, cost, zero: self.zero(), kernel });
        if let Some(profile) = staged {
            target = self.copy(target, profile, &mut stages);
        }
        Solution { stages, slot: target, cost: arranged.cost }
    }

    fn zero(&self) -> ElementBytes {
        ElementBytes::new(self.layout, &self.algebra.zero)
    }

    fn copy(&mut self, source: usize, profile: Profile, stages: &mut Vec<Stage>) -> usize {
        let cost = conversion(&self.slots[source], &profile);
        let target = self.new_slot(profile);
        stages.push(Stage { inputs: vec![source], target, cost, zero: self.zero(), kernel: None });
        target
    }
}

impl Arranged {
    fn written(&self) -> Profile {
        let levels = self.modes.iter().zip(&self.target.levels);
        let levels = levels.map(|(&mode, &(rank, encoding))| (mode, encoding, self.extents[rank]));
        let positions = self.target_positions();
        Profile::made(self.layout, &levels.collect::<Vec<_>>(), |depth| positions[depth])
    }
}
