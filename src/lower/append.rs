//! A sparse result, written in order and in one pass.
//!
//! The length of a level moves past a coordinate only if its child wrote something.

use super::destination::{Below, Dense, Destination};
use super::parameters::Parameters;
use crate::ir::ids::LoopId;
use crate::ir::nest::Nest;
use crate::ir::term::Op;
use crate::runtime::signature::Parameter;
use crate::runtime::sink::Tail;
use crate::stream::Stream;
use crate::stream::emit::append_buffer::AppendBuffer;
use crate::stream::emit::array::index_kind;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::tensor::storage::Encoding;
use crate::tensor::view::Width;
use llvm_codegen::{Kind, Value, Variable};
use std::cell::Cell;
use std::mem::offset_of;
use std::rc::Rc;

#[derive(Clone)]
pub(super) struct Append<'a> {
    nest: &'a Nest,
    parameters: &'a Parameters,
    /// Of each level up to the last compressed one.
    lengths: Rc<[Variable]>,
    depth: usize,
    /// The addresses of this level's coordinates and of what is below them, since it last grew.
    arrays: Cell<[Value; 2]>,
    /// Whether the entries come from a workspace, and so all at once.
    bursts: Cell<bool>,
    /// Once the last level is descended: the coordinates of the entries to come.
    at: Option<At>,
}

impl<'a> Append<'a> {
    pub(super) fn new(f: &Context, nest: &'a Nest, parameters: &'a Parameters) -> Self {
        let lengths = (0..nest.store.ordered_levels()).map(|_| f.variable(f.int(0))).collect();
        Self {
            nest,
            parameters,
            lengths,
            depth: 0,
            arrays: Cell::new([f.zero_address; 2]),
            bursts: Cell::new(false),
            at: None,
        }
    }

    pub(super) fn finish(&self, f: &Context) {
        for (depth, &length) in self.lengths.iter().enumerate() {
            f.store(self.field(f, depth, offset_of!(Tail, len)), f.get(length));
        }
    }

    fn field(&self, f: &Context, depth: usize, offset: usize) -> Value {
        f.offset(self.parameters.address(Parameter::Tail(depth)), offset as i64, 1)
    }

    /// The widths of a compressed level's offsets and coordinates.
    fn widths(&self, depth: usize) -> Option<(Width, Width)> {
        match self.nest.store.levels.get(depth)?.1 {
            Encoding::Compressed { offsets, coordinates } => Some((offsets, coordinates)),
            _ => None,
        }
    }

    fn is_leaf(&self) -> bool {
        self.depth + 1 == self.nest.store.levels.len()
    }

    /// Whether room is made for a whole fibre at once, and not for each entry. Dense blocks are too
    /// large for that, and a user's level or a region has no bound but its extent.
    fn reserves_fibres(&self) -> bool {
        let mut levels = self.nest.inputs.values().flat_map(|input| &input.levels);
        self.widths(self.depth).is_some()
            && (self.is_leaf() || self.widths(self.depth + 1).is_some())
            && levels.all(|level| level.is_counted())
            && !self.nest.body.any(&|term| matches!(term.op, Op::Region(_)))
    }

    fn strip_width(&self, f: &Context) -> i64 {
        f.plan(self.nest.store.levels[self.depth].0).strip_width() as i64
    }

    fn length(&self, f: &Context) -> Value {
        f.get(self.lengths[self.depth])
    }

    fn load_arrays(&self, f: &Context) {
        let offsets = [offset_of!(Tail, coordinates), offset_of!(Tail, below)];
        self.arrays.set(offsets.map(|n| f.load(Kind::Pointer, self.field(f, self.depth, n))));
    }

    fn reserve(&self, f: &Context, more: Value) {
        let needed = f.add(self.length(f), more);
        let capacity = f.load(Kind::I64, self.field(f, self.depth, offset_of!(Tail, capacity)));
        f.if_rarely(f.less(capacity, needed), || {
            let [grow, sink] =
                [Parameter::GrowSink, Parameter::Output].map(|p| self.parameters.address(p));
            let grown = f.call(grow, &[sink, f.int(self.depth as i64), needed], Kind::U8);
            f.fail_if(f.equal(grown, 0));
        });
        self.load_arrays(f);
    }

    /// This level, which is compressed. Unless it is the last, only its coordinates are a list's.
    fn list(&self) -> Option<AppendBuffer> {
        let ([coordinates, values], length) = (self.arrays.get(), self.lengths[self.depth]);
        Some(AppendBuffer { coordinates, width: self.widths(self.depth)?.1, values, length })
    }

    fn child(&self) -> Self {
        Self { depth: self.depth + 1, at: None, ..self.clone() }
    }

    /// Fills the next compressed level under `position`, and says whether that wrote anything.
    fn fill_fibre(&self, f: &Context, position: Value, width: Width, fill: Below) -> Value {
        let child = self.child();
        let before = child.length(f);
        fill(&child);
        let offset = f.offset(self.arrays.get()[1], f.add(position, 1), width.bytes());
        f.store(offset, f.cast(child.length(f), index_kind(width)));
        f.less(before, child.length(f))
    }
}

impl Destination for Append<'_> {
    fn begin(&self, f: &Context, stream: &Stream) {
        let coordinates = stream.counted().and_then(|positions| positions.coordinates);
        self.bursts.set(coordinates.is_some_and(|array| !array.constant));
        if self.reserves_fibres() {
            // The last coordinate may turn out to be absent, and the last strip is stored whole.
            self.reserve(f, f.add(stream.bound(f), self.strip_width(f)));
        } else {
            self.load_arrays(f);
        }
    }

    fn descend(&self, f: &Context, _: LoopId, at: &At, fill: Below) {
        let next = self.widths(self.depth + 1);
        if self.list().is_some() && !self.reserves_fibres() {
            self.reserve(f, f.int(self.strip_width(f)));
        }
        if self.is_leaf() {
            return fill(&Self { at: Some(at.clone()), ..self.clone() });
        }
        if let (None, Some((width, _))) = (self.list(), next) {
            let row = f.sub(at.single(f), f.window(self.nest.store.levels[0].0).from);
            self.fill_fibre(f, row, width, fill);
            return;
        }
        let Some(list) = self.list() else { return f.fault("a dense level followed another") };
        list.store_coordinates(f, at);
        let wrote = match next {
            Some((width, _)) => self.fill_fibre(f, self.length(f), width, fill),
            None => {
                let block = (list.values, &At::One(self.length(f)));
                Dense::fill_block(f, self.nest, self.parameters, block, fill)
            }
        };
        list.lengthen(f, wrote);
    }

    fn put(&self, f: &Context, entry: &Entry) {
        let (Some(at), Some(list)) = (&self.at, self.list()) else {
            return f.fault("an entry came before its coordinate");
        };
        if self.bursts.get() {
            list.write_ahead(f);
        }
        list.push(f, at, entry);
    }
}
