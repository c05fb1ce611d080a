//! The first few terms of a workspace, in a list. If no more come, the list is sorted in vectors and the
//! workspace's arrays, which may be far larger than the cache, are never touched.

use crate::ir::nest::LISTED_TERMS;
use crate::semiring::algebra::Algebra;
use crate::stream::emit::address::Address;
use crate::stream::emit::append_buffer::AppendBuffer;
use crate::stream::emit::bitonic;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use llvm_codegen::{Kind, Type, Value, Variable};

/// A key is a coordinate followed by its place in the list, so that equal coordinates keep their order.
const PLACE_BITS: i64 = LISTED_TERMS.ilog2() as i64;
const KEY_BYTES: usize = size_of::<i32>();

pub(super) struct ShortList {
    keys: Value,
    terms: Address,
    /// It is 0 if coordinates are too large for keys.
    room: Value,
    count: Variable,
}

impl ShortList {
    pub(super) fn bytes(algebra: &Algebra) -> usize {
        LISTED_TERMS * (KEY_BYTES + algebra.layout.size())
    }

    pub(super) fn new(f: &Context, memory: Value, extent: Value) -> Self {
        let terms = Address::new(
            f.algebra.layout,
            f.offset(memory, LISTED_TERMS as i64, KEY_BYTES),
            Vec::new(),
        );
        let room = f.select(
            f.at_most(extent, i64::from(i32::MAX) >> PLACE_BITS),
            f.int(LISTED_TERMS as i64),
            0,
        );
        Self { keys: memory, terms, room, count: f.variable(f.int(0)) }
    }

    /// Lists a term that is present, or runs `otherwise` if there is no room.
    pub(super) fn push(
        &self,
        f: &Context,
        coordinate: Value,
        term: &Entry,
        otherwise: impl FnOnce(),
    ) {
        let count = f.get(self.count);
        f.if_rarely_else(f.at_most(self.room, count), otherwise, || {
            let key = f.or(f.shift_left(coordinate, PLACE_BITS), count);
            f.store(f.offset(self.keys, count, KEY_BYTES), f.cast(key, Kind::I32));
            self.terms.nth(f, &At::One(count)).store(f, &term.value(f));
            f.set(self.count, f.add(count, 1));
        });
    }

    /// Gives `take` the coordinate and the term of each key in turn.
    pub(super) fn for_each(&self, f: &Context, take: impl Fn(Value, &Entry)) {
        f.for_range(f.int(0), f.get(self.count), |n| {
            let key = f.cast(f.load(Kind::I32, f.offset(self.keys, n, KEY_BYTES)), Kind::I64);
            let term = self.terms.nth(f, &At::One(f.and(key, LISTED_TERMS as i64 - 1))).load(f);
            take(f.shift_right(key, PLACE_BITS), &Entry::new(f.bool(true), term));
        });
    }

    /// Writes each coordinate once, in order, with the sum of its terms. The buffer is empty.
    pub(super) fn sum_into(&self, f: &Context, sums: AppendBuffer) {
        let count = f.get(self.count);
        let sort = |lanes| {
            let ty = Type::vector(Kind::I32, lanes, 1);
            let is_live = f.less(f.iota(ty), f.cast(count, Kind::I32));
            let keys = f.select(is_live, f.load(ty, self.keys), i64::from(i32::MAX));
            f.store(self.keys, bitonic::sort(f, keys));
        };
        let half = LISTED_TERMS / 2;
        f.if_then(f.less(f.int(0), count), || {
            f.if_else(f.at_most(count, half as i64), || sort(half), || sort(LISTED_TERMS))
        });
        let previous = f.variable(f.int(-1));
        let total: Vec<_> = f.zero().into_iter().map(|zero| f.variable(zero)).collect();
        self.for_each(f, |coordinate, term| {
            // A repeated coordinate overwrites the last entry.
            let repeats = f.equal(coordinate, f.get(previous));
            let so_far: Vec<_> = total.iter().map(|&field| f.get(field)).collect();
            let sum = term.added_to(f, &f.choose(repeats, &so_far, &f.zero()));
            total.iter().zip(&sum).for_each(|(&field, &value)| f.set(field, value));
            f.set(sums.length, f.sub(f.get(sums.length), f.cast(repeats, Kind::I64)));
            sums.push(f, &At::One(coordinate), &Entry::new(f.bool(true), sum));
            f.set(previous, coordinate);
        });
    }
}
