//! One call of a kernel on one thread: its arguments, its scratch memory and its output.
//!
//! This is where Rust vouches for the generated code. The inputs have the formats of the nest, as
//! both come from equal keys; each view upholds its invariants, or the kernel checks it; and each
//! extent has been checked against every tensor that has it.

use super::cancellation::{Cancellation, check_cancelled};
use super::cells::Cells;
use super::code::{Code, Variant};
use super::flags::list_flags;
use super::resources::{Resources, Workspaces};
use super::scratch::Scratch;
use super::selection::Selection;
use super::signature::Parameter;
use super::sink::Sink;
use super::table::Table;
use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::nest::{Loop, Nest};
use crate::plan::stages::Launch;
use crate::semiring::element::ElementBytes;
use crate::tensor::buffer::Buffer;
use crate::tensor::storage::Storage;
use crate::tensor::view::{LevelData, View};
use crate::{Error, Result};
use std::ops::Range;
use std::sync::Arc;

/// About what the planner charges for each term that goes through a workspace.
const WORK_PER_TERM: f64 = 12.0;
/// Fetching a panel costs little beside running this many rows over it.
const ROWS_PER_PANEL: usize = 256;

/// A range of the outermost loop or, within one huge row, a range of the loop along it.
#[derive(Clone)]
pub(super) struct Chunk {
    pub(super) rows: Range<usize>,
    pub(super) columns: Option<Range<usize>>,
    /// The positions that it writes, if the result keeps an input's pattern.
    pub(super) kept: Range<usize>,
}

impl Chunk {
    pub(super) fn range(&self, index: LoopId) -> &Range<usize> {
        self.columns.as_ref().filter(|_| index != LoopId::OUTERMOST).unwrap_or(&self.rows)
    }
}

impl From<Range<usize>> for Chunk {
    fn from(rows: Range<usize>) -> Self {
        Self { rows, columns: None, kept: 0..0 }
    }
}

/// A kernel with the inputs and extents of one call.
#[derive(Clone, Copy)]
pub(crate) struct Call<'a, 'v> {
    pub(crate) resources: &'a Resources,
    pub(crate) cancellation: Option<&'a Cancellation>,
    pub(crate) launch: &'a Launch,
    pub(crate) code: &'a dyn Code,
    pub(crate) inputs: &'a [&'v View<'v>],
    /// By index of the statement.
    pub(crate) extents: &'a [usize],
    pub(crate) zero: &'a ElementBytes,
}

impl Call<'_, '_> {
    /// The call that runs a chunk, which takes other code if that is a piece of a row.
    pub(super) fn for_chunk(&self, chunk: &Chunk) -> Result<Self> {
        let Some(along) = self.launch.along_rows.filter(|_| chunk.columns.is_some()) else {
            return Ok(*self);
        };
        let nest = || Arc::new(Nest::clone(&self.launch.nest).within_a_row(along));
        Ok(Self { code: self.code.variant(Variant::PieceOfRow, &nest)?, ..*self })
    }

    #[inline]
    pub(super) fn extent(&self, index: LoopId) -> usize {
        self.launch.origins[index].map_or(1, |index| self.extents[index])
    }

    /// Whether the kernel may leave some coordinates of these levels unwritten, or adds to them.
    #[inline]
    pub(super) fn skips(&self, depths: Range<usize>) -> bool {
        let target = &self.launch.nest.store;
        let adds =
            if depths.end == target.levels.len() { target.scattered } else { LoopSet::EMPTY };
        let loops = adds | LoopSet::of(target.levels[depths].iter().map(|level| &level.0));
        !(self.code.signature().skips & loops).is_empty()
    }

    /// Whether the kernel can run a range of its outermost loop.
    #[inline]
    pub(super) fn is_divisible(&self) -> bool {
        self.launch.nest.loops.values().next().is_some_and(|outermost| outermost.ranged)
    }

    /// Into how many ranges the kernel can be cut before the work that each repeats matters.
    #[inline]
    pub(super) fn most_chunks(&self) -> usize {
        let is_around = |plan: &Loop| plan.split.is_some_and(|own| own.around == LoopId::OUTERMOST);
        match self.launch.has_preamble {
            true => 1,
            false if self.launch.nest.loops.values().any(is_around) => {
                (self.extent(LoopId::OUTERMOST) / ROWS_PER_PANEL).max(1)
            }
            false => usize::MAX,
        }
    }

    /// The nearest coordinate of the outermost loop at which a range may start or end.
    pub(super) fn nearest_cut(&self, row: usize) -> usize {
        let slices = self.launch.nest.slicing().and_then(|own| self.inputs[own.input.0].slices);
        slices.map_or(row, |slices| slices.nearest_cut(row))
    }

    /// Whether a range of the outermost loop is one of the result's first level.
    #[inline]
    pub(super) fn has_rows(&self) -> bool {
        let first = self.launch.nest.store.levels.first();
        self.is_divisible() && first.is_some_and(|level| level.0 == LoopId::OUTERMOST)
    }

    /// The chunk that is all of the kernel.
    #[inline]
    pub(super) fn whole(&self) -> Chunk {
        (0..if self.launch.origins.len() == 0 { 0 } else { self.extent(LoopId::OUTERMOST) }).into()
    }
}

/// Runs a chunk into dense cells.
#[inline]
pub(super) fn run_dense(
    call: &Call,
    workspaces: &mut Workspaces,
    chunk: &Chunk,
    cells: &Cells,
) -> Result<()> {
    invoke(call, workspaces, chunk, cells, std::ptr::null_mut())
}

/// Runs a chunk into a sparse storage, which then has only those rows.
pub(super) fn run_sparse(
    call: &Call,
    workspaces: &mut Workspaces,
    chunk: &Chunk,
    storage: &mut Storage,
    guesses: &[usize],
) -> Result<()> {
    let rows = if call.has_rows() { chunk.rows.len() } else { storage.levels[0].extent };
    let mut blocks =
        Cells::of_blocks(storage, guesses[call.launch.nest.store.ordered_levels() - 1]);
    let mut sink = Sink::new(storage, rows, guesses, call.resources.memory_limit)?;
    if call.skips(0..1) {
        sink.clear_rows();
    }
    let address = &raw mut sink;
    blocks.values = address.cast();
    invoke(call, workspaces, chunk, &blocks, address)
        .map_err(|error| sink.error.take().unwrap_or(error))?;
    // SAFETY: the kernel ran to its end.
    unsafe { sink.finish(call.skips(0..1)) }
}

fn invoke(
    call: &Call,
    workspaces: &mut Workspaces,
    chunk: &Chunk,
    output: &Cells,
    sink: *mut Sink,
) -> Result<()> {
    check_cancelled(call.cancellation)?;
    let signature = call.code.signature();
    if signature.has_workspaces() {
        prepare_workspaces(call, workspaces)?;
    }
    let Workspaces { words, spare, scratch, tables, panels, selection } = workspaces;
    let fills = || call.skips(call.launch.nest.store.ordered_levels()..output.axes.len());
    words.clear();
    words.extend(signature.parameters.iter().map(|&parameter| match parameter {
        Parameter::Extent(index) => call.extent(index),
        Parameter::From(index) => chunk.range(index).start,
        Parameter::To(index) => chunk.range(index).end,
        Parameter::Zero => call.zero.bytes.as_ptr() as usize,
        Parameter::Spare => spare.as_mut_ptr() as usize,
        Parameter::Values(n) => call.inputs[n.0].values as usize,
        Parameter::Block(n) => {
            let dense = call.inputs[n.0].levels.iter().rev().take_while(|level| level.is_dense());
            dense.fold(1, |block: usize, level| block.wrapping_mul(level.extent))
        }
        Parameter::FirstPosition(n, depth) => call.inputs[n.0].levels[depth].positions.start,
        Parameter::Positions(n, depth) => call.inputs[n.0].levels[depth].positions.end,
        Parameter::Offsets(n, depth)
        | Parameter::Coordinates(n, depth)
        | Parameter::Stride(n, depth)
        | Parameter::Word(n, depth, _) => {
            level_word(call.inputs[n.0].levels[depth].data, parameter)
        }
        Parameter::Sliced(n, word) => {
            call.inputs[n.0].slices.map_or(0, |slices| slices.words()[word as usize])
        }
        Parameter::Output => output.values as usize,
        Parameter::FirstKept => chunk.kept.start,
        Parameter::EndOfKept => chunk.kept.end,
        // Cells that were just filled are in the cache already.
        Parameter::Streams => usize::from(
            output.count().saturating_mul(call.zero.size) > call.resources.streamed_bytes()
                && !fills(),
        ),
        Parameter::OutputStride(depth) => output.axes[depth].1 as usize,
        // SAFETY: only a sparse target has tails, and it comes with a live sink.
        Parameter::Tail(depth) => (unsafe { Sink::tail(sink, depth) }) as usize,
        Parameter::FillsBlocks => usize::from(fills()),
        Parameter::Scratch(n, part) => scratch[n].address(part) as usize,
        Parameter::Table(n) => tables.as_mut_ptr().wrapping_add(n) as usize,
        Parameter::Panel(n) => panels[n].as_mut_ptr() as usize,
        Parameter::Selection => &raw mut *selection as usize,
        Parameter::Offer => Selection::offer as *const () as usize,
        Parameter::FinishSelection => Selection::finish as *const () as usize,
        Parameter::GrowSink => Sink::grow as *const () as usize,
        Parameter::ListFlags => list_flags() as *const () as usize,
        Parameter::FindInTable => Table::find as *const () as usize,
        Parameter::SortTable => Table::sort as *const () as usize,
    }));
    // SAFETY: each word is what the kernel asked for there; see the top of this file.
    if unsafe { call.code.run(words) } {
        return Ok(());
    }
    // A kernel that stops early leaves its workspaces dirty.
    let Workspaces { tables, selection, .. } = std::mem::take(workspaces);
    let cause = tables.into_iter().find_map(|table| table.error).or(selection.error);
    Err(cause.unwrap_or(Error::OutOfMemory { bytes: 0 }))
}

pub(super) fn prepare_workspaces(call: &Call, workspaces: &mut Workspaces) -> Result<()> {
    let (signature, limit) = (call.code.signature(), call.resources.memory_limit);
    workspaces
        .scratch
        .resize_with(workspaces.scratch.len().max(signature.scratch.len()), Scratch::new);
    workspaces.tables.resize_with(workspaces.tables.len().max(signature.tables.len()), Table::new);
    for (table, (width, zero)) in workspaces.tables.iter_mut().zip(&signature.tables) {
        table.prepare(*width, zero, limit);
    }
    let count = workspaces.panels.len().max(signature.panels.len());
    workspaces.panels.resize_with(count, || Buffer::new(1, 8).on_cache_line());
    for (panel, &(bytes, loops)) in workspaces.panels.iter_mut().zip(&signature.panels) {
        panel.reserve(
            loops.iter().fold(bytes, |bytes, index| bytes.saturating_mul(call.extent(index))),
        )?;
    }
    signature.selected.inspect(|&kind| workspaces.selection.prepare(kind, limit));
    let mut scratch = workspaces.scratch.iter_mut().zip(&signature.scratch);
    let prepared = scratch.try_for_each(|(scratch, &(index, summed, ref zero))| {
        let fills = |summed: LoopId| {
            (0..summed.0).map(|outer| call.extent(LoopId(outer)) as f64).product::<f64>()
        };
        let terms = summed.map(|summed| call.launch.work / WORK_PER_TERM / fills(summed));
        scratch.prepare(call.extent(index), zero, terms, limit)
    });
    prepared.inspect_err(|_| *workspaces = Workspaces::default())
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
