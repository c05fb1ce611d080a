//! Turns a chosen kernel into stages: the copies that it reads, itself, and any conversion of its result.

use crate::ir::ids::{LoopId, Slot};
use crate::ir::nest::Nest;
use crate::ir::scan::Scan;
use crate::ir::term::Term;
use crate::ir::verify::ranges::is_divisible;
use crate::plan::catalog::Catalog;
use crate::plan::cost::flow::stored_profile;
use crate::plan::cost::model::{conversion_cost, kernel_cost};
use crate::plan::cost::profile::Profile;
use crate::plan::goal::Goal;
use crate::plan::schedule::search::Chosen;
use crate::plan::settings::Settings;
use crate::plan::stages::{Launch, Stage};
use crate::semiring::element::ElementBytes;

/// No kernel takes longer than this for each point of all its indices.
const MOST_WORK_PER_POINT: f64 = 8.0;

/// Stages that leave a term's value in a slot.
#[derive(Default)]
pub(crate) struct Solution {
    pub(super) stages: Vec<Stage>,
    /// There is none if there is no stage.
    pub(super) slot: Option<Slot>,
    pub(super) cost: f64,
}

impl Solution {
    pub(super) fn then(mut self, next: Self) -> Self {
        self.stages.extend(next.stages);
        Self { stages: self.stages, slot: next.slot.or(self.slot), cost: self.cost + next.cost }
    }

    /// As `then`, for stages that add to this one's slot.
    pub(super) fn with_addend(self, mut next: Self) -> Self {
        if let Some(slot) = self.slot {
            let own = next.slot.replace(slot);
            next.stages
                .iter_mut()
                .filter(|stage| Some(stage.target) == own)
                .for_each(|stage| stage.target = slot);
        }
        self.then(next)
    }
}

pub(super) fn commit(
    catalog: &mut Catalog,
    settings: &Settings,
    chosen: Chosen,
    goal: &Goal,
) -> Solution {
    let (Chosen { candidate: kernel, cost: total, trace }, mut stages) = (chosen, Vec::new());
    let zero = ElementBytes::new(goal.algebra.layout, &goal.algebra.zero);
    let inputs = kernel.sources.values().map(|source| match source.is_copy {
        true => copy(catalog, (source.slot, source.profile.clone()), zero, &mut stages),
        false => source.slot,
    });
    let (inputs, stored) = (inputs.collect(), stored_profile(&kernel));
    let staged = kernel.is_staged.then(|| goal.profile(catalog, stored.entries()));
    let (mut target, cost) =
        (catalog.tensors.push(stored), kernel_cost(&kernel, &settings.machine));

    // Small sparse extents are planned as larger than they are.
    let share = kernel.extents.values().next().map_or(1.0, |first| first.class as f64 / first.size);
    let points: f64 = kernel.extents.values().map(|extent| extent.class as f64).product();
    let launch = Launch {
        origins: kernel.extents.values().map(|extent| extent.origin).collect(),
        work: (cost * share).min(MOST_WORK_PER_POINT * points),
        along_rows: loop_along_rows(&kernel.nest).filter(|_| kernel.nest.slicing().is_none()),
        has_preamble: has_preamble(&kernel.nest),
        nest: kernel.nest.into(),
    };
    stages.push(Stage {
        inputs,
        target,
        cost,
        zero,
        kernel: Some(launch),
        trace,
        window: None,
        adaptive: None,
    });
    if let Some(profile) = staged {
        target = copy(catalog, (target, profile), zero, &mut stages);
    }
    Solution { stages, slot: Some(target), cost: total }
}

/// Adds a stage that copies a slot into a format, and gives the copy's slot.
fn copy(
    catalog: &mut Catalog,
    (source, format): (Slot, Profile),
    zero: ElementBytes,
    stages: &mut Vec<Stage>,
) -> Slot {
    let cost = conversion_cost(&catalog.tensors[source], &format);
    let (inputs, target) = ([source].into_iter().collect(), catalog.tensors.push(format));
    stages.push(Stage {
        inputs,
        target,
        cost,
        zero,
        kernel: None,
        trace: Vec::new(),
        window: None,
        adaptive: None,
    });
    target
}

fn loop_along_rows(nest: &Nest) -> Option<LoopId> {
    let mut found = None;
    nest.body.for_each_read(|read, indices| {
        if let [LoopId::OUTERMOST, second, ..] = *indices
            && nest.inputs[read.tensor].ordered_levels() > 1
            && is_divisible(nest, second)
        {
            found = found.or(Some(second));
        }
    });
    found
}

/// Whether a probe table or a contraction comes before the outermost loop, which is not its own.
fn has_preamble(nest: &Nest) -> bool {
    nest.body.any(&|term: &Term<LoopId>| match term.as_read() {
        Some(read) => read.probed && term.indices.len() == 1,
        None if term.is_contraction() && nest.loops[term.indices[0]].scans => {
            Scan::of(term).is_some_and(|scan| scan.free_loops().is_empty())
        }
        None => term.is_reduction() && term.free_loops().is_empty() && !term.has(LoopId::OUTERMOST),
    })
}
