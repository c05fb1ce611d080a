//! Where entries go: the paper's locations, composed level by level like streams.

use super::parameters::{Parameter, Parameters};
use crate::plan::step::Step;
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

    /// Prepares for a loop over this stream.
    fn begin(&self, _f: &Context, _stream: &Stream) {}

    /// Calls `fill` with the destination under a coordinate. A summed index selects nothing.
    fn descend(&self, f: &Context, index: Index, at: &At, fill: Fill);

    /// The next level as one fibre for all the coordinates of this one, and that level's length.
    fn fibres(&self) -> Option<(Box<dyn Destination + '_>, Variable)> {
        None
    }

    /// Takes an entry, once every loop has been descended.
    fn put(&self, f: &Context, entry: &Entry);
}

/// Dense memory.
#[derive(Clone)]
pub(super) struct Dense<'a> {
    pub(super) parameters: &'a Parameters,
    pub(super) place: Place,
    /// Whether it adds to what is there.
    pub(super) adds: bool,
    /// Is set once an entry is present.
    pub(super) wrote: Option<Variable>,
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
}

impl Destination for Dense<'_> {
    fn descend(&self, f: &Context, index: Index, at: &At, fill: Fill) {
        fill(&Self { place: self.place.bind(f, index, at), ..*self });
    }

    fn put(&self, f: &Context, entry: &Entry) {
        let value =
            if self.adds { entry.added_to(f, &self.place.load(f)) } else { entry.or_zero(f) };
        let is_whole = |strip: &Strip| {
            strip.is_whole() && strip.shape.lanes() * f.layout.size() == f.vector_bytes
        };
        match (f.strip().filter(is_whole), self.place.run(f)) {
            // Whole lines that nothing will read soon need not be fetched before they are written.
            (Some(strip), Some(first)) if !self.adds && value[0].kind() != Kind::Bool => {
                let is_aligned =
                    f.equal(f.and(f.cast(first, Kind::I64), f.vector_bytes as i64 - 1), 0);
                let streams = f.and(self.parameters.flag(Parameter::Streams), is_aligned);
                f.if_else(
                    streams,
                    || strip.stream(f, first, value[0]),
                    || self.place.store(f, &value),
                );
            }
            _ => self.place.store(f, &value),
        }
        if let Some(wrote) = self.wrote {
            let any = f.strip().map_or(entry.present, |strip| strip.any(f, entry.present));
            f.set(wrote, f.or(f.get(wrote), any));
        }
    }
}
