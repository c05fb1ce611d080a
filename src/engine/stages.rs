//! Runs a plan's stages in order, and gives each the tensor that it writes.
//!
//! A stage that fails drops the tensor that it was making, so no later call reads one half written.

use super::cache::Prepared;
use super::frame::Frame;
use super::{Shared, adaptive, windowed};
use crate::ir::ids::{InputId, Slot};
use crate::plan::stages::{Made, Stage};
use crate::runtime::call::Call;
use crate::runtime::cancellation::check_cancelled;
use crate::runtime::cells::Cells;
use crate::runtime::join::write_sparse;
use crate::runtime::partials::write_dense;
use crate::runtime::pattern::keep_pattern;
use crate::runtime::resources::{Resources, Workspaces};
use crate::semiring::element::ElementBytes;
use crate::tensor::convert::convert;
use crate::tensor::index::check_fits;
use crate::tensor::storage::Storage;
use crate::tensor::view::View;
use crate::{Error, Result};
use smallvec::SmallVec;
use std::sync::atomic::Ordering::Relaxed;

/// A first guess at a sparse result has at most this many entries for each of its inputs'.
const FIRST_GUESS: usize = 32;

/// Runs the plan that fits the frame's key, into a new tensor.
pub(super) fn make(
    frame: &mut Frame,
    engine: &Shared,
    prepared: &Prepared,
    operands: &[View],
) -> Result<Storage> {
    run(frame, engine, prepared, operands, None)?;
    let result = frame.tensors.last_mut().and_then(Option::take);
    let mut result = result.ok_or_else(|| Error::Codegen("the plan made no result".into()))?;
    result.shrink();
    Ok(result)
}

/// As `make`, but the frame keeps the result, whose room then serves the next call. It comes with its semiring's zero.
pub(super) fn make_and_keep<'a>(
    frame: &'a mut Frame,
    engine: &Shared,
    prepared: &Prepared,
    operands: &[View],
) -> Result<(&'a Storage, ElementBytes)> {
    run(frame, engine, prepared, operands, None)?;
    let result = frame
        .tensors
        .last()
        .and_then(Option::as_ref)
        .zip(prepared.plan.stages.last().map(|stage| stage.zero));
    result.ok_or_else(|| Error::Codegen("the plan made no result".into()))
}

/// As `make`, but into the `existing` dense tensor that the key describes, if it is given.
pub(super) fn run(
    frame: &mut Frame,
    engine: &Shared,
    prepared: &Prepared,
    operands: &[View],
    existing: Option<&Cells>,
) -> Result<()> {
    prepared.plan.checks.iter().try_for_each(|slot| operands[slot.0].check())?;
    run_stages(frame, engine, prepared, operands, existing).or_else(|error| {
        // A kernel that meets an invalid operand only stops, so the cause is found here.
        if !matches!(error, Error::Cancelled | Error::DeadlinePassed) {
            operands.iter().try_for_each(View::check)?;
        }
        Err(error)
    })
}

fn run_stages(
    frame: &mut Frame,
    engine: &Shared,
    prepared: &Prepared,
    operands: &[View],
    existing: Option<&Cells>,
) -> Result<()> {
    let (plan, resources) = (&prepared.plan, &engine.resources);
    let mut keeps = frame.keeps_temporaries;
    if plan.stages.len() > 1 {
        keeps = frame.check_memory(plan, resources.memory_limit)?;
    }
    if frame.tensors.len() != plan.tensors.len() {
        frame.tensors.resize_with(plan.tensors.len(), || None);
    }
    let (mut n, mut slice) = (0, 0);
    while let Some(stage) = plan.stages.get(n) {
        check_cancelled(frame.cancellation.as_ref())?;
        match existing.filter(|_| stage.target == plan.result()) {
            Some(cells) => launch(frame, resources, prepared, n, operands, |call, workspaces| {
                write_dense(call, workspaces, cells)
            })?,
            None => run_into_storage(frame, engine, prepared, (n, slice), operands)?,
        }
        if !keeps {
            plan.spent(n).for_each(|made| frame.tensors[made] = None);
        }
        n += 1;
        if let Some(window) = stage.window.as_ref().filter(|window| window.closes > 0) {
            slice = (slice + 1) % windowed::slices(frame, window);
            n -= if slice > 0 { window.closes } else { 0 };
        }
    }
    Ok(())
}

fn run_into_storage(
    frame: &mut Frame,
    engine: &Shared,
    prepared: &Prepared,
    (n, slice): (usize, usize),
    operands: &[View],
) -> Result<()> {
    let (plan, stage) = (&prepared.plan, &prepared.plan.stages[n]);
    let (number, resources) = (stage.target.0 - plan.operands, &engine.resources);
    let made = &plan.tensors[number];
    let is_aligned = stage.target != plan.result() || frame.key.wants_cache_line();
    let is_kept = frame.tensors[number].is_some();
    let mut storage =
        frame.tensors[number].take().unwrap_or_else(|| empty(resources, made, is_aligned));
    for level in &mut storage.levels {
        level.extent = frame.extent(made.origins[level.mode]);
        if let Some(coordinates) = level.arrays.coordinates_mut() {
            check_fits(level.extent.saturating_sub(1), coordinates.width().largest())?;
        }
    }
    if let Some(window) = &stage.window {
        windowed::run((frame, resources), (prepared, n), (window, slice), operands, &mut storage)?;
    } else if let Some(network) = &stage.adaptive {
        adaptive::run((frame, engine), (prepared, n), network, operands, &mut storage)?;
    } else if stage.kernel.is_none() {
        let temporaries = views_of(&frame.tensors, stage, operands.len());
        let source = temporaries
            .first()
            .map_or_else(|| operands[stage.inputs[InputId(0)].0].shortened(), View::shortened);
        // Only the semiring's own tensors are ever filled out with zeros.
        convert(
            source,
            &stage.zero.bytes[..source.layout.size()],
            &mut storage,
            resources.memory_limit,
        )?;
    } else if storage.is_dense() {
        let cells = Cells::allocate(&mut storage, resources.memory_limit)?;
        launch(frame, resources, prepared, n, operands, |call, workspaces| {
            write_dense(call, workspaces, &cells)
        })?;
    } else {
        let guesses = guess_lengths(frame, prepared, number, operands, is_kept);
        let shares = stage.target == plan.result() && frame.key.leaves_widths_open();
        launch(frame, resources, prepared, n, operands, |call, workspaces| {
            match call.launch.nest.store.pattern {
                Some(input) => {
                    keep_pattern(call, workspaces, (input, shares), &mut storage, &guesses)
                }
                None => write_sparse(call, workspaces, &mut storage, &guesses),
            }
        })?;
        for (level, length) in storage.levels.iter_mut().zip(&prepared.lengths[number]) {
            length.store(level.arrays.coordinates_mut().map_or(0, |c| c.len()), Relaxed);
        }
    }
    frame.tensors[number] = Some(storage);
    Ok(())
}

/// The room to start each level of a sparse tensor with.
fn guess_lengths(
    frame: &Frame,
    prepared: &Prepared,
    number: usize,
    operands: &[View],
    is_kept: bool,
) -> SmallVec<[usize; 4]> {
    let (made, lengths) = (&prepared.plan.tensors[number], &prepared.lengths[number]);
    let most = operands.iter().fold(16, |most: usize, view| {
        most.saturating_add(view.entries().saturating_mul(FIRST_GUESS))
    });
    let guess = |depth: usize| match lengths[depth].load(Relaxed) {
        // A kept temporary has the room that it needed last time.
        _ if is_kept => 0,
        usize::MAX => (frame.estimate(made, depth) as usize).min(most),
        last => last + last / 8 + 64,
    };
    (0..lengths.len()).map(guess).collect()
}

#[inline]
fn launch(
    frame: &mut Frame,
    resources: &Resources,
    prepared: &Prepared,
    n: usize,
    operands: &[View],
    write: impl FnOnce(&Call, &mut Workspaces) -> Result<()>,
) -> Result<()> {
    let stage = &prepared.plan.stages[n];
    let Some((launch, code)) = prepared.kernel(n) else {
        return Err(Error::Codegen("a stage has no kernel".into()));
    };
    let temporaries = views_of(&frame.tensors, stage, operands.len());
    let (mut next, mut inputs) = (temporaries.iter(), SmallVec::<[&View; 16]>::new());
    for &Slot(slot) in stage.inputs.values() {
        let view =
            operands.get(slot).map(View::shortened).or_else(|| next.next().map(View::shortened));
        inputs.push(view.ok_or_else(|| Error::Codegen("a temporary is missing".into()))?);
    }
    let (inputs, extents) = (&inputs[..], &frame.extents);
    let cancellation = frame.cancellation.as_ref();
    let call = Call { resources, cancellation, launch, code, inputs, extents, zero: &stage.zero };
    write(&call, &mut frame.workspaces)
}

/// Views of those of the stage's inputs that earlier stages made.
#[inline]
fn views_of<'a>(
    tensors: &'a [Option<Storage>],
    stage: &Stage,
    operands: usize,
) -> SmallVec<[View<'a>; 4]> {
    let mut views = SmallVec::new();
    for storage in
        stage.inputs.values().filter_map(|slot| tensors[slot.0.checked_sub(operands)?].as_ref())
    {
        views.push(storage.view());
    }
    views
}

fn empty(resources: &Resources, made: &Made, is_aligned: bool) -> Storage {
    let mut storage = Storage::new(made.layout, &made.levels);
    storage.use_pool(&resources.buffers);
    if is_aligned { storage.on_cache_line() } else { storage }
}
