//! A dense result on several threads. Where parts add to the same cells, each but the first writes
//! cells of its own, and those are added in order afterwards.

use super::call::{Call, Worker};
use super::cells::Cells;
use super::lock;
use super::ranges::Part;
use super::threads::Order;
use crate::Result;
use crate::plan::Launch;
use crate::plan::step::Step;
use crate::tensor::storage::{Encoding, Storage};
use std::sync::{Arc, Mutex};

/// A private result must cost this many times less than the work that it serves.
const WORK_PER_CELL: f64 = 4.0;
/// A private result this small costs nothing, so there can be more than one for each thread.
const SMALL_BYTES: usize = 4096;
/// Cells are filled with zero in pieces of about this size, each just before the kernel writes it.
pub(super) const CACHED_BYTES: usize = 256 << 10;

impl Call<'_, '_> {
    #[inline]
    pub(super) fn write_dense(&self, worker: &mut Worker, cells: &Cells) -> Result<()> {
        // The other extents may be huge.
        if cells.axes.iter().any(|axis| axis.0 == 0) {
            return Ok(());
        }
        let target = &self.launch.step.output;
        let rows = target.levels.iter().position(|level| level.0 == 0);
        let threads = if rows.is_some() { self.threads_for_rows() } else { self.threads() };
        let mut pieces = 0;
        if !target.accumulates && self.skips(0..target.levels.len()) {
            // If this fails, the cells are as they were.
            self.prepare_workspaces(worker)?;
            if rows.is_some_and(|depth| cells.is_outermost(depth)) && !self.launch.has_preamble {
                pieces = cells.count().saturating_mul(self.zero.size) / CACHED_BYTES;
            }
            if pieces == 0 {
                cells.fill(self.zero.as_slice());
            }
        }
        let parts = match rows {
            _ if threads == 1 && pieces == 0 => {
                return self.run_dense(worker, &self.whole(), cells);
            }
            _ if threads == 1 => {
                return self.even_parts(pieces).try_for_each(|part| {
                    cells.within(rows, &part.rows, self.zero.size).fill(self.zero.as_slice());
                    self.run_dense(worker, &part, cells)
                });
            }
            Some(_) => self.parts(self.part_count(threads).max(pieces)),
            None => self.parts(self.private_results(threads, cells)),
        };
        let is_shared = |n: usize| n > 0 && (rows.is_none() || parts[n].rows == parts[n - 1].rows);
        let partials: Vec<_> = parts.iter().map(|_| Mutex::new(None)).collect();
        self.share(worker, (threads, Order::Apart), parts.len(), |worker, n| {
            let (part, call) = (&parts[n], self.for_part(&parts[n])?);
            if is_shared(n) {
                let (partial, own) = self.private_cells(cells, rows, part)?;
                *lock(&partials[n]) = Some(partial);
                return call.run_dense(worker, part, &own);
            }
            if pieces > 0 {
                cells.within(rows, &part.rows, self.zero.size).fill(self.zero.as_slice());
            }
            call.run_dense(worker, part, cells)
        })?;
        parts.iter().zip(partials).try_for_each(|(part, partial)| match &*lock(&partial) {
            Some(partial) => {
                self.add_partial(worker, partial, &cells.within(rows, &part.rows, self.zero.size))
            }
            None => Ok(()),
        })
    }

    /// How many copies of the whole result are worth having.
    fn private_results(&self, threads: usize, cells: &Cells) -> usize {
        let bytes = cells.count().saturating_mul(self.zero.size).max(1);
        let affordable = (self.launch.work / WORK_PER_CELL) as usize / cells.count().max(1);
        let wanted = if bytes <= SMALL_BYTES { self.part_count(threads) } else { threads };
        wanted.min(affordable).min(self.engine.memory_limit / bytes).max(1)
    }

    /// Zeros for the cells that a part writes, and their addresses as the kernel will compute them.
    fn private_cells(
        &self,
        cells: &Cells,
        rows: Option<usize>,
        part: &Part,
    ) -> Result<(Storage, Cells)> {
        let (step, wanted) = (&self.launch.step, cells.within(rows, &part.rows, self.zero.size));
        // The level that the kernel takes to be contiguous goes last.
        let mut levels: Vec<_> =
            (0..cells.axes.len()).map(|depth| (depth, Encoding::Dense)).collect();
        levels
            .sort_by_key(|&(depth, _)| Some(step.output.levels[depth].0) == step.output.contiguous);
        let mut partial = Storage::new(step.layout, &levels).on_cache_line();
        partial.levels.iter_mut().for_each(|level| level.extent = wanted.axes[level.mode].0);
        let stored = Cells::allocate(&mut partial, self.engine.memory_limit)?;
        stored.fill(self.zero.as_slice());

        let mut own = stored.clone();
        levels.iter().zip(stored.axes).for_each(|(&(depth, _), axis)| own.axes[depth] = axis);
        let before =
            rows.map_or(0, |depth| own.axes[depth].1.wrapping_mul(part.rows.start as isize));
        own.values = own.values.wrapping_offset(before.wrapping_mul(-(self.zero.size as isize)));
        Ok((partial, own))
    }

    fn add_partial(&self, worker: &mut Worker, partial: &Storage, cells: &Cells) -> Result<()> {
        let order = cells.axes.len();
        let step = Arc::new(Step::adding_dense(&self.launch.step, order));
        let compiled = self.entry.adder.compiled(|| &*step, &self.engine.target)?;
        let origins = (0..order).map(Some).collect();
        let launch = &Launch { step, origins, work: 0.0, has_preamble: false, split: None };
        let axes = partial.levels.iter().map(|level| cells.axes[level.mode]).collect();
        let extents = &partial.levels.iter().map(|level| level.extent).collect::<Vec<_>>();
        let view = partial.view();
        let adder = Call { launch, compiled, inputs: &[view.shortened()], extents, ..*self };
        adder.run_dense(worker, &(0..0).into(), &Cells { axes, ..*cells })
    }
}
