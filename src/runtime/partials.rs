//! A dense result on several threads. Where chunks add to the same cells, each but the first writes
//! cells of its own, and those are added in order afterwards.

use super::call::{Call, Chunk, prepare_workspaces, run_dense};
use super::cells::Cells;
use super::checkpoints::{Checkpoints, checkpoint_count};
use super::code::Variant;
use super::lock;
use super::ranges::{chunks, even_chunks};
use super::resources::{Resources, Workspaces};
use super::threads::{Order, chunk_count, is_never_shared, share, threads, threads_for_rows};
use crate::Result;
use crate::ir::ids::LoopId;
use crate::ir::nest::Nest;
use crate::plan::stages::Launch;
use crate::tensor::storage::{Encoding, Storage};
use std::sync::{Arc, Mutex};

/// A private result must cost this many times less than the work that it serves.
const WORK_PER_CELL: f64 = 4.0;
/// A private result costs nothing if this many fit the first cache, so a thread can have several.
const SMALL_PER_CACHE: usize = 8;

/// Whether [`write_dense`] surely runs the kernel exactly once over all its rows, given no token.
pub(crate) fn runs_whole(resources: &Resources, launch: &Launch, cells: &Cells) -> bool {
    let bytes = cells.count().saturating_mul(launch.nest.algebra.layout.size());
    is_never_shared(resources, launch.work) && (1..resources.cached_bytes()).contains(&bytes)
}

/// Runs the kernel into dense cells, first filling them with zero if it would not write them all.
#[inline]
pub(crate) fn write_dense(call: &Call, workspaces: &mut Workspaces, cells: &Cells) -> Result<()> {
    // The other extents may be huge.
    if cells.axes.iter().any(|axis| axis.0 == 0) {
        return Ok(());
    }
    let target = &call.launch.nest.store;
    let rows = target.levels.iter().position(|level| level.0 == LoopId::OUTERMOST);
    let threads = if rows.is_some() { threads_for_rows(call) } else { threads(call) };
    let mut pieces = 0;
    if !target.accumulates && call.skips(0..target.levels.len()) {
        // If this fails, the cells are as they were.
        prepare_workspaces(call, workspaces)?;
        let runs_in_pieces = call.is_divisible() && call.most_chunks() == usize::MAX;
        if runs_in_pieces && rows.is_some_and(|depth| cells.is_outermost(depth)) {
            // Each piece is filled just before the kernel writes it, and is then still in the cache.
            pieces = cells.count().saturating_mul(call.zero.size) / call.resources.cached_bytes();
        }
        if pieces == 0 {
            cells.fill(call.zero.as_slice());
        }
    }
    // Ranges that write their own rows, or add term by term, can run in turn into the same cells.
    let runs_in_turn = rows.is_some() || target.scattered.contains(LoopId::OUTERMOST);
    let checkpoints = if runs_in_turn { Checkpoints::of(call) } else { Checkpoints::default() };
    // A sum into a scalar can be cut for a token only if its grouping does not matter.
    let exact_sums = match checkpoint_count(call) {
        count @ 2..
            if !runs_in_turn
                && cells.count() == 1
                && !call.launch.nest.algebra.layout.has_floats() =>
        {
            count
        }
        _ => 0,
    };
    if threads == 1 && pieces == 0 && exact_sums == 0 && checkpoints.is_empty() {
        return run_dense(call, workspaces, &call.whole(), cells);
    }
    let run = |call: &Call, workspaces: &mut Workspaces, chunk: &Chunk, cells: &Cells| {
        checkpoints.cut(chunk.clone()).try_for_each(|own| run_dense(call, workspaces, &own, cells))
    };
    let chunks = match rows {
        _ if threads == 1 && pieces > 0 => {
            return even_chunks(call, pieces).try_for_each(|chunk| {
                cells.within(rows, &chunk.rows, call.zero.size).fill(call.zero.as_slice());
                run(call, workspaces, &chunk, cells)
            });
        }
        _ if threads == 1 && exact_sums == 0 => return run(call, workspaces, &call.whole(), cells),
        Some(_) => chunks(call, chunk_count(call, threads).max(pieces)),
        None => chunks(call, private_results(call, threads, cells).max(exact_sums)),
    };
    let is_shared = |n: usize| n > 0 && (rows.is_none() || chunks[n].rows == chunks[n - 1].rows);
    let partials: Vec<_> = chunks.iter().map(|_| Mutex::new(None)).collect();
    share(call, workspaces, (threads, Order::Apart), chunks.len(), |workspaces, n| {
        let (chunk, call) = (&chunks[n], &call.for_chunk(&chunks[n])?);
        if is_shared(n) {
            let (partial, own) = private_cells(call, cells, rows, chunk)?;
            *lock(&partials[n]) = Some(partial);
            return run(call, workspaces, chunk, &own);
        }
        if pieces > 0 {
            cells.within(rows, &chunk.rows, call.zero.size).fill(call.zero.as_slice());
        }
        run(call, workspaces, chunk, cells)
    })?;
    chunks.iter().zip(partials).try_for_each(|(chunk, partial)| match &*lock(&partial) {
        Some(partial) => {
            add_partial(call, workspaces, partial, &cells.within(rows, &chunk.rows, call.zero.size))
        }
        None => Ok(()),
    })
}

/// How many copies of the whole result are worth having.
fn private_results(call: &Call, threads: usize, cells: &Cells) -> usize {
    let bytes = cells.count().saturating_mul(call.zero.size).max(1);
    let affordable = (call.launch.work / WORK_PER_CELL) as usize / cells.count().max(1);
    let is_small = bytes <= call.resources.machine.first_cache_bytes / SMALL_PER_CACHE;
    let wanted = if is_small { chunk_count(call, threads) } else { threads };
    wanted.min(affordable).min(call.resources.memory_limit / bytes).max(1)
}

/// Zeros for the cells that a chunk writes, and their addresses as the kernel will compute them.
fn private_cells(
    call: &Call,
    cells: &Cells,
    rows: Option<usize>,
    chunk: &Chunk,
) -> Result<(Storage, Cells)> {
    let (nest, wanted) = (&call.launch.nest, cells.within(rows, &chunk.rows, call.zero.size));
    // The level that the kernel takes to be contiguous goes last.
    let mut levels: Vec<_> = (0..cells.axes.len()).map(|depth| (depth, Encoding::Dense)).collect();
    levels.sort_by_key(|&(depth, _)| Some(nest.store.levels[depth].0) == nest.store.contiguous);
    let mut partial = Storage::new(nest.algebra.layout, &levels).on_cache_line();
    partial.levels.iter_mut().for_each(|level| level.extent = wanted.axes[level.mode].0);
    let stored = Cells::allocate(&mut partial, call.resources.memory_limit)?;
    stored.fill(call.zero.as_slice());

    let mut own = stored.clone();
    levels.iter().zip(stored.axes).for_each(|(&(depth, _), axis)| own.axes[depth] = axis);
    let before = rows.map_or(0, |depth| own.axes[depth].1.wrapping_mul(chunk.rows.start as isize));
    own.values = own.values.wrapping_offset(before.wrapping_mul(-(call.zero.size as isize)));
    Ok((partial, own))
}

fn add_partial(
    call: &Call,
    workspaces: &mut Workspaces,
    partial: &Storage,
    cells: &Cells,
) -> Result<()> {
    let order = cells.axes.len();
    let nest = Arc::new(Nest::adding_dense(&call.launch.nest, order));
    let code = call.code.variant(Variant::Adder, &|| nest.clone())?;
    let launch = &Launch::of_adder(nest);
    let axes = partial.levels.iter().map(|level| cells.axes[level.mode]).collect();
    let extents = &partial.levels.iter().map(|level| level.extent).collect::<Vec<_>>();
    let view = partial.view();
    let adder = &Call { launch, code, inputs: &[view.shortened()], extents, ..*call };
    run_dense(adder, workspaces, &(0..0).into(), &Cells { axes, ..*cells })
}
