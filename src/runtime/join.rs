//! A sparse result on several threads. Each chunk is written to a small tensor that stays in the
//! cache, and is copied into the whole as soon as the lengths of all earlier chunks are known.

use super::call::{Call, Chunk, run_sparse};
use super::checkpoints::Checkpoints;
use super::lock;
use super::ranges::chunks;
use super::resources::Workspaces;
use super::sink::Sink;
use super::sparse_partials::write_summed;
use super::threads::{Order, chunk_count, share, threads};
use crate::Result;
use crate::tensor::storage::{Arrays, Storage};
use smallvec::SmallVec;
use std::sync::{Mutex, PoisonError, RwLock};

/// About what an entry of a sparse result takes: a value and a coordinate.
const ENTRY_BYTES: usize = 16;
/// Bounds the bookkeeping for a huge result, whose chunks then outgrow the cache.
const MOST_CHUNKS: usize = 4096;

type Lengths = SmallVec<[usize; 4]>;

struct Queue {
    /// By chunk: the outputs that wait for an earlier one.
    finished: Vec<Option<Storage>>,
    /// How many chunks have their place in the whole, and their lengths together.
    placed: usize,
    lengths: Lengths,

    /// Outputs that were copied in, for later chunks to write again.
    idle: Vec<Storage>,
}

impl Queue {
    /// Gives the next chunk its place, if it is finished.
    fn place_next(&mut self) -> Option<(usize, Storage, [Lengths; 2])> {
        let next = self.placed;
        let mut chunk = self.finished.get_mut(next)?.take()?;
        let starts = self.lengths.clone();
        for (length, level) in self.lengths.iter_mut().zip(&mut chunk.levels) {
            *length += level.arrays.coordinates_mut().map_or(0, |coordinates| coordinates.len());
        }
        self.placed += 1;
        Some((next, chunk, [starts, self.lengths.clone()]))
    }
}

/// Runs the kernel into a sparse storage, replacing its entries. `guesses` has a likely length for each level.
pub(crate) fn write_sparse(
    call: &Call,
    workspaces: &mut Workspaces,
    storage: &mut Storage,
    guesses: &[usize],
) -> Result<()> {
    if call.is_divisible() && !call.has_rows() {
        return write_summed(call, workspaces, storage, guesses);
    }
    let (threads, checkpoints) = (threads(call), Checkpoints::of(call));
    if threads == 1 && checkpoints.is_empty() {
        return run_sparse(call, workspaces, &call.whole(), storage, guesses);
    }
    let entries =
        guesses[call.launch.nest.store.ordered_levels() - 1].saturating_mul(storage.block());
    let cached = (entries / (call.resources.cached_bytes() / ENTRY_BYTES)).min(MOST_CHUNKS);
    let count = chunk_count(call, threads).max(if call.launch.has_preamble { 0 } else { cached });
    let chunks =
        checkpoints.cut_all(if threads == 1 { vec![call.whole()] } else { chunks(call, count) });
    if chunks.len() < 2 {
        return run_sparse(call, workspaces, &call.whole(), storage, guesses);
    }
    // Each piece of a row is written as a row of its own, and they are made one afterwards.
    let first_row =
        |rows: &mut usize, chunk: &Chunk| Some(std::mem::replace(rows, *rows + chunk.rows.len()));
    let first_rows: Vec<_> = chunks.iter().scan(0, first_row).collect();
    join(call, workspaces, threads, (&chunks, &first_rows), storage, guesses)?;
    let continued = (1..chunks.len()).filter(|&n| chunks[n].rows == chunks[n - 1].rows);
    let continued: Vec<_> = continued.map(|n| first_rows[n]).collect();
    if !continued.is_empty() {
        // SAFETY: a dense first level has all these rows, and they are in order.
        unsafe { unite_rows(storage, continued) };
    }
    Ok(())
}

fn join(
    call: &Call,
    workspaces: &mut Workspaces,
    threads: usize,
    (chunks, first_rows): (&[Chunk], &[usize]),
    storage: &mut Storage,
    guesses: &[usize],
) -> Result<()> {
    let chunk_guesses: Lengths = guesses.iter().map(|guess| guess / chunks.len()).collect();
    let (model, rows) =
        (storage.empty_like().on_cache_line(), chunks.iter().map(|chunk| chunk.rows.len()).sum());
    let whole = RwLock::new(Sink::new(storage, rows, guesses, call.resources.memory_limit)?);
    let queue = Mutex::new(Queue {
        finished: chunks.iter().map(|_| None).collect(),
        placed: 0,
        lengths: smallvec::smallvec![0; call.launch.nest.store.ordered_levels()],
        idle: Vec::new(),
    });
    let streamed_bytes = call.resources.streamed_bytes();
    let read = || whole.read().unwrap_or_else(PoisonError::into_inner);
    share(call, workspaces, (threads, Order::Ascending), chunks.len(), |workspaces, n| {
        let idle = lock(&queue).idle.pop();
        let mut written = idle.unwrap_or_else(|| model.empty_like());
        run_sparse(
            &call.for_chunk(&chunks[n])?,
            workspaces,
            &chunks[n],
            &mut written,
            &chunk_guesses,
        )?;
        lock(&queue).finished[n] = Some(written);
        loop {
            let Some((n, written, [starts, ends])) = lock(&queue).place_next() else {
                return Ok(());
            };
            if !read().has_room(&ends) {
                whole.write().unwrap_or_else(PoisonError::into_inner).make_room(&ends)?;
            }
            // SAFETY: there is room, and no other chunk has these rows or positions.
            unsafe { read().copy_in(&written, first_rows[n], &starts, streamed_bytes) };
            lock(&queue).idle.push(written);
        }
    })?;
    let mut whole = whole.into_inner().unwrap_or_else(PoisonError::into_inner);
    whole.set_lengths(&lock(&queue).lengths);
    // SAFETY: every chunk was copied in, with all its rows.
    unsafe { whole.finish(false) }
}

/// Makes each row that continues the one before it part of that one. A dense first level has those
/// that are given, and a compressed one shows them by a repeated coordinate.
///
/// # Safety
/// Those given strictly increase, and each has an offset.
unsafe fn unite_rows(storage: &mut Storage, mut continued: Vec<usize>) {
    // SAFETY: each place is within its array, as the caller says or as it is found here.
    unsafe {
        if let Arrays::Compressed { offsets, coordinates } = &mut storage.levels[0].arrays {
            let rows = coordinates.indices();
            continued =
                (1..coordinates.len()).filter(|&n| rows.get(n) == rows.get(n - 1)).collect();
            coordinates.remove(&continued);
            offsets.set_len(1);
            offsets.push_indices(1, |_| coordinates.len());
        }
        if let Arrays::Compressed { offsets, .. } = &mut storage.levels[1].arrays {
            offsets.remove(&continued);
        }
    }
}
