//! Elements in memory: addressing by strides, and loads and stores of one element or a strip.

use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::nest::Fit;
use crate::semiring::element::Layout;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::{Element, Entry, machine_kind};
use crate::stream::emit::lanes::{At, Strip, permuted};
use crate::tensor::buffer::CACHE_LINE;
use llvm_codegen::{Kind, Value};
use std::rc::Rc;

/// The hardware fetches the rest of a row that is longer than this.
const PREFETCHED_ELEMENTS: i64 = 256;

/// A dense array of elements, or one of them once each axis is bound.
#[derive(Clone)]
pub(crate) struct Address {
    layout: &'static Layout,
    address: Value,
    /// Each unbound index, and its stride in elements.
    axes: Vec<(LoopId, Value)>,
    /// The coordinates and stride of the axis that is bound to lanes.
    lanes: Option<(At, Value)>,
    /// Likewise for the axis that is bound to the rows of a strip.
    rows: Option<(Rc<[Value]>, Value)>,
    /// Whether nothing writes it while the kernel runs.
    constant: bool,
}

impl Address {
    pub(crate) fn new(layout: &'static Layout, address: Value, axes: Vec<(LoopId, Value)>) -> Self {
        Self { layout, address, axes, lanes: None, rows: None, constant: false }
    }

    pub(crate) fn constant(self) -> Self {
        Self { constant: true, ..self }
    }

    pub(crate) fn indices(&self) -> LoopSet {
        LoopSet::of(self.axes.iter().map(|(index, _)| index))
    }

    /// A repeated index moves along all its axes at once.
    pub(crate) fn bind(&self, f: &Context, index: LoopId, at: &At) -> Self {
        let (bound, axes): (Vec<_>, _) = self.axes.iter().partition(|axis| axis.0 == index);
        let stride = bound.into_iter().map(|(_, stride)| stride).reduce(|a, b| f.add(a, b));
        let rest = Self { axes, ..self.clone() };
        stride.map_or(rest.clone(), |stride| rest.moved(f, at, stride))
    }

    /// The place `at * stride` elements on.
    pub(crate) fn moved(&self, f: &Context, at: &At, stride: Value) -> Self {
        match at {
            At::One(at) => Self { address: self.element_at(f, *at, stride), ..self.clone() },
            At::Rows(rows) => Self { rows: Some((rows.clone(), stride)), ..self.clone() },
            _ => Self { lanes: Some((at.clone(), stride)), ..self.clone() },
        }
    }

    /// The n-th element of a plain array.
    pub(crate) fn nth(&self, f: &Context, n: &At) -> Self {
        self.moved(f, n, f.int(1))
    }

    pub(crate) fn load(&self, f: &Context) -> Element {
        if let Some((row, places)) = self.each_row(f) {
            let (shape, f) = (row.shape, &f.in_strip(row));
            let loaded: Vec<_> =
                places.iter().map(|place| f.splat(place.load(f)[0], shape)).collect();
            let registers = |row: Value| (0..row.ty().registers()).map(move |n| f.register(row, n));
            return vec![f.join(&loaded.into_iter().flat_map(registers).collect::<Vec<_>>())];
        }
        let field = |(kind, offset)| {
            let kind = machine_kind(kind);
            let scalar = |element| match self.constant {
                true => f.load_constant(in_memory(kind), f.offset(element, offset as i64, 1)),
                false => f.load(in_memory(kind), f.offset(element, offset as i64, 1)),
            };
            let loaded = match (f.strip().filter(|_| self.lanes.is_some()), self.run(f)) {
                (None, _) => scalar(self.address),
                (Some(strip), Some(first)) => strip.load(f, in_memory(kind), first, self.constant),
                (Some(strip), None) if let Some((first, picks)) = self.picked(f) => {
                    let run = f.load_constant(strip.shape.register().of(in_memory(kind)), first);
                    let register = |n| permuted(f, run, f.register(picks, n));
                    f.join(&(0..strip.shape.registers()).map(register).collect::<Vec<_>>())
                }
                // Scalar loads beat the hardware's gather.
                (Some(strip), None) => {
                    let lanes = (0..strip.shape.width()).map(|n| scalar(self.lane(f, n)));
                    f.pack(strip.shape.of(in_memory(kind)), &lanes.collect::<Vec<_>>())
                }
            };
            f.cast(loaded, kind)
        };
        self.layout.fields().map(field).collect()
    }

    /// The element if `enabled`, which is a scalar. Otherwise its address is not followed, and the
    /// flag says whether the result is then the semiring's zero.
    pub(crate) fn load_if(&self, f: &Context, enabled: Value) -> (Element, bool) {
        if self.lanes.is_some() || self.rows.is_some() {
            return (f.if_or_zero(enabled, || self.load(f)), false);
        }
        let address = f.select(enabled, self.address, f.zero_address);
        (
            Self { address, ..self.clone() }.load(f),
            self.layout == f.algebra.layout && f.has_own_zero(),
        )
    }

    pub(crate) fn store(&self, f: &Context, element: &[Value]) {
        if let Some((row, places)) = self.each_row(f) {
            let (count, all) = (row.masks.len(), row.with_rows(places.len()).shape);
            let all = f.splat(element[0], all);
            for (r, place) in places.iter().enumerate() {
                let own: Vec<_> = (0..count).map(|n| f.register(all, r * count + n)).collect();
                place.store(&f.in_strip(row.clone()), &[f.join(&own)]);
            }
            return;
        }
        let stored: Vec<_> = element.iter().map(|&v| f.cast(v, in_memory(v.kind()))).collect();
        let scalars = |address, lane| {
            for ((_, offset), &value) in self.layout.fields().zip(&stored) {
                f.store(f.offset(address, offset as i64, 1), f.lane(value, lane));
            }
        };
        match (f.strip().filter(|_| self.lanes.is_some()), self.run(f)) {
            (None, _) => scalars(self.address, 0),
            (Some(strip), Some(first)) => strip.store(f, first, stored[0]),
            // Idle lanes store to a spare element, which takes no branch.
            (Some(strip), None) => (0..strip.shape.width()).for_each(|n| {
                scalars(f.select(strip.is_live(f, n), self.lane(f, n), f.spare_address), n)
            }),
        }
    }

    /// Adds an entry to the element. Stored coordinates take turns, as an unchecked fibre may repeat one.
    pub(crate) fn add(&self, f: &Context, entry: &Entry) {
        let (Some(strip), Some((At::Each(..), _))) = (f.strip(), &self.lanes) else {
            return self.store(f, &entry.added_to(f, &self.load(f)));
        };
        for n in 0..strip.shape.width() {
            let at = |address| Self::new(self.layout, address, Vec::new());
            let value = entry.value.as_ref().map(|all| all.iter().map(|&v| f.lane(v, n)).collect());
            let term = Entry { present: f.lane(entry.present, n), value, ..*entry };
            let sum = term.added_to(f, &at(self.lane(f, n)).load(f));
            // Idle lanes store to a spare element, which takes no branch.
            at(f.select(strip.is_live(f, n), self.lane(f, n), f.spare_address)).store(f, &sum);
        }
    }

    /// Asks for a row that is about to be read whole: the current strip, the last unbound axis, or one element.
    pub(crate) fn prefetch_row(&self, f: &Context) {
        if let Some((row, places)) =
            self.rows.as_ref().and_then(|_| f.strip()).and_then(|_| self.each_row(f))
        {
            return places.iter().for_each(|place| place.prefetch_row(&f.in_strip(row.clone())));
        }
        let (first, elements) = match (self.run(f), f.strip(), &self.axes[..]) {
            (Some(first), Some(strip), []) => (first, strip.shape.width() / strip.rows),
            (_, _, &[(index, stride)]) if self.lanes.is_none() && f.known(stride) == Some(1) => {
                if f.plan(index).vectors.is_some_and(|vectors| vectors.fit == Fit::Long) {
                    let bytes = f.mul(
                        f.min(f.window(index).extent, PREFETCHED_ELEMENTS),
                        self.layout.size() as i64,
                    );
                    let lines = f.shift_right(
                        f.add(bytes, CACHE_LINE as i64 - 1),
                        CACHE_LINE.ilog2() as i64,
                    );
                    return f.for_range(f.int(0), lines, |n| {
                        f.prefetch(f.offset(self.address, n, CACHE_LINE))
                    });
                }
                (self.address, f.plan(index).strip_width())
            }
            (_, None, []) if self.rows.is_none() => (self.address, 1),
            _ => return,
        };
        for line in 0..(elements * self.layout.size()).div_ceil(CACHE_LINE) {
            f.prefetch(f.offset(first, line as i64, CACHE_LINE));
        }
    }

    pub(crate) fn element_size(&self) -> usize {
        self.layout.size()
    }

    pub(crate) fn address(&self) -> Value {
        self.address
    }

    /// The first lane's address, if the lanes are consecutive scalars.
    pub(crate) fn run(&self, f: &Context) -> Option<Value> {
        let Some((At::Run(first), stride)) = self.lanes else { return None };
        let consecutive = f.known(stride) == Some(1) && self.layout.kinds().len() == 1;
        (consecutive && self.rows.is_none()).then(|| self.element_at(f, first, stride))
    }

    /// The address of a strip of consecutive scalars, and the lanes' places in it, if they are all there.
    fn picked(&self, f: &Context) -> Option<(Value, Value)> {
        let Some((At::Picked(first, picks), stride)) = self.lanes else { return None };
        let run = Self { lanes: Some((At::Run(first), stride)), ..self.clone() }.run(f)?;
        Some((run, picks))
    }

    /// In a strip of several rows, which has elements of one field: one row, and the place in each.
    fn each_row(&self, f: &Context) -> Option<(Strip, Vec<Self>)> {
        let Some(strip) = f.strip().filter(|strip| strip.rows > 1) else {
            if self.rows.is_some() {
                f.fault("several rows were used outside their strip");
            }
            return None;
        };
        let plain = Self { rows: None, ..self.clone() };
        let place = |n: usize| match &self.rows {
            Some((rows, stride)) => plain.moved(f, &At::One(rows[n]), *stride),
            None => plain.clone(),
        };
        (self.lanes.is_some() || self.rows.is_some())
            .then(|| (strip.with_rows(1), (0..strip.rows).map(place).collect()))
    }

    fn lane(&self, f: &Context, n: usize) -> Value {
        let lanes = self.lanes.as_ref();
        lanes.map_or(self.address, |(at, stride)| self.element_at(f, at.lane(f, n), *stride))
    }

    fn element_at(&self, f: &Context, n: Value, stride: Value) -> Value {
        let count = if f.known(stride) == Some(1) { n } else { f.mul(n, stride) };
        f.offset(self.address, count, self.layout.size())
    }
}

fn in_memory(kind: Kind) -> Kind {
    if kind == Kind::Bool { Kind::U8 } else { kind }
}
