//! Turns the chosen stages into a plan, without the tensors of the plans that were only tried.

use super::output::Goal;
use super::planner::{Planner, Solution};
use super::profile::Profile;
use super::{Made, Plan};
use std::collections::BTreeSet;

impl Planner<'_> {
    /// Numbers the tensors that the chosen stages make, with the result last.
    pub(super) fn finish(self, solution: Solution, goal: &Goal, excess: f64) -> Plan {
        let (operands, mut stages) = (self.key.operands.len(), solution.stages);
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
        let mut checks = BTreeSet::new();
        for stage in &stages {
            let is_left = |&(n, &slot): &(usize, &usize)| {
                self.key.operands.get(slot).is_some_and(|operand| operand.unchecked)
                    && stage.kernel.as_ref().is_none_or(|own| own.step.inputs[n].check.is_none())
            };
            checks.extend(stage.inputs.iter().enumerate().filter(is_left).map(|(_, &slot)| slot));
        }
        Plan { checks: checks.into_iter().collect(), operands, tensors, stages, excess }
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
