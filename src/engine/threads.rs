//! Shares a kernel's outermost loop between the caller and rayon's threads.

use super::call::{Call, Worker};
use super::lock;
use super::ranges::Part;
use crate::Result;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, Mutex};

/// More parts than threads even out what the estimate of work missed.
const PARTS_PER_THREAD: usize = 8;
/// How long the caller spins for the last part before it sleeps, which costs a wake-up.
const SPINS: usize = 20_000;

/// The size of the current rayon pool. Rayon itself would panic if it could not start threads.
fn pool_size() -> usize {
    static HAS_GLOBAL_POOL: LazyLock<bool> = LazyLock::new(|| {
        let started = rayon::ThreadPoolBuilder::new().build_global();
        started.err().is_none_or(|error| std::error::Error::source(&error).is_none())
    });
    if rayon::current_thread_index().is_some() || *HAS_GLOBAL_POOL {
        rayon::current_num_threads()
    } else {
        0
    }
}

impl Call<'_, '_> {
    /// How many threads the work is worth.
    #[inline]
    pub(super) fn threads(&self) -> usize {
        let is_divisible =
            || self.launch.step.loops.first().is_some_and(|outermost| outermost.ranged);
        if self.launch.work < 2.0 * self.engine.grain
            || self.engine.threads == Some(1)
            || !is_divisible()
        {
            return 1;
        }
        let worth = (self.launch.work / self.engine.grain) as usize;
        match pool_size() {
            0 => 1,
            size => worth.min(self.engine.threads.unwrap_or(size)).clamp(1, 1024),
        }
    }

    #[inline]
    pub(super) fn whole(&self) -> Part {
        (0..if self.launch.origins.is_empty() { 0 } else { self.extent(0) }).into()
    }

    pub(super) fn part_count(&self, threads: usize) -> usize {
        if self.launch.has_preamble { threads } else { threads * PARTS_PER_THREAD }
    }

    /// Runs each task once, on whichever thread is free, and gives the first error.
    pub(super) fn share(
        &self,
        worker: &mut Worker,
        threads: usize,
        tasks: usize,
        task: impl Fn(&mut Worker, usize) -> Result<()> + Sync,
    ) -> Result<()> {
        let (next, running, outcome) =
            (AtomicUsize::new(0), AtomicUsize::new(0), Mutex::new(Ok(())));
        let work = |worker: &mut Worker| {
            let claim = || Some(next.fetch_add(1, Ordering::Relaxed)).filter(|&n| n < tasks);
            if let Err(error) = std::iter::from_fn(claim).try_for_each(|n| task(worker, n)) {
                next.store(tasks, Ordering::Relaxed);
                *lock(&outcome) = Err(error);
            }
        };
        rayon::in_place_scope(|scope| {
            for _ in 1..threads.min(tasks) {
                scope.spawn(|_| {
                    running.fetch_add(1, Ordering::Relaxed);
                    let mut frame = self.engine.frames.take();
                    work(&mut frame.worker);
                    self.engine.frames.give_back(frame);
                    running.fetch_sub(1, Ordering::Relaxed);
                });
            }
            work(worker);
            (0..SPINS)
                .take_while(|_| running.load(Ordering::Relaxed) > 0)
                .for_each(|_| std::hint::spin_loop());
        });
        lock(&outcome).clone()
    }
}
