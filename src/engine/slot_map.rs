//! Refills a pattern through a map from each term to its place, which lasts while the pattern and the tensors in the
//! result's subscripts stay the same.

use super::cache::Prepared;
use super::frame::Frame;
use super::{Shared, new_result, stages};
use crate::expr::checked::Checked;
use crate::expr::slots::Slotted;
use crate::ir::term::Term;
use crate::plan::cost::key::{OutputKey, ResultKey};
use crate::plan::stages::Plan;
use crate::runtime::cells::Cells;
use crate::runtime::threads::is_never_shared;
use crate::semiring::element::Laid;
use crate::tensor::buffer::Buffer;
use crate::tensor::memory::vec_with_capacity;
use crate::tensor::snapshot::Snapshot;
use crate::tensor::storage::Storage;
use crate::tensor::view::View;
use crate::{Error, Result, Statement, Tensor};
use std::sync::Arc;

/// A map may have this many slots for each entry of the operands and of the result.
const SLOTS_PER_ENTRY: usize = 2;

/// What a kernel knows of its calls with one list of extents and one number of values.
pub(super) struct SlotMap {
    extents: Vec<usize>,
    values: usize,
    /// There is none if the statement does not suit a map.
    scatterer: Option<Scatterer>,
}

struct Scatterer {
    statements: Slotted,
    /// For each operand of the two statements: its number in the kernel's, unless it is the added one.
    operands: [Vec<Option<usize>>; 2],
    snapshot: Snapshot,
    slots: Slots,
    frame: Frame,
    prepared: Option<Arc<Prepared>>,
    /// Takes the values first, if the kernel could fail part of the way through.
    spare: Buffer,
}

enum Slots {
    /// Nothing has been seen yet.
    New,
    /// The last call changed the snapshot. If all do, finding slots would not pay.
    Stale,
    /// Some term has no place, which is an error only if it is present.
    Incomplete,
    Found(Box<Storage>),
}

/// One call of `run_into_pattern`, whose operands and output have been found to fit.
#[derive(Clone, Copy)]
pub(super) struct Refill<'a> {
    pub(super) engine: &'a Shared,
    pub(super) statement: &'a Statement,
    pub(super) frame: &'a Frame,
    pub(super) operands: &'a [View<'a>],
    pub(super) output: &'a View<'a>,
}

impl SlotMap {
    /// Writes the output's values and returns true, or leaves them as they were.
    ///
    /// # Safety
    /// The output's values may be written.
    pub(super) unsafe fn refill(kept: &mut Option<Box<Self>>, call: Refill) -> Result<bool> {
        let Refill { frame, operands, output, .. } = call;
        let values = output.entries();
        if output.dense_suffix() > 0 || output.order() == 0 || !operands.iter().all(View::is_dense)
        {
            return Ok(false);
        }
        kept.take_if(|own| own.extents != frame.extents || own.values != values);
        let map = kept.get_or_insert_with(|| {
            Box::new(Self {
                extents: frame.extents.clone(),
                values,
                scatterer: Scatterer::new(call),
            })
        });
        let Some(scatterer) = &mut map.scatterer else { return Ok(false) };
        // SAFETY: as the caller says.
        match unsafe { scatterer.refill(call) } {
            Err(error @ (Error::Cancelled | Error::DeadlinePassed)) => Err(error),
            // The statement itself may need less memory, and otherwise names the fault in its own terms.
            Err(_) => {
                map.scatterer = None;
                Ok(false)
            }
            done => done,
        }
    }
}

impl Scatterer {
    fn new(Refill { statement, frame, operands, output, .. }: Refill) -> Option<Self> {
        let statements = statement.slotted(&frame.extents, output.entries())?;
        let stored = operands.iter().filter(|view| view.implicit.is_none());
        let entries = stored.fold(output.entries(), |sum, view| sum.saturating_add(view.entries()));
        if statements.count / SLOTS_PER_ENTRY > entries || u32::try_from(output.entries()).is_err()
        {
            return None;
        }
        let names = &statement.checked().ok()?.operands;
        let numbers = |own: &Statement| {
            let number = |name| names.iter().position(|known| known == name);
            let numbers: Vec<_> = own.checked().ok()?.operands.iter().map(number).collect();
            // A built statement may have taken the added operand's name.
            numbers.contains(&None).then_some(numbers)
        };
        Some(Self {
            operands: [
                numbers(&statements.find)?,
                numbers(&statements.scatter).filter(|own| own[0].is_none())?,
            ],
            statements,
            snapshot: Snapshot::default(),
            slots: Slots::New,
            frame: Frame { keeps_temporaries: true, ..Frame::default() },
            prepared: None,
            spare: Buffer::new(output.layout.size(), output.layout.align()),
        })
    }

    /// # Safety
    /// The output's values may be written.
    unsafe fn refill(&mut self, call: Refill) -> Result<bool> {
        let keys = self.operands[0].iter().flatten().map(|&n| &call.operands[n]);
        let Some(is_same) = self.snapshot.update(call.output, keys)? else { return Ok(false) };
        match (is_same, &self.slots) {
            (_, Slots::New) | (true, Slots::Stale) => self.slots = self.find(call)?,
            (false, _) => self.slots = Slots::Stale,
            (true, _) => {}
        }
        let Slots::Found(slots) = &self.slots else { return Ok(false) };
        let (Refill { engine, output, .. }, frame) = (call, &mut self.frame);
        let checked = self.statements.scatter.checked()?;
        let existing = OutputKey::Existing { contiguous: Some(0), accumulates: false };
        let goal = ResultKey { layout: output.layout, output: existing };
        let slots = slots.view();
        // Each slot is a position, so they need no scan. A result's subscript names the first operand.
        let bounds = &[output.entries().checked_sub(1).map(|last| [0, last as i128])];
        let views =
            described(frame, (checked, goal), (&self.operands[1], bounds), (&call, &slots))?;
        let prepared = match &mut self.prepared {
            Some(kept) if kept.key == frame.key => kept,
            stale => {
                frame.tensors.clear();
                stale.insert(engine.prepare(checked, frame, &views)?)
            }
        };
        let (values, count) = (output.values.cast_mut(), output.entries());
        let is_direct = frame.cancellation.is_none() && cannot_fail(engine, &prepared.plan);
        if !is_direct {
            self.spare.reserve(count)?;
        }
        let target = if is_direct { values } else { self.spare.as_mut_ptr() };
        let cells = Cells::row_major(target, [count].into_iter());
        stages::run(frame, engine, prepared, &views, Some(&cells))?;
        frame.keep_views(views);
        if !is_direct {
            // SAFETY: the plan wrote that many values there. The output has as many, from position 0.
            unsafe { values.copy_from_nonoverlapping(target, count * output.layout.size()) };
        }
        Ok(true)
    }

    fn find(&self, call: Refill) -> Result<Slots> {
        // While the snapshot stays the same, the pattern needs no other check.
        call.output.check()?;
        // Positions count from 1, as an absent one reads as 0.
        let mut numbers = vec_with_capacity(call.output.entries())?;
        numbers.extend(1..=call.output.entries() as u32);
        let mut positions = call.output.detached();
        (positions.layout, positions.values) = (u32::LAYOUT, numbers.as_ptr().cast());
        let (checked, frame) = (self.statements.find.checked()?, &mut Frame::default());
        let goal = new_result::<Tensor<u32>>(checked)?;
        let views =
            described(frame, (checked, goal), (&self.operands[0], &[]), (&call, &positions))?;
        let prepared = call.engine.prepare(checked, frame, &views)?;
        let mut found = stages::make(frame, call.engine, &prepared, &views)?;
        // SAFETY: that is the type which was asked for.
        let slots = unsafe { found.values.as_mut_slice::<u32>() };
        if slots.contains(&0) {
            return Ok(Slots::Incomplete);
        }
        slots.iter_mut().for_each(|slot| *slot -= 1);
        Ok(Slots::Found(found.into()))
    }
}

/// The operands of one of the two statements, once the frame describes a call with them.
fn described<'a>(
    frame: &mut Frame,
    (checked, goal): (&Checked, ResultKey),
    (numbers, bounds): (&[Option<usize>], &[Option<[i128; 2]>]),
    (call, added): (&'a Refill, &'a View),
) -> Result<Vec<View<'a>>> {
    let mut views = frame.take_views();
    let view = |n: &Option<usize>| n.map_or(added.shortened(), |n| call.operands[n].shortened());
    views.extend(numbers.iter().map(view).cloned());
    frame.cancellation.clone_from(&call.frame.cancellation);
    frame.describe_within(checked, goal, (&views, bounds))?;
    Ok(views)
}

/// Whether a plan on dense operands allocates nothing once it has started to write.
fn cannot_fail(engine: &Shared, plan: &Plan) -> bool {
    let mut writers = plan.stages.iter().filter(|stage| stage.target == plan.result());
    let (Some(only), None) = (writers.next(), writers.next()) else { return false };
    only.kernel.as_ref().is_some_and(|launch| {
        is_never_shared(&engine.resources, launch.work)
            && !launch.nest.body.any(&Term::is_workspace)
    })
}
