//! One call of a kernel on one thread: its arguments, its scratch memory and its output.
//!
//! This is where Rust vouches for the generated code. The inputs have the formats of the step, as
//! both come from equal keys; each view upholds its invariants, or the kernel checks it; and each extent has been checked
//! against every tensor that has it.

use super::Shared;
use super::cache::{Compiled, Entry};
use super::cells::Cells;
use super::ranges::Part;
use crate::lower::parameters::Parameter;
use crate::plan::Launch;
use crate::plan::step::Step;
use crate::runtime::flags::list_flags;
use crate::runtime::scratch::Scratch;
use crate::runtime::sink::Sink;
use crate::runtime::table::Table;
use crate::runtime::{ElementBytes, STREAMED_BYTES};
use crate::stream::ranks::{Index, ranks};
use crate::tensor::storage::Storage;
use crate::tensor::view::{LevelData, View};
use crate::{Error, Result};
use std::ops::Range;

/// About what the planner charges for each term that goes through a workspace.
const WORK_PER_TERM: f64 = 12.0;

/// What one thread's kernels work in.
#[derive(Default)]
pub(super) struct Worker {
    /// The arguments of the last call.
    pub(super) words: Vec<usize>,
    spare: [u64; 10],
    scratch: Vec<Scratch>,
    tables: Vec<Table>,
}

impl Worker {
    pub(super) fn bytes(&self) -> usize {
        self.scratch.iter().map(Scratch::bytes).chain(self.tables.iter().map(Table::bytes)).sum()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Call<'a, 'v> {
    pub(super) engine: &'a Shared,
    pub(super) launch: &'a Launch,
    pub(super) entry: &'a Entry,
    pub(super) compiled: &'a Compiled,
    pub(super) inputs: &'a [&'v View<'v>],
    /// By origin.
    pub(super) extents: &'a [usize],
    pub(super) zero: &'a ElementBytes,
}

impl Call<'_, '_> {
    /// The call that runs a part, which takes other code if that is a piece of a row.
    pub(super) fn for_part(&self, part: &Part) -> Result<Self> {
        let Some(split) = self.launch.split.filter(|_| part.columns.is_some()) else {
            return Ok(*self);
        };
        let step = || Step::clone(&self.launch.step).split_at(split);
        Ok(Self { compiled: self.entry.split.compiled(step, &self.engine.target)?, ..*self })
    }

    #[inline]
    pub(super) fn extent(&self, rank: Index) -> usize {
        self.launch.origins[rank].map_or(1, |index| self.extents[index])
    }

    /// Whether the kernel may leave some coordinates of these levels unwritten, or adds to them.
    #[inline]
    pub(super) fn skips(&self, depths: Range<usize>) -> bool {
        let target = &self.launch.step.output;
        let adds = if depths.end == target.levels.len() { target.scattered } else { 0 };
        self.compiled.signature.skips
            & (adds | ranks(target.levels[depths].iter().map(|level| &level.0)))
            != 0
    }

    /// Runs a part into dense cells.
    #[inline]
    pub(super) fn run_dense(&self, worker: &mut Worker, part: &Part, cells: &Cells) -> Result<()> {
        self.invoke(worker, part, cells, std::ptr::null_mut())
    }

    /// Runs a part into a sparse storage, which then has only those rows.
    pub(super) fn run_sparse(
        &self,
        worker: &mut Worker,
        part: &Part,
        storage: &mut Storage,
        guesses: &[usize],
    ) -> Result<()> {
        let rows = if self.launch.step.loops[0].ranged {
            part.rows.len()
        } else {
            storage.levels[0].extent
        };
        let mut blocks =
            Cells::of_blocks(storage, guesses[self.launch.step.output.ordered_levels() - 1]);
        let mut sink = Sink::new(storage, rows, guesses, self.engine.memory_limit)?;
        if self.skips(0..1) {
            sink.clear_rows();
        }
        let address = &raw mut sink;
        blocks.values = address.cast();
        self.invoke(worker, part, &blocks, address)
            .map_err(|error| sink.error.take().unwrap_or(error))?;
        // SAFETY: the kernel ran to its end.
        unsafe { sink.finish(self.skips(0..1)) }
    }

    fn invoke(
        &self,
        worker: &mut Worker,
        part: &Part,
        output: &Cells,
        sink: *mut Sink,
    ) -> Result<()> {
        let signature = &self.compiled.signature;
        if !(signature.scratch.is_empty() && signature.tables.is_empty()) {
            self.prepare_workspaces(worker)?;
        }
        let Worker { words, spare, scratch, tables } = worker;
        let fills = || self.skips(self.launch.step.output.ordered_levels()..output.axes.len());
        words.clear();
        words.extend(signature.parameters.iter().map(|&parameter| match parameter {
            Parameter::Extent(rank) => self.extent(rank),
            Parameter::From(rank) => part.range(rank).start,
            Parameter::To(rank) => part.range(rank).end,
            Parameter::Zero => self.zero.bytes.as_ptr() as usize,
            Parameter::Spare => spare.as_mut_ptr() as usize,
            Parameter::Values(n) => self.inputs[n].values as usize,
            Parameter::Block(n) => {
                let dense = self.inputs[n].levels.iter().rev().take_while(|level| level.is_dense());
                dense.fold(1, |block: usize, level| block.wrapping_mul(level.extent))
            }
            Parameter::FirstPosition(n, depth) => self.inputs[n].levels[depth].positions.start,
            Parameter::Positions(n, depth) => self.inputs[n].levels[depth].positions.end,
            Parameter::Offsets(n, depth)
            | Parameter::Coordinates(n, depth)
            | Parameter::Stride(n, depth)
            | Parameter::Word(n, depth, _) => {
                level_word(self.inputs[n].levels[depth].data, parameter)
            }
            Parameter::Output => output.values as usize,
            Parameter::FirstKept => part.kept.start,
            Parameter::EndOfKept => part.kept.end,
            // Cells that were just filled are in the cache already.
            Parameter::Streams => usize::from(
                output.count().saturating_mul(self.zero.size) > STREAMED_BYTES && !fills(),
            ),
            Parameter::OutputStride(depth) => output.axes[depth].1 as usize,
            // SAFETY: only a sparse target has tails, and it comes with a live sink.
            Parameter::Tail(depth) => (unsafe { Sink::tail(sink, depth) }) as usize,
            Parameter::FillsBlocks => usize::from(fills()),
            Parameter::Scratch(n, part) => scratch[n].address(part) as usize,
            Parameter::Table(n) => tables.as_mut_ptr().wrapping_add(n) as usize,
            Parameter::GrowSink => Sink::grow as *const () as usize,
            Parameter::ListFlags => list_flags() as *const () as usize,
            Parameter::FindInTable => Table::find as *const () as usize,
            Parameter::SortTable => Table::sort as *const () as usize,
        }));
        // SAFETY: each word is what the kernel asked for there; see the top of this file.
        if unsafe { self.compiled.code.call(words.as_mut_ptr().cast()) } {
            return Ok(());
        }
        // A kernel that stops early leaves its workspaces dirty.
        let cause = std::mem::take(worker).tables.into_iter().find_map(|table| table.error);
        Err(cause.unwrap_or(Error::OutOfMemory { bytes: 0 }))
    }

    pub(super) fn prepare_workspaces(&self, worker: &mut Worker) -> Result<()> {
        let (signature, limit) = (&self.compiled.signature, self.engine.memory_limit);
        worker.scratch.resize_with(worker.scratch.len().max(signature.scratch.len()), Scratch::new);
        worker.tables.resize_with(worker.tables.len().max(signature.tables.len()), Table::new);
        for (table, &width) in worker.tables.iter_mut().zip(&signature.tables) {
            table.prepare(width, self.zero, limit);
        }
        let mut scratch = worker.scratch.iter_mut().zip(&signature.scratch);
        let prepared = scratch.try_for_each(|(scratch, &(rank, summed))| {
            let fills =
                |summed| (0..summed).map(|outer| self.extent(outer) as f64).product::<f64>();
            let terms = summed.map(|summed| self.launch.work / WORK_PER_TERM / fills(summed));
            scratch.prepare(self.extent(rank), self.zero, terms, limit)
        });
        prepared.inspect_err(|_| *worker = Worker::default())
    }
}

#[inline]
fn level_word(data: LevelData, parameter: Parameter) -> usize {
    match (data, parameter) {
        (LevelData::Dense { stride }, _) => stride as usize,
        (LevelData::Compressed { offsets: Some(offsets), .. }, Parameter::Offsets(..)) => {
            offsets.address as usize
        }
        (LevelData::Compressed { coordinates, .. } | LevelData::Coordinate { coordinates }, _) => {
            coordinates.address as usize
        }
        (LevelData::Custom(level), Parameter::Word(_, _, n)) => level.word(n),
        (LevelData::Custom(_), _) => 0,
    }
}
