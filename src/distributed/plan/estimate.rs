//! The bytes that a choice sends, over all ranks.

use super::Task;
use super::choice::{Choice, Narrowing, Reach};
use crate::Result;
use crate::distributed::distribution::Bounds;
use crate::distributed::spread::entry_bytes;
use crate::expr::shape::{Access, Expression, IndexId, Predicate};
use crate::tensor::format::LevelKind;
use rustc_hash::FxHashSet;
use std::ops::Range;

struct Estimate<'a> {
    task: &'a Task<'a>,
    choice: &'a Choice,
    /// By narrowing, over all ranks.
    ghosts: Vec<f64>,
}

pub(super) fn bytes(task: &Task, choice: &Choice) -> Result<f64> {
    let mut estimate = Estimate { task, choice, ghosts: Vec::new() };
    for narrowing in &choice.narrowings {
        let ghosts = estimate.ghosts(narrowing)?;
        estimate.ghosts.push(ghosts);
    }
    let mut seen = FxHashSet::default();
    let reads = task.checked.accesses.iter().filter(|access| seen.insert(choice.key(access)));
    let moved: f64 = reads.map(|access| estimate.moved(access)).sum();
    let combined = if choice.is_reduced { estimate.combined()? } else { 0.0 };
    // Ranks that a short index leaves idle cost as if their share had moved.
    let busy =
        choice.cut.as_ref().map_or(task.ranks, |cut| task.extents[cut.0].clamp(1, task.ranks));
    let all: f64 = task.operands.iter().map(|operand| operand.outline.bytes()).sum();
    Ok(moved + combined + all * (task.ranks as f64 / busy as f64 - 1.0))
}

impl Estimate<'_> {
    /// A driver is brought before the narrowings that follow from it.
    fn reach(&self, access: &Access, index: IndexId) -> Reach {
        let driven = self.choice.narrowings.iter().position(|own| own.driver == *access);
        match self.choice.reaches[index] {
            Reach::Ghosts(n) if driven.is_some_and(|first| first <= n) => Reach::Whole,
            reach => reach,
        }
    }

    fn range(&self, reach: Reach, extent: usize, rank: usize) -> Range<usize> {
        match (reach, &self.choice.cut) {
            (Reach::Cut, Some((_, bounds))) => bounds.of(rank),
            (Reach::Window(n), _) => self.choice.window(self.task, n, rank),
            (Reach::Ghosts(n), _) => self.choice.narrowings[n].owners.of(rank),
            _ => 0..extent,
        }
    }

    /// The coordinates that the ranks want and do not hold, in all, as a multiple of the extent.
    fn wanted(&self, reach: Reach, extent: usize, held: Option<&Bounds>) -> f64 {
        let lacking = |rank: usize| {
            let (own, held) =
                (self.range(reach, extent, rank), held.map_or(0..0, |own| own.of(rank)));
            (own.len() - (own.start.max(held.start)..own.end.min(held.end)).len()) as f64
        };
        let ghosts = if let Reach::Ghosts(n) = reach { self.ghosts[n] } else { 0.0 };
        ((0..self.task.ranks).map(lacking).sum::<f64>() + ghosts) / extent.max(1) as f64
    }

    /// The share of a read that a rank needs by all but one of its modes.
    fn share(&self, access: &Access, skipped: Option<usize>) -> f64 {
        let modes = access.indices.iter().enumerate().filter(|own| Some(own.0) != skipped);
        let share = |(_, &index): (usize, &IndexId)| match self.reach(access, index) {
            Reach::Whole => 1.0,
            reach => self.wanted(reach, self.task.extents[index], None) / self.task.ranks as f64,
        };
        modes.map(share).product()
    }

    fn moved(&self, access: &Access) -> f64 {
        let outline = self.task.outline(access);
        let Some(cut) = &outline.cut else { return 0.0 };
        let reach = self.reach(access, access.indices[cut.mode]);
        let wanted = self.wanted(reach, cut.bounds.extent(), Some(&cut.bounds));
        outline.bytes() * self.share(access, Some(cut.mode)) * wanted
    }

    /// They are counted if the driver stays where it is, and else taken to be at random.
    fn ghosts(&self, Narrowing { driver, mode, owners, .. }: &Narrowing) -> Result<f64> {
        let Self { task, choice, .. } = self;
        let stays = task.cut_of(driver).is_some_and(|(index, bounds)| {
            choice.cut.as_ref().is_some_and(|cut| cut.0 == index && cut.1 == *bounds)
        });
        if let Some(mode) = mode.filter(|_| stays) {
            return Ok((task.census)(&task.operands[driver.operand], mode, owners)? as f64);
        }
        let entries = task.outline(driver).entries as f64 * self.share(driver, None);
        let extent = owners.extent().max(1) as f64;
        // This is near the share that random entries reach, and is the same on every C library.
        Ok((task.ranks - 1) as f64 * extent * entries / (entries + extent))
    }

    fn combined(&self) -> Result<f64> {
        let Self { task, choice, .. } = self;
        let (shape, ranks) = (&task.checked.shape, task.ranks as f64);
        let Some(cut) = &choice.result else { return Ok(ranks * task.layout.size() as f64) };
        let reach = choice.reaches[shape.output[cut.mode]];
        let cells = task.cells(&shape.output);
        let sent = cells * self.wanted(reach, cut.bounds.extent(), Some(&cut.bounds));
        if task.format.levels(shape.output.len())?.iter().all(|level| level.1 == LevelKind::Dense) {
            return Ok(sent * task.layout.size() as f64);
        }
        let entries = sent.min(cells * terms(task, &shape.body) * (1.0 - 1.0 / ranks));
        Ok(entries * entry_bytes(task.layout, &task.result_shape()) as f64)
    }
}

/// The chance that an expression is present at a point, if entries are at random.
pub(super) fn density(task: &Task, expression: &Expression) -> f64 {
    terms(task, expression).min(1.0)
}

/// As `density`, but a reduction counts all its terms.
fn terms(task: &Task, expression: &Expression) -> f64 {
    let stored = |access: &Access| match task.outline(access) {
        outline if outline.is_dense() => 1.0,
        outline => outline.entries as f64 / outline.cells().max(1.0),
    };
    match expression {
        Expression::Access(access)
        | Expression::Lookup(access, _)
        | Expression::Test(Predicate::Stored(access) | Predicate::Value(access, ..)) => {
            stored(access)
        }
        Expression::Test(Predicate::At(own)) => 1.0 / task.extents[own.index].max(1) as f64,
        Expression::Product(factors) => factors.iter().map(|own| density(task, own)).product(),
        Expression::Union(addends) => addends.iter().map(|own| density(task, own)).sum(),
        Expression::Negate(body) | Expression::Cast(_, body) | Expression::Divide(body, _) => {
            density(task, body)
        }
        Expression::Sum(indices, body) => task.cells(indices) * density(task, body),
        Expression::Extremum(own) => task.cells(&own.indices) * density(task, &own.body),
        Expression::Top(_, parts) => density(task, &parts[1]),
        Expression::Earlier(earlier) if !earlier.is_dense => density(task, &earlier.body),
        _ => 1.0,
    }
}
