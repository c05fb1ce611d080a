//! The values of a result that has the pattern of an input, in the order of that input's positions.
//!
//! An entry may still be absent, as when it sums an empty fibre. The kernel then fails, and the engine
//! runs one that appends.

use super::destination::{Below, Dense, Destination};
use super::parameters::Parameters;
use crate::ir::ids::LoopId;
use crate::ir::nest::Nest;
use crate::runtime::signature::Parameter;
use crate::stream::Stream;
use crate::stream::emit::array::READ_AHEAD;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use llvm_codegen::Variable;

pub(super) struct Kept<'a> {
    nest: &'a Nest,
    parameters: &'a Parameters,
    position: Variable,
}

impl<'a> Kept<'a> {
    pub(super) fn new(f: &Context, nest: &'a Nest, parameters: &'a Parameters) -> Self {
        Self { nest, parameters, position: f.variable(parameters.number(Parameter::FirstKept)) }
    }

    pub(super) fn finish(&self, f: &Context) {
        f.fail_if(f.less(f.get(self.position), self.parameters.number(Parameter::EndOfKept)));
    }
}

impl Destination for Kept<'_> {
    fn begin(&self, f: &Context, stream: &Stream) {
        let coordinates = stream.counted().and_then(|positions| positions.coordinates);
        if coordinates.is_some_and(|own| own.large) && self.nest.store.dense_loops().is_empty() {
            // A store that misses holds up all later ones.
            let ahead = f.add(f.get(self.position), READ_AHEAD);
            let values = self.parameters.address(Parameter::Output);
            f.prefetch(f.offset(values, ahead, f.algebra.layout.size()));
        }
    }

    fn descend(&self, f: &Context, index: LoopId, _: &At, fill: Below) {
        let store = &self.nest.store;
        if index != store.levels[store.ordered_levels() - 1].0 {
            return fill(self);
        }
        let first = f.get(self.position);
        let (at, count) =
            f.strip().map_or((At::One(first), f.int(1)), |strip| (At::Run(first), strip.count));
        // Slices come in no order, and the position then only counts them.
        let at = f.slice().map_or(at, |slice| slice.fibres.clone());
        let values = self.parameters.address(Parameter::Output);
        f.fail_if(f.not(Dense::fill_block(f, self.nest, self.parameters, (values, &at), fill)));
        f.set(self.position, f.add(first, count));
    }
}
