//! Sorts a vector of keys, unless they are those that it sorted last.

use super::parameters::Parameters;
use crate::ir::ids::LoopSet;
use crate::stream::emit::bitonic;
use crate::stream::emit::context::Context;
use llvm_codegen::{Kind, Type, Value};

#[derive(Clone, Copy)]
pub(super) struct LastSort {
    lanes: usize,
    /// The addresses of the last keys as they were given, and in order.
    given: Value,
    pub(super) sorted: Value,
}

impl LastSort {
    /// Must be made outside every loop.
    pub(super) fn new(f: &Context, parameters: &Parameters, lanes: usize) -> Self {
        let [given, sorted] = [(); 2].map(|()| {
            let address = parameters.new_panel(lanes * size_of::<i32>(), LoopSet::EMPTY);
            f.store(address, f.iota(Type::vector(Kind::I32, lanes, 1)));
            address
        });
        Self { lanes, given, sorted }
    }

    pub(super) fn keys(self) -> Type {
        Type::vector(Kind::I32, self.lanes, 1)
    }

    pub(super) fn sort(self, f: &Context, keys: Value) {
        f.if_then(f.any_lane(f.not(f.equal(keys, f.load(self.keys(), self.given)))), || {
            f.store(self.given, keys);
            f.store(self.sorted, bitonic::sort(f, keys));
        });
    }
}
