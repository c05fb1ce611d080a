//! Shares a kernel's outermost loop between the caller and rayon's threads.
//!
//! A *grain* is the least estimated work that is worth waking a thread for. Timing may decide how a
//! job is cut only where that cannot change the result's bits.

use super::call::Call;
use super::resources::{Resources, Workspaces};
use super::{lock, rayon_pool, worker_pool};
use crate::Result;
use smallvec::SmallVec;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// More chunks than threads even out what the estimate of work missed.
const CHUNKS_PER_THREAD: usize = 8;
/// The share of a grain that is worth giving to a worker that is spinning, and need not be woken.
const SPINNING_GRAIN: f64 = 0.1;
/// Bounds the memory for chunks and partial results, whatever number of threads was asked for.
const MOST_THREADS: usize = 1024;

/// In which order threads take tasks.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    Ascending,
    /// Each thread starts on a share of its own, whose data its cache may still have from the last call.
    Apart,
}

/// Whether the work has a grain for the caller and another for a worker.
#[inline]
fn has_work_to_share(resources: &Resources, work: f64, grain: f64) -> bool {
    work >= 2.0 * grain && resources.threads != Some(1)
}

/// Whether this much work stays on the caller's thread, whatever the timing.
pub(crate) fn is_never_shared(resources: &Resources, work: f64) -> bool {
    !has_work_to_share(resources, work, SPINNING_GRAIN * resources.grain)
}

#[inline]
fn is_worth_sharing(call: &Call, grain: f64) -> bool {
    has_work_to_share(call.resources, call.launch.work, grain) && call.is_divisible()
}

/// Whether the call is worth waking a thread for.
#[inline]
pub(super) fn is_large(call: &Call) -> bool {
    is_worth_sharing(call, call.resources.grain)
}

/// How many threads the work is worth.
#[inline]
pub(super) fn threads(call: &Call) -> usize {
    if is_large(call) { threads_at(call, call.launch.work / call.resources.grain) } else { 1 }
}

/// As `threads`, for chunks that write apart. Their result is the same however they are cut, so
/// this may depend on timing.
#[inline]
pub(super) fn threads_for_rows(call: &Call) -> usize {
    let grain = SPINNING_GRAIN * call.resources.grain;
    if !is_large(call) && is_worth_sharing(call, grain) && worker_pool::is_in_demand() {
        threads_at(call, call.launch.work / grain)
    } else {
        threads(call)
    }
}

/// How many threads many calls are worth, which have this much work in all.
pub(super) fn threads_for_work(call: &Call, work: f64) -> usize {
    let grain = call.resources.grain;
    if has_work_to_share(call.resources, work, grain) { threads_at(call, work / grain) } else { 1 }
}

/// As many threads as get a grain of work each, if the engine and the pool have them.
fn threads_at(call: &Call, grains: f64) -> usize {
    let threads = grains as usize;
    match rayon_pool::size() {
        0 => 1,
        size => threads.min(call.resources.threads.unwrap_or(size)).clamp(1, MOST_THREADS),
    }
}

/// Into how many chunks to cut the call for so many threads.
pub(super) fn chunk_count(call: &Call, threads: usize) -> usize {
    let worth = (call.launch.work / call.resources.grain / SPINNING_GRAIN) as usize / threads;
    threads * worth.min(call.most_chunks() / threads).clamp(1, CHUNKS_PER_THREAD)
}

/// Runs each task once, on whichever thread is free, and gives an error if any has one.
pub(super) fn share(
    call: &Call,
    workspaces: &mut Workspaces,
    (threads, order): (usize, Order),
    tasks: usize,
    task: impl Fn(&mut Workspaces, usize) -> Result<()> + Sync,
) -> Result<()> {
    if threads.min(tasks) < 2 {
        return (0..tasks).try_for_each(|n| task(workspaces, n));
    }
    let threads = threads.min(tasks);
    let count = if order == Order::Apart { threads } else { 1 };
    let queues: SmallVec<[_; 8]> = (0..count)
        .map(|n| (AtomicUsize::new(tasks * n / count), tasks * (n + 1) / count))
        .collect();
    let outcome = Mutex::new(Ok(()));
    let work = |workspaces: &mut Workspaces, slot: usize| {
        let mut claims = queues.iter().cycle().skip(slot).take(count).flat_map(|(next, end)| {
            std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(move |n| n < end)
        });
        if let Err(error) = claims.try_for_each(|n| task(workspaces, n)) {
            queues.iter().for_each(|(next, _)| next.store(tasks, Relaxed));
            *lock(&outcome) = Err(error);
        }
    };
    let help = |slot| call.resources.with_workspaces(|workspaces| work(workspaces, slot));
    worker_pool::work_with(threads - 1, &help, || work(workspaces, 0));
    lock(&outcome).clone()
}

/// Runs a long task for each item, on the caller and the pool, until one returns false.
pub(crate) fn side_by_side<T: Sync>(
    threads: Option<usize>,
    items: &[T],
    task: impl Fn(&T) -> bool + Sync,
) {
    let next = AtomicUsize::new(0);
    let work = |_| {
        if !std::iter::from_fn(|| items.get(next.fetch_add(1, Relaxed))).all(&task) {
            next.store(items.len(), Relaxed);
        }
    };
    let pool = if threads == Some(1) { 0 } else { rayon_pool::size() };
    let threads = threads.unwrap_or(pool).min(pool).min(items.len());
    worker_pool::work_with(threads.saturating_sub(1), &work, || work(0));
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Barrier;

    #[test]
    fn tasks_run_side_by_side() {
        let (both, total) = (Barrier::new(2), AtomicUsize::new(0));
        let task = |&item: &usize| {
            both.wait();
            total.fetch_add(item, Relaxed);
            true
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        pool.install(|| side_by_side(None, &[1, 10, 100, 1000], task));
        assert_eq!(total.into_inner(), 1111);
    }

    #[test]
    fn one_thread_is_the_callers_and_stops_at_a_failure() {
        let (caller, seen) = (std::thread::current().id(), Mutex::new(Vec::new()));
        side_by_side(Some(1), &[1, 2, 3], |&item| {
            lock(&seen).push((item, std::thread::current().id()));
            item < 2
        });
        assert_eq!(*lock(&seen), [(1, caller), (2, caller)]);
    }
}
