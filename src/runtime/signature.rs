//! What a kernel is called with: an array of words. Lowering lists the words that the code reads, and
//! each call supplies exactly those, in that order.

use super::scratch::Part;
use crate::ir::ids::{InputId, LoopId, LoopSet};
use crate::semiring::element::ElementBytes;
use crate::semiring::formula::Kind;
use crate::tensor::slices::SliceWord;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parameter {
    Extent(LoopId),
    /// The range of a loop that is shared between threads.
    From(LoopId),
    To(LoopId),
    /// The address of the semiring's zero.
    Zero,
    /// The address of an element that may be overwritten.
    Spare,
    /// The values of the input with this number.
    Values(InputId),
    /// How many values an input's last dense levels have under one position.
    Block(InputId),
    /// These six take an input's number and then a level's depth.
    Offsets(InputId, usize),
    Coordinates(InputId, usize),
    FirstPosition(InputId, usize),
    Positions(InputId, usize),
    Stride(InputId, usize),
    Word(InputId, usize, usize),
    Sliced(InputId, SliceWord),
    /// The `Sink` of a target that is appended to, or else its values.
    Output,
    /// The positions of a kept pattern that the loops' ranges have.
    FirstKept,
    EndOfKept,
    /// Whether the target is so large that it is better written past the cache.
    Streams,
    /// The stride of a dense target's level.
    OutputStride(usize),
    /// The address of the `Tail` of a sparse target's level.
    Tail(usize),
    /// Whether a sparse target's dense blocks must be filled with zero before they are written.
    FillsBlocks,
    Scratch(usize, Part),
    Table(usize),
    Panel(usize),
    Selection,
    /// The addresses of the runtime's functions.
    GrowSink,
    ListFlags,
    FindInTable,
    SortTable,
    Offer,
    FinishSelection,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Signature {
    pub(crate) parameters: Vec<Parameter>,
    /// The index of each scratch, the first that its sums are over if it holds any, and its elements' zero.
    pub(crate) scratch: Vec<(LoopId, Option<LoopId>, ElementBytes)>,
    /// The width of each table's keys, and its elements' zero.
    pub(crate) tables: Vec<(usize, ElementBytes)>,
    /// Memory that a kernel may leave anything in, such as a panel: its bytes for one coordinate of each of some loops, and those loops.
    pub(crate) panels: Vec<(usize, LoopSet)>,
    /// The kind of the values that it selects the largest of, if it does.
    pub(crate) selected: Option<Kind>,
    /// The target's loops that may skip coordinates, and so leave part of it unwritten.
    pub(crate) skips: LoopSet,
}

impl Signature {
    #[inline]
    pub(crate) fn has_workspaces(&self) -> bool {
        !(self.scratch.is_empty()
            && self.tables.is_empty()
            && self.panels.is_empty()
            && self.selected.is_none())
    }
}
