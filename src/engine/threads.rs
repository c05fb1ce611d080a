//! Shares a kernel's outermost loop between the caller and rayon's threads.

use super::cache::Compiled;
use super::call::{Call, Cells, Worker};
use super::lock;
use super::stages::allocate_dense;
use crate::Result;
use crate::plan::Launch;
use crate::plan::step::Step;
use crate::tensor::storage::{Encoding, Storage};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Mutex};

/// More ranges than threads even out what the estimate of work missed.
const RANGES_PER_THREAD: usize = 8;
/// A private result must cost this many times less than the work that it serves.
const WORK_PER_CELL: f64 = 4.0;
/// How long the caller spins for the last range before it sleeps, which costs a wake-up.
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
        let worth = (self.launch.work / self.engine.grain) as usize;
        let is_divisible =
            || self.launch.step.loops.first().is_some_and(|outermost| outermost.ranged);
        if worth < 2 || self.engine.threads == Some(1) || !is_divisible() {
            return 1;
        }
        match pool_size() {
            0 => 1,
            size => {
                worth.min(self.engine.threads.unwrap_or(size)).min(self.extent(0)).clamp(1, 1024)
            }
        }
    }

    #[inline]
    pub(super) fn whole(&self) -> std::ops::Range<usize> {
        0..if self.launch.origins.is_empty() { 0 } else { self.extent(0) }
    }

    pub(super) fn range_count(&self, threads: usize) -> usize {
        if self.launch.has_preamble { threads } else { threads * RANGES_PER_THREAD }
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

    #[inline]
    pub(super) fn write_dense(&self, worker: &mut Worker, cells: &Cells) -> Result<()> {
        let target = &self.launch.step.output;
        if !target.accumulates && self.skips(0..target.levels.len()) {
            cells.fill(self.zero.as_slice());
        }
        match self.threads() {
            1 => self.run_dense(worker, self.whole(), cells),
            threads if target.levels.iter().any(|level| level.0 == 0) => {
                let ranges = self.ranges(self.range_count(threads));
                self.share(worker, threads, ranges.len(), |worker, n| {
                    self.run_dense(worker, ranges[n].clone(), cells)
                })
            }
            threads => self.add_partial_results(worker, threads, cells),
        }
    }

    /// Ranges of a summed index all write the same cells, so each but the first gets cells of its own.
    fn add_partial_results(
        &self,
        worker: &mut Worker,
        threads: usize,
        cells: &Cells,
    ) -> Result<()> {
        let bytes = cells.count().saturating_mul(self.zero.size).max(1);
        let affordable = (self.launch.work / WORK_PER_CELL) as usize / cells.count().max(1);
        let wanted = if bytes <= 4096 { self.range_count(threads) } else { threads };
        let ranges =
            self.ranges(wanted.min(affordable).min(self.engine.memory_limit / bytes).max(1));
        if ranges.len() < 2 {
            return self.run_dense(worker, self.whole(), cells);
        }
        // The level that the kernel takes to be contiguous goes last.
        let (step, order) = (&self.launch.step, cells.axes.len());
        let mut depths: Vec<_> = (0..order).collect();
        depths.sort_by_key(|&depth| Some(step.output.levels[depth].0) == step.output.contiguous);
        let levels: Vec<_> = depths.iter().map(|&depth| (depth, Encoding::Dense)).collect();
        let partials: Vec<_> = ranges
            .iter()
            .map(|_| Mutex::new(Storage::new(step.layout, &levels).on_cache_line()))
            .collect();
        self.share(worker, threads, ranges.len(), |worker, n| {
            if n == 0 {
                return self.run_dense(worker, ranges[0].clone(), cells);
            }
            let mut partial = lock(&partials[n]);
            partial.levels.iter_mut().for_each(|level| level.extent = cells.axes[level.mode].0);
            let mut own = allocate_dense(&mut partial, self.engine.memory_limit)?;
            own.fill(self.zero.as_slice());
            own.axes
                .clone()
                .into_iter()
                .zip(&depths)
                .for_each(|(axis, &depth)| own.axes[depth] = axis);
            self.run_dense(worker, ranges[n].clone(), &own)
        })?;

        let adder = Arc::new(Step::adding_dense(step, order));
        let compiled = self.entry.adder.get_or_init(|| Compiled::new(&adder, &self.engine.target));
        let compiled = compiled.as_ref().map_err(Clone::clone)?;
        let origins =
            depths.iter().map(|&depth| self.launch.origins[step.output.levels[depth].0]).collect();
        let launch = &Launch { step: adder, origins, work: 0.0, has_preamble: false };
        let whole = Cells {
            values: cells.values,
            axes: depths.iter().map(|&depth| cells.axes[depth]).collect(),
        };
        partials[1..].iter().try_for_each(|partial| {
            Call { launch, compiled, inputs: &[lock(partial).view().shortened()], ..*self }
                .run_dense(worker, 0..0, &whole)
        })
    }
}
