//! A sparse result on several threads. Each range is written to a small tensor that stays in the
//! cache, and is copied into the whole as soon as the lengths of all earlier ranges are known.

use super::call::{Call, Worker};
use super::lock;
use crate::Result;
use crate::runtime::sink::Sink;
use crate::tensor::storage::Storage;
use smallvec::SmallVec;
use std::sync::{Mutex, PoisonError, RwLock};

/// About how many entries a range should write.
const PART_ENTRIES: usize = 16_384;
const MOST_PARTS: usize = 4096;

type Lengths = SmallVec<[usize; 4]>;

struct Queue {
    /// By range: the parts that wait for an earlier one.
    finished: Vec<Option<Storage>>,
    /// The lengths of the parts that have their place in the whole.
    lengths: Lengths,
    /// The last level's length after each of those parts.
    ends: Vec<usize>,
    spare: Vec<Storage>,
}

impl Queue {
    /// Gives the next part its place, if it is finished.
    fn place_next(&mut self) -> Option<(usize, Storage, [Lengths; 2])> {
        let next = self.ends.len();
        let mut part = self.finished.get_mut(next)?.take()?;
        let starts = self.lengths.clone();
        for (length, level) in self.lengths.iter_mut().zip(&mut part.levels) {
            *length += level.arrays.coordinates_mut().map_or(0, |coordinates| coordinates.len());
        }
        self.ends.extend(self.lengths.last());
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
        if threads == 1 || self.extent(0) < 2 {
            return self.run_sparse(worker, &self.whole(), storage, guesses, None);
        }
        let ordered = self.launch.step.output.ordered_levels();
        let block = storage.levels[ordered..]
            .iter()
            .fold(1, |n: usize, level| n.saturating_mul(level.extent));
        let small_parts =
            (guesses[ordered - 1].saturating_mul(block) / PART_ENTRIES).min(MOST_PARTS);
        let ranges = self.parts(self.part_count(threads).max(if self.launch.has_preamble {
            0
        } else {
            small_parts
        }));
        let part_guesses: Lengths = guesses.iter().map(|guess| guess / ranges.len()).collect();

        let (model, rows) = (storage.empty_like(), storage.levels[0].extent);
        let mut whole =
            Sink::new(storage, rows, |depth| guesses[depth], None, self.engine.memory_limit)?;
        // No part can pass its place, so the last level never grows once it has this room.
        let starts = self.block_starts(&ranges).filter(|starts| {
            let mut lengths = vec![0; ordered];
            lengths[ordered - 1] = starts[ranges.len()];
            whole.make_room(&lengths).is_ok()
        });
        let lent: Vec<_> = starts
            .iter()
            .flat_map(|all| all.windows(2))
            .map(|own| whole.lend(own[0]..own[1]))
            .collect();
        let whole = RwLock::new(whole);
        let (finished, lengths) =
            (ranges.iter().map(|_| None).collect(), smallvec::smallvec![0; ordered]);
        let queue = Mutex::new(Queue { finished, lengths, ends: Vec::new(), spare: Vec::new() });
        let read = || whole.read().unwrap_or_else(PoisonError::into_inner);
        self.share(worker, threads, ranges.len(), |worker, n| {
            let spare = lock(&queue).spare.pop();
            let mut part = spare.unwrap_or_else(|| model.empty_like());
            self.run_sparse(worker, &ranges[n], &mut part, &part_guesses, lent.get(n).copied())?;
            lock(&queue).finished[n] = Some(part);
            loop {
                let Some((n, part, [starts, ends])) = lock(&queue).place_next() else {
                    return Ok(());
                };
                if !read().has_room(&ends) {
                    whole.write().unwrap_or_else(PoisonError::into_inner).make_room(&ends)?;
                }
                // SAFETY: there is room, and no other part has these rows or positions.
                unsafe { read().copy_in(&part, ranges[n].rows.start, &starts) };
                lock(&queue).spare.push(part);
            }
        })?;
        let mut whole = whole.into_inner().unwrap_or_else(PoisonError::into_inner);
        let mut start = 0;
        for (&room, &end) in lent.iter().zip(&lock(&queue).ends) {
            // SAFETY: blocks only move down, in order, within the room that was made at first.
            unsafe { whole.reclaim(room, end - start, start) };
            start = end;
        }
        whole.set_lengths(&lock(&queue).lengths);
        // SAFETY: every range was copied in, with all its rows.
        unsafe { whole.finish(false) }
    }
}
