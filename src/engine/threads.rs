//! Shares a kernel's outermost loop between the caller and rayon's threads.

use super::call::{Call, Worker};
use super::ranges::Part;
use super::{crew, lock, pool};
use crate::Result;
use smallvec::SmallVec;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// More parts than threads even out what the estimate of work missed.
const PARTS_PER_THREAD: usize = 8;
/// A helper that is already at hand is worth this much less work than one that must be woken.
pub(super) const AT_HAND: f64 = 0.1;

/// In which order threads take tasks.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    Ascending,
    /// Each starts on a share of its own, whose data its cache may still have from the last call.
    Apart,
}

impl Call<'_, '_> {
    #[inline]
    fn is_worth_sharing(&self, grain: f64) -> bool {
        self.launch.work >= 2.0 * grain
            && self.engine.threads != Some(1)
            && self.launch.step.loops.first().is_some_and(|outermost| outermost.ranged)
    }

    /// Whether it is worth waking a thread for.
    #[inline]
    pub(super) fn is_large(&self) -> bool {
        self.is_worth_sharing(self.engine.grain)
    }

    /// How many threads the work is worth.
    #[inline]
    pub(super) fn threads(&self) -> usize {
        if self.is_large() {
            self.at_most((self.launch.work / self.engine.grain) as usize)
        } else {
            1
        }
    }

    /// As `threads`, for parts that write apart. Their result is the same however they are cut, so
    /// this may depend on timing.
    #[inline]
    pub(super) fn threads_for_rows(&self) -> usize {
        let is_middling = !self.is_large() && self.is_worth_sharing(AT_HAND * self.engine.grain);
        if is_middling && crew::is_in_demand() { self.at_most(2) } else { self.threads() }
    }

    fn at_most(&self, threads: usize) -> usize {
        match pool::size() {
            0 => 1,
            size => threads.min(self.engine.threads.unwrap_or(size)).clamp(1, 1024),
        }
    }

    #[inline]
    pub(super) fn whole(&self) -> Part {
        (0..if self.launch.origins.is_empty() { 0 } else { self.extent(0) }).into()
    }

    pub(super) fn part_count(&self, threads: usize) -> usize {
        let worth = (self.launch.work / self.engine.grain / AT_HAND) as usize / threads;
        threads * if self.launch.has_preamble { 1 } else { worth.clamp(1, PARTS_PER_THREAD) }
    }

    /// Runs each task once, on whichever thread is free, and gives an error if any has one.
    pub(super) fn share(
        &self,
        worker: &mut Worker,
        (threads, order): (usize, Order),
        tasks: usize,
        task: impl Fn(&mut Worker, usize) -> Result<()> + Sync,
    ) -> Result<()> {
        if threads.min(tasks) < 2 {
            return (0..tasks).try_for_each(|n| task(worker, n));
        }
        let threads = threads.min(tasks);
        let count = if order == Order::Apart { threads } else { 1 };
        let queues: SmallVec<[_; 8]> = (0..count)
            .map(|n| (AtomicUsize::new(tasks * n / count), tasks * (n + 1) / count))
            .collect();
        let outcome = Mutex::new(Ok(()));
        let work = |worker: &mut Worker, seat: usize| {
            let mut claims =
                queues.iter().cycle().skip(seat).take(count).flat_map(|(next, end)| {
                    std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
                        .take_while(move |n| n < end)
                });
            if let Err(error) = claims.try_for_each(|n| task(worker, n)) {
                queues.iter().for_each(|(next, _)| next.store(tasks, Relaxed));
                *lock(&outcome) = Err(error);
            }
        };
        let help = |seat| {
            let mut frame = self.engine.frames.take();
            work(&mut frame.worker, seat);
            self.engine.frames.give_back(frame);
        };
        crew::work_with(threads - 1, &help, || work(worker, 0));
        lock(&outcome).clone()
    }
}
