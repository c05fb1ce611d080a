//! A sparse result whose outermost loop is summed, on several threads. Each writes a tensor of its own
//! for a range of that loop, and those are added in pairs, in an order that timing does not change.

use super::call::{Call, Chunk, run_sparse};
use super::code::Variant;
use super::lock;
use super::ranges::chunks;
use super::resources::Workspaces;
use super::threads::{Order, share, threads};
use crate::Result;
use crate::ir::nest::Nest;
use crate::plan::stages::Launch;
use crate::tensor::storage::Storage;
use std::sync::{Arc, Mutex, PoisonError};

/// About what it costs to list an entry of a partial result and merge it with another.
const WORK_PER_ENTRY: f64 = 12.0;

/// Runs the kernel into a sparse storage, replacing its entries. `guesses` has a likely length for each level.
pub(super) fn write_summed(
    call: &Call,
    workspaces: &mut Workspaces,
    storage: &mut Storage,
    guesses: &[usize],
) -> Result<()> {
    let threads = threads(call).min(affordable(call, storage));
    let chunks = if threads > 1 { chunks(call, threads) } else { Vec::new() };
    if chunks.len() < 2 {
        return run_sparse(call, workspaces, &call.whole(), storage, guesses);
    }
    // Makes `count` tensors side by side.
    let mut make = |count: usize, write: &Write| -> Result<Vec<Storage>> {
        let made: Vec<_> = (0..count).map(|_| Mutex::new(storage.empty_like())).collect();
        share(call, workspaces, (threads, Order::Apart), count, |workspaces, n| {
            let own = &mut *lock(&made[n]);
            own.use_pool(&call.resources.buffers);
            write(workspaces, n, own)
        })?;
        let unlock = |own: Mutex<Storage>| own.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(made.into_iter().map(unlock).collect())
    };
    let mut partials = make(chunks.len(), &|workspaces, n, own| {
        run_sparse(call, workspaces, &chunks[n], own, guesses)
    })?;
    while partials.len() > 2 {
        let sums = make(partials.len() / 2, &|workspaces, n, own| {
            add(call, workspaces, &partials[2 * n..][..2], own, guesses)
        })?;
        partials.splice(..2 * sums.len(), sums);
    }
    add(call, workspaces, &partials, storage, guesses)
}

type Write<'a> = dyn Fn(&mut Workspaces, usize, &mut Storage) -> Result<()> + Sync + 'a;

/// How many partial results the work repays. It goes by extents, as a guess depends on earlier calls.
fn affordable(call: &Call, storage: &Storage) -> usize {
    let nest = &call.launch.nest;
    let ordered = &nest.store.levels[..nest.store.ordered_levels()];
    // A term that goes through a hash table costs more than merging its entry does.
    if ordered.len() > 1 || nest.loops[ordered[0].0].hashed {
        return usize::MAX;
    }
    let cells: f64 = storage.levels.iter().map(|level| level.extent as f64).product();
    (call.launch.work / (WORK_PER_ENTRY * cells)) as usize
}

fn add(
    call: &Call,
    workspaces: &mut Workspaces,
    pair: &[Storage],
    sum: &mut Storage,
    guesses: &[usize],
) -> Result<()> {
    let nest = Arc::new(Nest::adding_sparse(&call.launch.nest));
    let code = call.code.variant(Variant::Adder, &|| nest.clone())?;
    let launch = &Launch::of_adder(nest);
    let extents = &sum.levels.iter().map(|level| level.extent).collect::<Vec<_>>();
    let views = [pair[0].view(), pair[1].view()];
    let inputs = &views.each_ref().map(|view| view.shortened());
    let adder = &Call { launch, code, inputs, extents, ..*call };
    run_sparse(adder, workspaces, &Chunk::from(0..0), sum, guesses)
}
