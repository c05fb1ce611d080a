//! Workers that spin for a while between jobs, so that the next one need not wait for a thread to wake.
//!
//! They are tasks in the caller's rayon pool, and each calling thread has its own. A caller waits only
//! for those that joined its job, so a busy or sleeping pool costs it next to nothing.

use super::lock;
use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex, PoisonError, RwLock};
use std::time::{Duration, Instant};

/// How long an idle worker spins, which is a few times what it costs to wake one.
const IDLE_SPIN: Duration = Duration::from_micros(100);
/// After this a worker leaves, so that the pool's other tasks get its thread.
const LONGEST_STAY: Duration = Duration::from_millis(5);
/// This many small jobs in quick succession are taken to be a loop.
const STREAK: usize = 4;
/// How often the caller looks for the last worker to finish before it sleeps.
const SPINS: usize = 20_000;

/// Takes the number of the thread within the job. The caller's is 0.
type Job<'a> = &'a (dyn Fn(usize) + Sync);

#[derive(Default)]
struct Pool {
    /// A worker holds the read lock while it works.
    job: RwLock<Option<Job<'static>>>,
    free_slots: AtomicUsize,
    /// The workers that are running, or queued in rayon.
    spawned: AtomicUsize,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
}

thread_local! {
    static POOL: Cell<Option<Arc<Pool>>> = const { Cell::new(None) };
    /// When the last small job came, and how many came in quick succession.
    static DEMAND: Cell<Option<(Instant, usize)>> = const { Cell::new(None) };
}

/// Notes a small job, and says whether such jobs come often enough to keep a worker busy.
pub(super) fn is_in_demand() -> bool {
    let now = Instant::now();
    let streak =
        DEMAND.get().filter(|&(last, _)| now - last < 2 * IDLE_SPIN).map_or(0, |last| last.1);
    DEMAND.set(Some((now, STREAK.min(streak + 1))));
    streak == STREAK
}

/// Runs `own` on this thread. Each of up to `workers` workers that arrives before it ends runs `job`.
pub(super) fn work_with(workers: usize, job: Job, own: impl FnOnce()) {
    let pool = POOL.try_with(Cell::take).ok().flatten().unwrap_or_default();
    // SAFETY: the job is withdrawn, and all that ran it have left it, before this returns or unwinds.
    pool.post(Some(unsafe { std::mem::transmute::<Job, Job<'static>>(job) }));
    let outcome = catch_unwind(AssertUnwindSafe(|| {
        pool.free_slots.store(workers, SeqCst);
        (pool.spawned.load(SeqCst)..workers).for_each(|_| pool.spawn_worker());
        own();
    }));
    pool.free_slots.store(0, SeqCst);
    pool.post(None);
    // Only a user's level format can panic.
    if let Some(panic) = outcome.err().or_else(|| lock(&pool.panic).take()) {
        resume_unwind(panic);
    }
    // A thread that is ending has nowhere to keep its pool.
    let _ = POOL.try_with(|kept| kept.set(Some(pool)));
}

impl Pool {
    fn post(&self, job: Option<Job<'static>>) {
        let attempt = |_| self.job.try_write().inspect_err(|_| std::hint::spin_loop()).ok();
        let sleep = || self.job.write().unwrap_or_else(PoisonError::into_inner);
        *(0..SPINS).find_map(attempt).unwrap_or_else(sleep) = job;
    }

    fn spawn_worker(self: &Arc<Self>) {
        self.spawned.fetch_add(1, SeqCst);
        let pool = self.clone();
        rayon::spawn(move || pool.serve());
    }

    fn serve(self: Arc<Self>) {
        let arrived = Instant::now();
        let (mut now, mut last_job) = (arrived, arrived);
        while now - last_job < IDLE_SPIN && now - arrived < LONGEST_STAY {
            let worked = self.free_slots.load(SeqCst) > 0 && self.take_slot();
            now = Instant::now();
            if worked { last_job = now } else { std::hint::spin_loop() }
        }
        self.spawned.fetch_sub(1, SeqCst);
        // A job that has just been posted may be counting on this worker.
        if self.free_slots.load(SeqCst) > 0 {
            self.spawn_worker();
        }
    }

    fn take_slot(&self) -> bool {
        let Ok(posted) = self.job.try_read() else { return false };
        let slot = || self.free_slots.fetch_update(SeqCst, SeqCst, |free| free.checked_sub(1)).ok();
        let Some((job, slot)) = posted.and_then(|job| Some((job, slot()?))) else { return false };
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| job(slot))) {
            *lock(&self.panic) = Some(panic);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;

    fn rayon_pool(threads: usize) -> rayon::ThreadPool {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap()
    }

    #[test]
    fn every_slot_is_taken_once_and_its_work_is_over_on_return() {
        rayon_pool(3).install(|| {
            for _ in 0..50 {
                let (all, slots) = (Barrier::new(3), Mutex::new(Vec::new()));
                let job = |slot| {
                    all.wait();
                    lock(&slots).push(slot);
                };
                work_with(2, &job, || job(0));
                lock(&slots).sort_unstable();
                assert_eq!(*lock(&slots), [0, 1, 2]);
            }
        });
    }

    #[test]
    fn caller_does_not_wait_for_a_worker_that_cannot_come() {
        let helped = AtomicUsize::new(0);
        rayon_pool(1).install(|| work_with(4, &|slot| helped.store(slot, SeqCst), || {}));
        assert_eq!(helped.into_inner(), 0);
    }

    #[test]
    fn workers_panic_reaches_the_caller() {
        let both = Barrier::new(2);
        let job = |_| {
            both.wait();
            resume_unwind(Box::new(7));
        };
        let run = || rayon_pool(2).install(|| work_with(1, &job, || _ = both.wait()));
        assert_eq!(catch_unwind(AssertUnwindSafe(run)).unwrap_err().downcast_ref(), Some(&7));
    }
}
