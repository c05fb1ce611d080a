//! A result that has the pattern of an input. Its coordinates are shared or copied, and each thread
//! writes its values straight to their places.

use super::call::{Call, Worker};
use super::cells::Cells;
use super::ranges::Part;
use super::threads::Order;
use crate::Result;
use crate::plan::Launch;
use crate::plan::step::Step;
use crate::tensor::memory::check_memory;
use crate::tensor::storage::Storage;
use crate::tensor::view::{LevelData, LevelView};
use std::sync::Arc;

impl Call<'_, '_> {
    /// `shares` says that the result may have the input's own arrays, at whatever width they have.
    pub(super) fn keep_pattern(
        &self,
        worker: &mut Worker,
        (input, shares): (usize, bool),
        storage: &mut Storage,
        guesses: &[usize],
    ) -> Result<()> {
        let (view, ordered) = (self.inputs[input], self.launch.step.output.ordered_levels());
        let levels = &view.levels[..ordered];
        // If the cause is anything but an absent entry, appending meets it too, and reports it.
        if !view.has_childless_entry(ordered) && self.write_values(worker, levels, storage).is_ok()
        {
            return storage.take_pattern(view, ordered, shares);
        }
        let step = Arc::new(Step::clone(&self.launch.step).appending());
        let (launch, entry) = (&Launch { step, ..self.launch.clone() }, &**self.entry.appending);
        let compiled = entry.compiled(|| &*launch.step, &self.engine.target)?;
        Call { launch, entry, compiled, ..*self }.write_sparse(worker, storage, guesses)
    }

    fn write_values(
        &self,
        worker: &mut Worker,
        levels: &[LevelView],
        storage: &mut Storage,
    ) -> Result<()> {
        let count = levels[levels.len() - 1].positions.len();
        let mut blocks = Cells::of_blocks(storage, count);
        let bytes = (blocks.count() as u128) * self.zero.size as u128 + 4 * count as u128;
        check_memory(bytes, self.engine.memory_limit)?;
        storage.values.clear();
        storage.values.reserve(blocks.count())?;
        blocks.values = storage.values.as_mut_ptr();
        match self.threads_for_rows() {
            1 => self.run_dense(worker, &Part { kept: 0..count, ..self.whole() }, &blocks)?,
            threads => {
                let parts = self.parts(self.part_count(threads));
                let start = |n| parts.get(n).map_or(count, |part| first_position(levels, part));
                self.share(worker, (threads, Order::Apart), parts.len(), |worker, n| {
                    let part = Part { kept: start(n)..start(n + 1), ..parts[n].clone() };
                    self.for_part(&part)?.run_dense(worker, &part, &blocks)
                })?;
            }
        }
        // SAFETY: each kernel ran to its end, and so wrote all the blocks of its part.
        unsafe { storage.values.set_len(blocks.count()) };
        Ok(())
    }
}

/// How many of the last level's positions come before a part.
fn first_position(levels: &[LevelView], part: &Part) -> usize {
    let starts = [Some(part.rows.start), part.columns.as_ref().map(|columns| columns.start)];
    let mut position = 0;
    for (depth, level) in levels.iter().enumerate() {
        let start = starts.get(depth).copied().flatten();
        let LevelData::Compressed { offsets, coordinates } = level.data else {
            position = part.rows.start;
            continue;
        };
        // SAFETY: there is an offset for each parent position, and one for their end. A piece of a
        // row is cut from this very input, so that row is a position with an offset after it.
        position = unsafe {
            let offset = |n, whole| offsets.map_or(whole, |offsets| offsets.get(n));
            let first = offset(position, 0);
            start.map_or(first, |start| {
                coordinates.lower_bound(first..offset(position + 1, level.positions.end), start)
            })
        };
    }
    position - levels[levels.len() - 1].positions.start
}
