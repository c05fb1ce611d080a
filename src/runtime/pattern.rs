//! A result that has the pattern of an input. Its coordinates are shared or copied, and each thread
//! writes its values straight to their places.

use super::call::{Call, Chunk, run_dense};
use super::cancellation::check_cancelled;
use super::cells::Cells;
use super::checkpoints::Checkpoints;
use super::code::Variant;
use super::join::write_sparse;
use super::ranges::chunks;
use super::resources::Workspaces;
use super::threads::{Order, chunk_count, share, threads_for_rows};
use crate::Result;
use crate::ir::ids::InputId;
use crate::ir::nest::Nest;
use crate::plan::stages::Launch;
use crate::tensor::memory::check_memory;
use crate::tensor::storage::Storage;
use crate::tensor::view::{LevelData, LevelView};
use std::sync::Arc;

/// Runs the kernel into a storage that takes the pattern of `input`, or appends if some entry of that
/// turns out absent. If it `shares`, it may hold the input's own arrays, at whatever width they have.
pub(crate) fn keep_pattern(
    call: &Call,
    workspaces: &mut Workspaces,
    (input, shares): (InputId, bool),
    storage: &mut Storage,
    guesses: &[usize],
) -> Result<()> {
    let (view, ordered) = (call.inputs[input.0], call.launch.nest.store.ordered_levels());
    let levels = &view.levels[..ordered];
    // If writing fails for any cause but an absent entry, appending meets it too, and reports it.
    if !view.has_childless_entry(ordered) && write_values(call, workspaces, levels, storage).is_ok()
    {
        return storage.take_pattern(view, ordered, shares);
    }
    check_cancelled(call.cancellation)?;
    let nest = Arc::new(Nest::clone(&call.launch.nest).appending());
    let code = call.code.variant(Variant::Appending, &|| nest.clone())?;
    let launch = &Launch { nest, ..call.launch.clone() };
    write_sparse(&Call { launch, code, ..*call }, workspaces, storage, guesses)
}

fn write_values(
    call: &Call,
    workspaces: &mut Workspaces,
    levels: &[LevelView],
    storage: &mut Storage,
) -> Result<()> {
    let count = levels[levels.len() - 1].positions.len();
    let mut blocks = Cells::of_blocks(storage, count);
    let bytes = (blocks.count() as u128) * call.zero.size as u128 + 4 * count as u128;
    check_memory(bytes, call.resources.memory_limit)?;
    storage.values.clear();
    storage.values.reserve(blocks.count())?;
    blocks.values = storage.values.as_mut_ptr();
    let checkpoints = Checkpoints::of(call);
    match threads_for_rows(call) {
        1 if checkpoints.is_empty() => {
            run_dense(call, workspaces, &Chunk { kept: 0..count, ..call.whole() }, &blocks)?
        }
        threads => {
            let chunks = checkpoints.cut_all(match threads {
                1 => vec![call.whole()],
                _ => chunks(call, chunk_count(call, threads)),
            });
            let start = |n| chunks.get(n).map_or(count, |chunk| first_position(levels, chunk));
            share(call, workspaces, (threads, Order::Apart), chunks.len(), |workspaces, n| {
                let chunk = Chunk { kept: start(n)..start(n + 1), ..chunks[n].clone() };
                run_dense(&call.for_chunk(&chunk)?, workspaces, &chunk, &blocks)
            })?;
        }
    }
    // SAFETY: each kernel ran to its end, and so wrote all the blocks of its chunk.
    unsafe { storage.values.set_len(blocks.count()) };
    Ok(())
}

/// How many of the last level's positions come before a chunk.
fn first_position(levels: &[LevelView], chunk: &Chunk) -> usize {
    let starts = [Some(chunk.rows.start), chunk.columns.as_ref().map(|columns| columns.start)];
    let mut position = 0;
    for (depth, level) in levels.iter().enumerate() {
        let start = starts.get(depth).copied().flatten();
        let LevelData::Compressed { offsets, coordinates } = level.data else {
            position = chunk.rows.start;
            continue;
        };
        // SAFETY: there is an offset for each parent position, and one for their end. A piece of a
        // row is cut from this very input, so that row is a position with an offset after it.
        position = unsafe {
            let offset = |n, whole| offsets.map_or(whole, |offsets| offsets.get(n));
            let first = offset(position, 0);
            start.map_or(first, |start| {
                coordinates.lower_bound(first..offset(position + 1, level.positions.end), start)
            })
        };
    }
    position - levels[levels.len() - 1].positions.start
}
