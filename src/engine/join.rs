//! A sparse result on several threads. Each range is written to a small tensor that stays in the
//! cache, and is copied into the whole as soon as the lengths of all earlier ranges are known.

use super::call::{Call, Worker};
use super::lock;
use super::ranges::Part;
use super::threads::Order;
use crate::Result;
use crate::runtime::sink::Sink;
use crate::tensor::storage::{Arrays, Storage};
use smallvec::SmallVec;
use std::sync::{Mutex, PoisonError, RwLock};

/// About how many entries a range should write.
const PART_ENTRIES: usize = 16_384;
const MOST_PARTS: usize = 4096;

type Lengths = SmallVec<[usize; 4]>;

struct Queue {
    /// By range: the parts that wait for an earlier one.
    finished: Vec<Option<Storage>>,
    /// How many parts have their place in the whole, and their lengths together.
    placed: usize,
    lengths: Lengths,

    spare: Vec<Storage>,
}

impl Queue {
    /// Gives the next part its place, if it is finished.
    fn place_next(&mut self) -> Option<(usize, Storage, [Lengths; 2])> {
        let next = self.placed;
        let mut part = self.finished.get_mut(next)?.take()?;
        let starts = self.lengths.clone();
        for (length, level) in self.lengths.iter_mut().zip(&mut part.levels) {
            *length += level.arrays.coordinates_mut().map_or(0, |coordinates| coordinates.len());
        }
        self.placed += 1;
        Some((next, part, [starts, self.lengths.clone()]))
    }
}

impl Call<'_, '_> {
    /// `guesses` has a likely length for each level.
    pub(super) fn write_sparse(
        &self,
        worker: &mut Worker,
        storage: &mut Storage,
        guesses: &[usize],
    ) -> Result<()> {
        let threads = self.threads();
        if threads == 1 {
            return self.run_sparse(worker, &self.whole(), storage, guesses);
        }
        let last = self.launch.step.output.ordered_levels() - 1;
        let small = (guesses[last].saturating_mul(storage.block()) / PART_ENTRIES).min(MOST_PARTS);
        let parts = self.parts(self.part_count(threads).max(if self.launch.has_preamble {
            0
        } else {
            small
        }));
        if parts.len() < 2 {
            return self.run_sparse(worker, &self.whole(), storage, guesses);
        }
        // Each piece of a row is written as a row of its own, and they are made one afterwards.
        let first_row =
            |rows: &mut usize, part: &Part| Some(std::mem::replace(rows, *rows + part.rows.len()));
        let first_rows: Vec<_> = parts.iter().scan(0, first_row).collect();
        self.join(worker, threads, (&parts, &first_rows), storage, guesses)?;
        let continued = (1..parts.len()).filter(|&n| parts[n].rows == parts[n - 1].rows);
        let continued: Vec<_> = continued.map(|n| first_rows[n]).collect();
        if !continued.is_empty() {
            // SAFETY: a dense first level has all these rows, and they are in order.
            unsafe { unite_rows(storage, continued) };
        }
        Ok(())
    }

    fn join(
        &self,
        worker: &mut Worker,
        threads: usize,
        (parts, first_rows): (&[Part], &[usize]),
        storage: &mut Storage,
        guesses: &[usize],
    ) -> Result<()> {
        let part_guesses: Lengths = guesses.iter().map(|guess| guess / parts.len()).collect();
        let (model, rows) =
            (storage.empty_like().on_cache_line(), parts.iter().map(|part| part.rows.len()).sum());
        let whole = RwLock::new(Sink::new(storage, rows, guesses, self.engine.memory_limit)?);
        let queue = Mutex::new(Queue {
            finished: parts.iter().map(|_| None).collect(),
            placed: 0,
            lengths: smallvec::smallvec![0; self.launch.step.output.ordered_levels()],
            spare: Vec::new(),
        });
        let read = || whole.read().unwrap_or_else(PoisonError::into_inner);
        self.share(worker, (threads, Order::Ascending), parts.len(), |worker, n| {
            let spare = lock(&queue).spare.pop();
            let mut written = spare.unwrap_or_else(|| model.empty_like());
            self.for_part(&parts[n])?.run_sparse(worker, &parts[n], &mut written, &part_guesses)?;
            lock(&queue).finished[n] = Some(written);
            loop {
                let Some((n, written, [starts, ends])) = lock(&queue).place_next() else {
                    return Ok(());
                };
                if !read().has_room(&ends) {
                    whole.write().unwrap_or_else(PoisonError::into_inner).make_room(&ends)?;
                }
                // SAFETY: there is room, and no other part has these rows or positions.
                unsafe { read().copy_in(&written, first_rows[n], &starts) };
                lock(&queue).spare.push(written);
            }
        })?;
        let mut whole = whole.into_inner().unwrap_or_else(PoisonError::into_inner);
        whole.set_lengths(&lock(&queue).lengths);
        // SAFETY: every part was copied in, with all its rows.
        unsafe { whole.finish(false) }
    }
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
