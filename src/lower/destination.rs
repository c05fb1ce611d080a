//! Where entries go: the paper's locations, composed level by level like streams.

use super::parameters::{Parameter, Parameters};
use crate::plan::step::Step;
use crate::plan::term::Index;
use crate::stream::Stream;
use crate::stream::context::Context;
use crate::stream::element::Entry;
use crate::stream::lanes::At;
use crate::stream::place::Place;
use llvm_codegen::{Value, Variable};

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

    /// Takes an entry, once every loop has been descended.
    fn put(&self, f: &Context, entry: &Entry);
}

/// Dense memory.
#[derive(Clone)]
pub(super) struct Dense {
    pub(super) place: Place,
    /// Whether it adds to what is there.
    pub(super) adds: bool,
    /// Is set once an entry is present.
    pub(super) wrote: Option<Variable>,
}

impl Dense {
    /// The dense levels that end the step's target, starting at `values`.
    pub(super) fn of_target(
        f: &Context,
        step: &Step,
        parameters: &Parameters,
        values: Value,
    ) -> Self {
        let target = &step.output;
        let levels = target.levels.iter().enumerate().skip(target.ordered_levels());
        let axes = levels.map(|(depth, &(index, _))| match target.contiguous == Some(index) {
            true => (index, f.int(1)),
            false => (index, parameters.number(Parameter::OutputStride(depth))),
        });
        let place = Place::new(step.layout, values, axes.collect());
        Self { place, adds: target.accumulates || target.scattered != 0, wrote: None }
    }
}

impl Destination for Dense {
    fn descend(&self, f: &Context, index: Index, at: &At, fill: Fill) {
        fill(&Self { place: self.place.bind(f, index, at), ..*self });
    }

    fn put(&self, f: &Context, entry: &Entry) {
        let value =
            if self.adds { entry.added_to(f, &self.place.load(f)) } else { entry.or_zero(f) };
        self.place.store(f, &value);
        if let Some(wrote) = self.wrote {
            let any = f.strip().map_or(entry.present, |strip| strip.any(f, entry.present));
            f.set(wrote, f.or(f.get(wrote), any));
        }
    }
}
