//! Turns the chosen stages into a plan, without the tensors of the plans that were only tried.

use super::commit::Solution;
use crate::ir::ids::{ById, LoopId, Slot};
use crate::ir::term::{Binding, Op, Term};
use crate::plan::catalog::Catalog;
use crate::plan::cost::profile::Profile;
use crate::plan::goal::Goal;
use crate::plan::stages::{Made, Plan, Stage};
use std::collections::BTreeSet;

/// Numbers the tensors that the stages make, after the operands and with the result last.
pub(crate) fn finish(
    catalog: &Catalog,
    operands: usize,
    solution: Solution,
    goal: &Goal,
    excess: f64,
) -> Plan {
    let (mut stages, mut slots): (_, ById<Slot, Slot>) =
        (solution.stages, catalog.tensors.ids().collect());
    let (mut tensors, mut checks, mut previous) = (Vec::<Made>::new(), BTreeSet::new(), None);
    for (n, stage) in stages.iter_mut().enumerate() {
        if previous.replace(stage.target) != Some(stage.target) {
            slots[stage.target] = Slot(operands + tensors.len());
            tensors.push(made(&catalog.tensors[stage.target]));
        }
        for (input, &slot) in stage.inputs.iter() {
            let kernel = stage.kernel.as_ref().filter(|_| stage.adaptive.is_none());
            let is_checked = kernel.is_some_and(|own| own.nest.inputs[input].check.is_some());
            checks.extend((catalog.tensors[slot].operand.unchecked && !is_checked).then_some(slot));
            if let Some(made) = slots[slot].0.checked_sub(operands) {
                tensors[made].last_reader = Some(n);
            }
        }
        let traced = stage
            .trace
            .iter_mut()
            .flat_map(|snapshot| &mut snapshot.inputs)
            .map(|input| &mut input.0);
        stage
            .inputs
            .values_mut()
            .chain([&mut stage.target])
            .chain(traced)
            .for_each(|slot| *slot = slots[*slot]);
    }
    if let (Some(result), Some(levels)) = (tensors.last_mut(), &goal.levels) {
        result.levels.clone_from(levels);
    }
    let is_guess = |stage: &Stage| {
        stage.kernel.as_ref().is_some_and(|own| own.nest.body.any(&keeps_an_unknown_share))
    };
    let excess = if stages.iter().any(is_guess) { f64::INFINITY } else { excess };
    Plan { operands, checks: checks.into_iter().collect(), tensors, stages, excess }
}

/// Whether it drops entries that the estimates count, and may drop nearly all.
fn keeps_an_unknown_share(term: &Term<LoopId>) -> bool {
    let is_filter = term.op.pointwise().is_some() && term.op.tests() && term.op.intersects();
    matches!(term.op, Op::Top | Op::Subscript(Binding::Seek))
        || (is_filter && term.any(&Term::is_reduction))
}

fn made(profile: &Profile) -> Made {
    let mut origins = vec![None; profile.levels.len()];
    profile.levels.iter().for_each(|level| origins[level.mode] = level.extent.origin);
    let levels = profile.levels.iter().map(|level| (level.mode, level.encoding())).collect();
    let positions = profile.levels.iter().map(|level| level.positions).collect();
    Made { layout: profile.layout, levels, origins, positions, last_reader: None }
}
