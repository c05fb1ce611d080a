//! Evaluates a statement on distributed operands, and keeps its plan for as long as they are alike.

use super::Cluster;
use super::distribution::Bounds;
use super::explain::explain;
use super::plan::choice::choose;
use super::plan::hoist::{Derived, split};
use super::plan::{Task, sparse_format};
use super::share::Share;
use super::sparse_piece::Copies;
use super::spread::{Outline, Spread};
use crate::expr::Role;
use crate::expr::checked::Checked;
use crate::semiring::element::Layout;
use crate::stack::deeply_or_here;
use crate::{Format, Result};
use std::rc::Rc;

/// It serves one statement at one type.
#[derive(Default)]
pub(super) struct Step {
    /// A call that fails leaves none, on any rank.
    kept: Option<(Vec<Mark>, Plan)>,
    copies: Copies,
}

/// What a plan relies on in an operand.
struct Mark {
    outline: Outline,
    /// Its id, if the plan depends on its entries.
    id: Option<Option<u64>>,
}

enum Plan {
    Shared(Box<Share>),
    /// The temporaries, and then the rest of the statement.
    Split(Vec<(Derived, Step)>),
}

impl Mark {
    fn fits(&self, operand: &Spread) -> bool {
        self.outline == operand.outline && self.id.is_none_or(|id| id.is_some() && id == operand.id)
    }
}

impl Step {
    /// The ranks have agreed that their operands have the same outlines and ids. Each plan that runs is added to the
    /// `explanation`.
    pub(super) fn run(
        &mut self,
        cluster: &Cluster,
        (checked, layout): (&Checked, &'static Layout),
        operands: &[Rc<Spread>],
        mut explanation: Option<&mut String>,
    ) -> Result<Rc<Spread>> {
        let (marks, mut plan) = match self.kept.take() {
            Some(kept) if kept.0.iter().zip(operands).all(|(mark, own)| mark.fits(own)) => kept,
            stale => {
                let stale = stale.map(|kept| kept.1);
                (
                    marks(checked, operands),
                    deeply_or_here(|| self.plan(cluster, (checked, layout), operands, stale))?,
                )
            }
        };
        let result = match &mut plan {
            Plan::Shared(share) => {
                // SAFETY: the operands fit the marks.
                let result = unsafe { share.run(cluster, operands)? };
                explanation
                    .into_iter()
                    .for_each(|out| explain(cluster, share, operands, &result, out));
                result
            }
            Plan::Split(parts) => {
                let mut known = operands.to_vec();
                for (Derived { checked, layout, inputs }, step) in parts {
                    let operands: Vec<_> = inputs.iter().map(|&n| known[n].clone()).collect();
                    known.push(step.run(
                        cluster,
                        (checked, layout),
                        &operands,
                        explanation.as_deref_mut(),
                    )?);
                }
                known.swap_remove(known.len() - 1)
            }
        };
        self.kept = Some((marks, plan));
        Ok(result)
    }

    fn plan(
        &mut self,
        cluster: &Cluster,
        (checked, layout): (&Checked, &'static Layout),
        operands: &[Rc<Spread>],
        stale: Option<Plan>,
    ) -> Result<Plan> {
        let stale = if let Some(Plan::Split(parts)) = stale { parts } else { Vec::new() };
        let ranks = &*cluster.ranks;
        let extents = &extents(cluster, checked, operands)?;
        let census = &|tensor: &Spread, mode: usize, owners: &Bounds| {
            let span = ranks.agree(tensor.block.reach(mode, owners.of(ranks.rank)))?;
            Ok(ranks.sum(span.ghosts() as u64))
        };
        let format = &format(checked, extents, operands)?;
        let task = &Task { checked, layout, format, extents, operands, ranks: ranks.count, census };
        let choice = choose(task)?;
        let parts = split(task, choice.cut.as_ref().map(|cut| cut.0))?;
        if parts.is_empty() {
            let share = Share::new(cluster, task, choice, &mut self.copies);
            self.copies.turn();
            return share.map(|share| Plan::Shared(Box::new(share)));
        }
        self.copies.turn();
        let mut stale = stale.into_iter();
        let with_step = |part: Derived| match stale.next() {
            Some((old, step)) if old.is_same(&part) => (part, step),
            _ => (part, Step::default()),
        };
        Ok(Plan::Split(parts.into_iter().map(with_step).collect()))
    }
}

impl Derived {
    fn is_same(&self, other: &Self) -> bool {
        (&self.checked.shape, &self.checked.extents, self.layout)
            == (&other.checked.shape, &other.checked.extents, other.layout)
    }
}

fn marks(checked: &Checked, operands: &[Rc<Spread>]) -> Vec<Mark> {
    let mark = |(operand, &role): (&Rc<Spread>, &Role)| Mark {
        outline: operand.outline.clone(),
        id: (role == Role::Subscript || !operand.outline.is_dense()).then_some(operand.id),
    };
    operands.iter().zip(&checked.roles).map(mark).collect()
}

/// The extent of each index, or the error that one machine would give for the whole tensors.
fn extents(cluster: &Cluster, checked: &Checked, operands: &[Rc<Spread>]) -> Result<Vec<usize>> {
    // These have the whole tensors' extents, so their entries must not be read.
    let outlines = operands.iter().map(|operand| {
        let mut view = operand.block.get().detached();
        view.levels.iter_mut().for_each(|level| level.extent = operand.outline.shape[level.mode]);
        view
    });
    let bounds = |(operand, &role): (&Rc<Spread>, &Role)| {
        let own = (role == Role::Subscript).then(|| operand.block.get().integer_bounds())?;
        let words =
            own.unwrap_or([i128::MAX, i128::MIN]).map(|end| [(end >> 64) as u64, end as u64]);
        let all = cluster.ranks.all_gather(words.as_flattened());
        let ends = all.chunks(2).map(|end| i128::from(end[0] as i64) << 64 | i128::from(end[1]));
        let (least, greatest) = (ends.clone().step_by(2).min()?, ends.skip(1).step_by(2).max()?);
        (least <= greatest).then_some([least, greatest])
    };
    let bounds: Vec<_> = operands.iter().zip(&checked.roles).map(bounds).collect();
    let mut extents = Vec::new();
    checked.resolve_extents_within(&Vec::from_iter(outlines), &bounds, &mut extents)?;
    Ok(extents)
}

fn format(checked: &Checked, extents: &[usize], operands: &[Rc<Spread>]) -> Result<Format> {
    if let Some(stated) = &checked.shape.format {
        return Ok(stated.clone());
    }
    let shape: Vec<_> = checked.shape.output.iter().map(|&index| extents[index]).collect();
    Ok(match checked.has_dense_result(&|n| operands[n].outline.is_dense())? {
        true => Format::dense(),
        false => sparse_format(&shape, operands.iter().map(|own| own.outline.entries as f64).sum()),
    })
}
