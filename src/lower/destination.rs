//! Where entries go: the paper's locations, composed level by level like streams.

use super::parameters::Parameters;
use crate::plan::step::Step;
use crate::runtime::signature::Parameter;
use crate::stream::Stream;
use crate::stream::context::Context;
use crate::stream::element::Entry;
use crate::stream::lanes::{At, Strip};
use crate::stream::place::Place;
use crate::stream::ranks::Index;
use llvm_codegen::{Kind, Value, Variable};

/// Writes the part of the result that is below one coordinate.
pub(super) type Fill<'a> = &'a dyn Fn(&dyn Destination);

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
    fn descend(&self, f: &Context, index: Index, at: &At, fill: Fill);

    /// Takes an entry, once every loop has been descended.
    fn put(&self, f: &Context, _entry: &Entry) {
        f.fault("an entry came before its coordinate");
    }
}

/// Dense memory.
#[derive(Clone)]
pub(super) struct Dense<'a> {
    parameters: &'a Parameters,
    place: Place,
    /// Whether it adds to what is there.
    adds: bool,
    /// Is set once an entry is present.
    wrote: Option<Variable>,
}

impl<'a> Dense<'a> {
    /// The dense levels that end the step's target, starting at `values`.
    pub(super) fn of_target(
        f: &Context,
        step: &Step,
        parameters: &'a Parameters,
        values: Value,
    ) -> Self {
        let target = &step.output;
        let levels = target.levels.iter().enumerate().skip(target.ordered_levels());
        let axes = levels.map(|(depth, &(index, _))| match target.contiguous == Some(index) {
            true => (index, f.int(1)),
            false => (index, parameters.number(Parameter::OutputStride(depth))),
        });
        let place = Place::new(step.layout, values, axes.collect());
        Self { parameters, place, adds: target.accumulates || target.scattered != 0, wrote: None }
    }

    /// Fills what is under a position of the last sparse level, and says whether any was present.
    pub(super) fn fill_block(
        f: &Context,
        step: &Step,
        parameters: &'a Parameters,
        (values, position): (Value, &At),
        fill: Fill,
    ) -> Value {
        let levels = &step.output.levels[step.output.ordered_levels()..];
        let size =
            levels.iter().fold(f.int(1), |size, &(index, _)| f.mul(size, f.window(index).extent));
        let whole = Self::of_target(f, step, parameters, values);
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

    fn descend(&self, f: &Context, index: Index, at: &At, fill: Fill) {
        fill(&Self { place: self.place.bind(f, index, at), ..*self });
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
            strip.is_whole() && strip.shape.lanes() * f.layout.size() == f.vector_bytes
        };
        match (f.strip().filter(is_whole), self.place.run(f)) {
            // Whole lines that nothing will read soon need not be fetched before they are written.
            (Some(strip), Some(first)) if value[0].kind() != Kind::Bool => {
                let is_aligned =
                    f.equal(f.and(f.cast(first, Kind::I64), f.vector_bytes as i64 - 1), 0);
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
