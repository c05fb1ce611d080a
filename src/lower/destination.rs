//! Where entries go: the paper's locations, composed level by level like streams.

use super::parameters::Parameters;
use crate::ir::ids::LoopId;
use crate::ir::nest::Nest;
use crate::runtime::signature::Parameter;
use crate::stream::Stream;
use crate::stream::emit::address::Address;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::{At, Strip};
use crate::tensor::buffer::CACHE_LINE;
use llvm_codegen::{Kind, Value, Variable};

/// Writes the part of the result that is below one coordinate.
pub(super) type Below<'a> = &'a dyn Fn(&dyn Destination);

pub(super) trait Destination {
    /// Whether it can take a strip of entries at once.
    fn takes_lanes(&self) -> bool {
        true
    }

    /// Whether it adds each entry to what it has, and so can take them in any order.
    fn adds(&self) -> bool {
        false
    }

    /// Prepares for a loop over this stream.
    fn begin(&self, _f: &Context, _stream: &Stream) {}

    /// Calls `fill` with the destination under a coordinate. A summed index selects nothing.
    fn descend(&self, f: &Context, index: LoopId, at: &At, fill: Below);

    /// Takes an entry, once every loop has been descended.
    fn put(&self, f: &Context, _entry: &Entry) {
        f.fault("an entry came before its coordinate");
    }
}

/// Dense memory.
#[derive(Clone)]
pub(super) struct Dense<'a> {
    parameters: &'a Parameters,
    place: Address,
    /// Whether it adds to what is there.
    adds: bool,
    /// Is set once an entry is present.
    wrote: Option<Variable>,
}

impl<'a> Dense<'a> {
    /// The dense levels that end the nest's store, starting at `values`.
    pub(super) fn of_store(
        f: &Context,
        nest: &Nest,
        parameters: &'a Parameters,
        values: Value,
    ) -> Self {
        let store = &nest.store;
        let levels = store.levels.iter().enumerate().skip(store.ordered_levels());
        let axes = levels.map(|(depth, &(index, _))| match store.contiguous == Some(index) {
            true => (index, f.int(1)),
            false => (index, parameters.number(Parameter::OutputStride(depth))),
        });
        let place = Address::new(nest.algebra.layout, values, axes.collect());
        Self { parameters, place, adds: store.adds(), wrote: None }
    }

    /// Fills what is under a position of the last sparse level, and says whether any was present.
    pub(super) fn fill_block(
        f: &Context,
        nest: &Nest,
        parameters: &'a Parameters,
        (values, position): (Value, &At),
        fill: Below,
    ) -> Value {
        let levels = &nest.store.levels[nest.store.ordered_levels()..];
        let size =
            levels.iter().fold(f.int(1), |size, &(index, _)| f.mul(size, f.window(index).extent));
        let whole = Self::of_store(f, nest, parameters, values);
        let place = whole.place.moved(f, position, size);
        if !levels.is_empty() {
            f.if_then(parameters.flag(Parameter::FillsBlocks), || {
                f.for_range(f.int(0), size, |n| place.nth(f, &At::One(n)).store(f, &f.zero()));
            });
        }
        let wrote = f.variable(f.bool(false));
        fill(&Self { place, wrote: Some(wrote), ..whole });
        f.get(wrote)
    }
}

impl Destination for Dense<'_> {
    fn adds(&self) -> bool {
        self.adds
    }

    fn descend(&self, f: &Context, index: LoopId, at: &At, fill: Below) {
        let place = self.place.bind(f, index, at);
        // A tile's cells can arrive while its sums are taken.
        if self.adds && f.strip().is_some() && !f.plan(index).innermost {
            place.prefetch_row(f);
        }
        fill(&Self { place, ..*self });
    }

    fn put(&self, f: &Context, entry: &Entry) {
        if self.adds {
            self.place.add(f, entry)
        } else {
            self.overwrite(f, &entry.or_zero(f))
        }
        if let Some(wrote) = self.wrote {
            let any = f.strip().map_or(entry.present, |strip| strip.any(f, entry.present));
            f.set(wrote, f.or(f.get(wrote), any));
        }
    }
}

impl Dense<'_> {
    fn overwrite(&self, f: &Context, value: &[Value]) {
        let is_whole = |strip: &Strip| {
            strip.is_whole()
                && strip.shape.lanes() * f.algebra.layout.size() == f.machine.vector_bytes
                && (strip.shape.width() * f.algebra.layout.size()).is_multiple_of(CACHE_LINE)
        };
        match (f.strip().filter(|strip| is_whole(strip)), self.place.run(f)) {
            // Whole lines that nothing will read soon need not be fetched before they are written.
            (Some(strip), Some(first)) if value[0].kind() != Kind::Bool => {
                let is_aligned = f.equal(f.and(f.cast(first, Kind::I64), CACHE_LINE as i64 - 1), 0);
                let streams = f.and(self.parameters.flag(Parameter::Streams), is_aligned);
                f.if_else(
                    streams,
                    || strip.stream(f, first, value[0]),
                    || self.place.store(f, value),
                );
            }
            _ => self.place.store(f, value),
        }
    }
}
