//! The latest terms of a workspace, in a list. If it never overflows, the list is sorted in vectors and the
//! workspace's arrays, which may be far larger than the cache, are never touched.

use super::last_sort::LastSort;
use super::parameters::Parameters;
use crate::ir::ids::LoopSet;
use crate::ir::nest::LISTED_TERMS;
use crate::stream::emit::accumulator::Registers;
use crate::stream::emit::address::Address;
use crate::stream::emit::append_buffer::AppendBuffer;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::tensor::view::Width;
use llvm_codegen::{Kind, Value};

/// A key is a coordinate, less the list's first, followed by its place in the list. So equal coordinates keep their
/// order, and the rows of a stencil have the same keys.
const PLACE_BITS: i64 = LISTED_TERMS.ilog2() as i64;
const KEY_BYTES: usize = size_of::<i32>();

/// What outlasts each filling.
#[derive(Clone, Copy)]
pub(super) struct ListMemory {
    coordinates: Value,
    values: Value,
    /// For a list that is at most half full, and for any other.
    sorts: [LastSort; 2],
}

impl ListMemory {
    /// Must be made outside every loop. A full list has room for one more strip of this width.
    pub(super) fn new(f: &Context, parameters: &Parameters, width: usize) -> Self {
        let array = |size| parameters.new_panel((LISTED_TERMS + width) * size, LoopSet::EMPTY);
        let sorts =
            [LISTED_TERMS / 2, LISTED_TERMS].map(|lanes| LastSort::new(f, parameters, lanes));
        Self { coordinates: array(KEY_BYTES), values: array(f.algebra.layout.size()), sorts }
    }
}

pub(super) struct ShortList {
    list: AppendBuffer,
    sorts: [LastSort; 2],
    /// The most terms that can be sorted. It is 0 if coordinates are too large for keys.
    room: Value,
}

impl ShortList {
    pub(super) fn new(f: &Context, memory: ListMemory, extent: Value) -> Self {
        let (ListMemory { coordinates, values, sorts }, length) = (memory, f.variable(f.int(0)));
        let list = AppendBuffer { coordinates, width: Width::Bits32, values, length };
        let has_keys = f.at_most(extent, i64::from(i32::MAX) >> PLACE_BITS);
        Self { list, sorts, room: f.select(has_keys, f.int(LISTED_TERMS as i64), 0) }
    }

    /// Whether it must be drained before it is pushed to or summed.
    pub(super) fn overflows(&self, f: &Context) -> Value {
        f.less(self.room, f.get(self.list.length))
    }

    pub(super) fn push(&self, f: &Context, at: &At, terms: &Entry) {
        self.list.push(f, at, terms);
    }

    /// Empties it, giving `take` each coordinate and term in turn.
    pub(super) fn drain(&self, f: &Context, take: impl Fn(Value, &Entry)) {
        f.for_range(f.int(0), f.get(self.list.length), |n| {
            take(nth(f, self.list.coordinates, n), &self.term(f, n))
        });
        f.set(self.list.length, f.int(0));
    }

    /// Writes each coordinate once, in order, with the sum of its terms. The buffer is empty.
    pub(super) fn sum_into(&self, f: &Context, sums: AppendBuffer) {
        let count = f.get(self.list.length);
        f.if_then(f.less(f.int(0), count), || {
            let first = nth(f, self.list.coordinates, f.int(0));
            let keys = self.sorted_keys(f, first);
            let (previous, total) = (f.variable(f.int(-1)), Registers::of(f, f.zero()));
            f.for_range(f.int(0), count, |n| {
                let key = nth(f, keys, n);
                let coordinate = f.add(first, f.shift_right(key, PLACE_BITS));
                let term = self.term(f, f.and(key, LISTED_TERMS as i64 - 1));
                // A repeated coordinate overwrites the last entry. Choosing last keeps each step to one masked addition.
                let repeats = f.equal(coordinate, f.get(previous));
                let [grown, new] = [total.get(f), f.zero()].map(|sum| term.added_to(f, &sum));
                total.set(f, f.choose(repeats, &grown, &new));
                f.set(sums.length, f.sub(f.get(sums.length), f.cast(repeats, Kind::I64)));
                sums.push(f, &At::One(coordinate), &Entry::new(f.bool(true), total.get(f)));
                f.set(previous, coordinate);
            });
        });
    }

    fn sorted_keys(&self, f: &Context, first: Value) -> Value {
        let count = f.get(self.list.length);
        let sort = |last: LastSort| {
            let ty = last.keys();
            let is_live = f.less(f.iota(ty), f.cast(count, Kind::I32));
            let moved = f.sub(f.load(ty, self.list.coordinates), f.cast(first, Kind::I32));
            let keys = f.or(f.shift_left(moved, PLACE_BITS), f.iota(ty));
            last.sort(f, f.select(is_live, keys, i64::from(i32::MAX)));
        };
        let [half, whole] = self.sorts;
        let is_short = f.at_most(count, half.keys().lanes() as i64);
        f.if_else(is_short, || sort(half), || sort(whole));
        f.select(is_short, half.sorted, whole.sorted)
    }

    fn term(&self, f: &Context, place: Value) -> Entry {
        let terms = Address::new(f.algebra.layout, self.list.values, Vec::new());
        Entry::new(f.bool(true), terms.nth(f, &At::One(place)).load(f))
    }
}

/// Of an array of keys or of coordinates, which are below 2³¹.
fn nth(f: &Context, array: Value, n: Value) -> Value {
    f.cast(f.load(Kind::I32, f.offset(array, n, KEY_BYTES)), Kind::I64)
}
