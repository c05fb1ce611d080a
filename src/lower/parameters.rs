//! What a kernel is called with. Lowering asks for each word as it needs it, and the engine supplies
//! those that were asked for.

use crate::runtime::scratch::Part;
use crate::stream::ranks::{Index, Ranks};
use llvm_codegen::{Function, Kind, Value};
use std::cell::RefCell;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parameter {
    Extent(Index),
    /// The range of a loop that is shared between threads.
    From(Index),
    To(Index),
    /// The address of the semiring's zero.
    Zero,
    /// The address of an element that may be overwritten.
    Spare,
    /// Of the input with this number.
    Values(usize),
    Block(usize),
    /// Of an input, and then of its level.
    Offsets(usize, usize),
    Coordinates(usize, usize),
    FirstPosition(usize, usize),
    Positions(usize, usize),
    Stride(usize, usize),
    Word(usize, usize, usize),
    /// The `Sink` of a target that is appended to, or else its values.
    Output,
    /// The positions of a kept pattern that the loops' ranges have.
    FirstKept,
    EndOfKept,
    /// Whether the target is so large that it is better written past the cache.
    Streams,
    /// Of a dense target's level.
    OutputStride(usize),
    /// Of a sparse target's level.
    Tail(usize),
    /// Whether a sparse target's dense blocks must be filled with zero before they are written.
    FillsBlocks,
    Scratch(usize, Part),
    Table(usize),
    /// The addresses of the runtime's functions.
    GrowSink,
    ListFlags,
    FindInTable,
    SortTable,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Signature {
    pub(crate) parameters: Vec<Parameter>,
    /// The index of each scratch and, if it holds sums, the first that they are over.
    pub(crate) scratch: Vec<(Index, Option<Index>)>,
    /// The width of each table's keys.
    pub(crate) tables: Vec<usize>,
    /// The target's loops that may skip coordinates, and so leave part of it unwritten.
    pub(crate) skips: Ranks,
}

pub(super) struct Parameters {
    function: Rc<Function>,
    signature: RefCell<Signature>,
    values: RefCell<Vec<Value>>,
}

impl Parameters {
    pub(super) fn new(function: Rc<Function>) -> Self {
        Self { function, signature: RefCell::default(), values: RefCell::default() }
    }

    pub(super) fn number(&self, parameter: Parameter) -> Value {
        self.load(parameter, Kind::I64)
    }

    pub(super) fn address(&self, parameter: Parameter) -> Value {
        self.load(parameter, Kind::Pointer)
    }

    pub(super) fn flag(&self, parameter: Parameter) -> Value {
        let number = self.number(parameter);
        self.function.in_prologue(|| self.function.cast(number, Kind::Bool))
    }

    pub(super) fn has(&self, parameter: Parameter) -> bool {
        self.signature.borrow().parameters.contains(&parameter)
    }

    pub(super) fn new_scratch(&self, index: Index, summed: Option<Index>) -> usize {
        let scratch = &mut self.signature.borrow_mut().scratch;
        scratch.push((index, summed));
        scratch.len() - 1
    }

    pub(super) fn new_table(&self, width: usize) -> usize {
        let tables = &mut self.signature.borrow_mut().tables;
        tables.push(width);
        tables.len() - 1
    }

    pub(super) fn signature(&self, skips: Ranks) -> Signature {
        Signature { skips, ..self.signature.take() }
    }

    fn load(&self, parameter: Parameter, kind: Kind) -> Value {
        let (f, mut values) = (&self.function, self.values.borrow_mut());
        let parameters = &mut self.signature.borrow_mut().parameters;
        let n = parameters.iter().position(|&known| known == parameter).unwrap_or(values.len());
        if n == values.len() {
            parameters.push(parameter);
            values
                .push(f.in_prologue(|| f.load_constant(kind, f.offset(f.argument(), n as i64, 8))));
        }
        values[n]
    }
}
