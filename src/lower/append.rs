//! A sparse result, written in order and in one pass.
//!
//! A coordinate is stored whether or not it has an entry, and the length moves past it only if it
//! has. So a parent appears only if its child wrote something, and there is no branch to mispredict.

use super::destination::{Dense, Destination, Fill};
use super::parameters::{Parameter, Parameters};
use crate::plan::step::Step;
use crate::runtime::sink::Tail;
use crate::stream::Stream;
use crate::stream::array::{READ_AHEAD, index_kind};
use crate::stream::context::Context;
use crate::stream::element::Entry;
use crate::stream::lanes::{At, Strip};
use crate::stream::place::Place;
use crate::stream::ranks::Index;
use crate::tensor::storage::Encoding;
use crate::tensor::view::Width;
use llvm_codegen::{Kind, Value, Variable};
use std::cell::Cell;
use std::mem::offset_of;
use std::rc::Rc;

#[derive(Clone)]
pub(super) struct Append<'a> {
    step: &'a Step,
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
    pub(super) fn new(f: &Context, step: &'a Step, parameters: &'a Parameters) -> Self {
        let lengths = (0..step.output.ordered_levels()).map(|_| f.variable(f.int(0))).collect();
        Self {
            step,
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
        match self.step.output.levels.get(depth)?.1 {
            Encoding::Compressed { offsets, coordinates } => Some((offsets, coordinates)),
            _ => None,
        }
    }

    fn is_leaf(&self) -> bool {
        self.depth + 1 == self.step.output.levels.len()
    }

    fn length(&self, f: &Context) -> Value {
        f.get(self.lengths[self.depth])
    }

    fn lengthen(&self, f: &Context, count: Value) {
        f.set(self.lengths[self.depth], f.add(self.length(f), f.cast(count, Kind::I64)));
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

    /// Stores one coordinate, or a strip of them, at the level's end.
    fn store_coordinates(&self, f: &Context, at: &At) {
        let Some((_, width)) = self.widths(self.depth) else { return };
        let address = f.offset(self.arrays.get()[0], self.length(f), width.bytes());
        let coordinates = at.value(f, index_kind(width));
        match f.strip().filter(|_| !coordinates.ty().is_scalar()) {
            Some(strip) => strip.store(f, address, coordinates),
            None => f.store(address, coordinates),
        }
    }

    fn child(&self) -> Self {
        Self { depth: self.depth + 1, at: None, ..self.clone() }
    }

    /// Fills the next compressed level under `position`, and says whether that wrote anything.
    fn fill_fibre(&self, f: &Context, position: Value, width: Width, fill: Fill) -> Value {
        let child = self.child();
        let before = child.length(f);
        fill(&child);
        let offset = f.offset(self.arrays.get()[1], f.add(position, 1), width.bytes());
        f.store(offset, f.cast(child.length(f), index_kind(width)));
        f.less(before, child.length(f))
    }

    /// Asks for the lines that are about to be written, as a store that misses holds up all others.
    fn write_ahead(&self, f: &Context) {
        let (ahead, [coordinates, values]) = (f.add(self.length(f), READ_AHEAD), self.arrays.get());
        if let Some((_, width)) = self.widths(self.depth) {
            f.prefetch(f.offset(coordinates, ahead, width.bytes()));
        }
        f.prefetch(f.offset(values, ahead, f.layout.size()));
    }

    fn store_entries(&self, f: &Context, at: &At, position: At, value: &[Value]) {
        self.store_coordinates(f, at);
        Place::new(self.step.layout, self.arrays.get()[1], Vec::new())
            .nth(f, &position)
            .store(f, value);
    }
}

impl Destination for Append<'_> {
    fn begin(&self, f: &Context, stream: &Stream) {
        let has_fibres = self.widths(self.depth).is_some() && self.widths(self.depth + 1).is_some();
        if !(self.is_leaf() || has_fibres) {
            return self.load_arrays(f);
        }
        let coordinates = stream.counted().and_then(|positions| positions.coordinates);
        self.bursts.set(coordinates.is_some_and(|array| !array.constant));
        // The last coordinate may turn out to be absent, and the last strip is stored whole.
        let vectors = f.plan(self.step.output.levels[self.depth].0).vectors;
        let slack = vectors.map_or(1, |vectors| vectors.lanes * vectors.registers);
        self.reserve(f, f.add(stream.bound(f), slack as i64));
    }

    fn descend(&self, f: &Context, _: Index, at: &At, fill: Fill) {
        let next = self.widths(self.depth + 1);
        if self.is_leaf() {
            return fill(&Self { at: Some(at.clone()), ..self.clone() });
        }
        if let (None, Some((width, _))) = (self.widths(self.depth), next) {
            let row = f.sub(at.single(f), f.window(self.step.output.levels[0].0).from);
            self.fill_fibre(f, row, width, fill);
            return;
        }
        if next.is_none() {
            // Blocks are large, so room is not made for those that may be absent.
            self.reserve(f, f.int(1));
        }
        self.store_coordinates(f, at);
        let wrote = match next {
            Some((width, _)) => self.fill_fibre(f, self.length(f), width, fill),
            None => {
                let block = (self.arrays.get()[1], &At::One(self.length(f)));
                Dense::fill_block(f, self.step, self.parameters, block, fill)
            }
        };
        self.lengthen(f, wrote);
    }

    fn put(&self, f: &Context, entry: &Entry) {
        let Some(at) = &self.at else { return f.fault("an entry came before its coordinate") };
        let value = entry.value(f);
        match f.strip() {
            None => {
                self.store_entries(f, at, At::One(self.length(f)), &value);
                self.lengthen(f, entry.present);
            }
            Some(strip) if entry.present.ty().is_scalar() => {
                if self.bursts.get() {
                    self.write_ahead(f);
                }
                let whole = Strip::new(f, strip.shape, strip.count, 0);
                f.in_strip(whole, || self.store_entries(f, at, At::Run(self.length(f)), &value));
                self.lengthen(f, f.select(entry.present, strip.count, 0));
            }
            Some(strip) => (0..strip.shape.width()).for_each(|n| {
                let lane: Vec<_> = value.iter().map(|&field| f.lane(field, n)).collect();
                self.store_entries(f, &At::One(at.lane(f, n)), At::One(self.length(f)), &lane);
                self.lengthen(f, f.and(f.lane(entry.present, n), strip.is_live(f, n)));
            }),
        }
    }
}
