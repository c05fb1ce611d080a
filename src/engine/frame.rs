//! The memory of one call, which is kept for the next so that a call need not allocate.

use crate::Result;
use crate::expr::checked::Checked;
use crate::plan::cost::key::{Key, ResultKey};
use crate::plan::stages::{Made, Origin, Plan};
use crate::runtime::cancellation::Cancellation;
use crate::runtime::lock;
use crate::runtime::resources::{Resources, Workspaces};
use crate::stack::deeply;
use crate::tensor::memory::check_memory;
use crate::tensor::storage::{Encoding, Storage};
use crate::tensor::view::View;
use std::sync::Mutex;

/// An estimate of a sparse size is trusted only to within this factor.
const ESTIMATE_ERROR: f64 = 16.0;
/// A sparse tensor up to this size is never refused by estimate, as running into the limit is quick.
const QUICKLY_FILLED_BYTES: usize = 1 << 30;

#[derive(Default)]
pub(super) struct Frame {
    /// By index of the statement.
    pub(super) extents: Vec<usize>,
    pub(super) key: Key,
    /// The plan's temporaries, and then its result.
    pub(super) tensors: Vec<Option<Storage>>,
    /// Whether a temporary outlives its last use, to serve the next call.
    pub(super) keeps_temporaries: bool,
    pub(super) cancellation: Option<Cancellation>,
    pub(super) workspaces: Workspaces,
    /// Always empty: it only keeps its allocation.
    pub(super) views: Vec<View<'static>>,
}

/// Collecting a vector into one of the same layout reuses its allocation.
#[inline]
#[allow(clippy::unnecessary_filter_map)]
fn emptied<'b>(mut views: Vec<View>) -> Vec<View<'b>> {
    views.clear();
    views.into_iter().filter_map(|_| None).collect()
}

impl Frame {
    /// An empty vector for the operands of one call.
    #[inline]
    pub(super) fn take_views<'a>(&mut self) -> Vec<View<'a>> {
        emptied(std::mem::take(&mut self.views))
    }

    #[inline]
    pub(super) fn keep_views(&mut self, views: Vec<View>) {
        self.views = emptied(views);
    }

    /// Checks that the operands' orders and extents agree, and sets the extents and the key.
    #[inline]
    pub(super) fn describe(
        &mut self,
        checked: &Checked,
        goal: ResultKey,
        views: &[View],
    ) -> Result<()> {
        self.describe_within(checked, goal, (views, &[]))
    }

    /// As `describe`, given the least and the greatest integer of the first few operands.
    #[inline]
    pub(super) fn describe_within(
        &mut self,
        checked: &Checked,
        goal: ResultKey,
        (views, bounds): (&[View], &[Option<[i128; 2]>]),
    ) -> Result<()> {
        checked.resolve_extents_within(views, bounds, &mut self.extents)?;
        self.key.sparsities.clear();
        if checked.has_parameters {
            self.key.sparsities = deeply(|| Ok(checked.resolve(views, goal.layout)?.sparsities))?;
        }
        let mut sparse = checked.accesses.iter().filter(|access| !views[access.operand].is_dense());
        self.key.describe(goal, views, &self.extents, sparse.nth(1).is_some());
        Ok(())
    }

    #[inline]
    pub(super) fn extent(&self, origin: Origin) -> usize {
        origin.map_or(1, |index| self.extents[index])
    }

    /// An estimate of a level's positions that is no more than it can have.
    pub(super) fn estimate(&self, made: &Made, depth: usize) -> f64 {
        let extents =
            made.levels[..=depth].iter().map(|&(mode, _)| self.extent(made.origins[mode]) as f64);
        made.positions[depth].min(extents.product())
    }

    /// Refuses a plan whose tensors would together pass the limit at some stage. Otherwise says whether
    /// its temporaries are to be kept, which they are only if all fit at once.
    pub(super) fn check_memory(&self, plan: &Plan, limit: usize) -> Result<bool> {
        let bytes = |number: usize| {
            let made = &plan.tensors[number];
            if number + 1 == plan.tensors.len() && self.key.has_existing_output() {
                return 0;
            }
            if made.levels.iter().all(|level| level.1 == Encoding::Dense) {
                let extents = made.origins.iter().map(|&origin| self.extent(origin) as u128);
                return extents.fold(made.layout.size() as u128, u128::saturating_mul);
            }
            let likely = self.estimate(made, made.levels.len() - 1) / plan.excess
                * made.layout.size() as f64;
            if likely / ESTIMATE_ERROR > limit.max(QUICKLY_FILLED_BYTES) as f64 {
                likely as u128
            } else {
                0
            }
        };
        let total = || (0..plan.tensors.len()).map(bytes).fold(0, u128::saturating_add);
        if self.keeps_temporaries && check_memory(total(), limit).is_ok() {
            return Ok(true);
        }
        let (mut live, mut peak, mut previous) = (0_u128, 0, None);
        for (n, stage) in plan.stages.iter().enumerate() {
            if previous.replace(stage.target) != Some(stage.target) {
                live = live.saturating_add(plan.made(stage.target).map_or(0, bytes));
            }
            peak = peak.max(live);
            live = plan.spent(n).fold(live, |live, made| live.saturating_sub(bytes(made)));
        }
        check_memory(peak, limit).map(|()| false)
    }
}

/// The frames of finished calls.
#[derive(Default)]
#[allow(clippy::vec_box)]
pub(super) struct FramePool(Mutex<Vec<Box<Frame>>>);

impl FramePool {
    pub(super) fn take(&self) -> Box<Frame> {
        lock(&self.0).pop().unwrap_or_default()
    }

    pub(super) fn give_back(&self, mut frame: Box<Frame>, resources: &Resources) {
        frame.tensors.clear();
        if resources.is_worth_keeping(&frame.workspaces) {
            lock(&self.0).push(frame);
        }
    }
}
