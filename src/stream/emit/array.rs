//! An array of offsets or coordinates, and the galloping search of a sorted one.

use crate::stream::END;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::Strip;
use crate::tensor::view::Width;
use llvm_codegen::{Kind, Value};

/// How many entries ahead a large array that is read in order is asked for.
pub(crate) const READ_AHEAD: i64 = 256;
/// How many entries ahead a loop reads a coordinate, to ask for the row that it selects.
pub(crate) const LOOK_AHEAD: i64 = 16;

#[derive(Clone, Copy)]
pub(crate) struct Array {
    pub(crate) address: Value,
    pub(crate) width: Width,
    /// No element from this one on may be read.
    pub(crate) limit: Value,
    /// Whether nothing writes it while the kernel runs.
    pub(crate) constant: bool,
    /// Whether its tensor is too large for the cache.
    pub(crate) large: bool,
    /// If each coordinate must be checked as it is read: the largest valid one, of the array's kind.
    pub(crate) largest: Option<Value>,
    /// Whether the coordinates of an open fibre are known to increase, and to be below the extent.
    pub(crate) is_sorted: bool,
}

pub(crate) fn index_kind(width: Width) -> Kind {
    match width {
        Width::Bits16 => Kind::U16,
        Width::Bits32 => Kind::U32,
        Width::Bits64 => Kind::U64,
    }
}

impl Array {
    /// One that the kernel itself has filled.
    pub(crate) fn written(address: Value, width: Width, limit: Value) -> Self {
        Self {
            address,
            width,
            limit,
            constant: false,
            large: false,
            largest: None,
            is_sorted: true,
        }
    }

    pub(crate) fn kind(self) -> Kind {
        index_kind(self.width)
    }

    pub(crate) fn address_of(self, f: &Context, n: Value) -> Value {
        f.offset(self.address, n, self.width.bytes())
    }

    /// Asks for the elements well past this one.
    pub(crate) fn read_ahead(self, f: &Context, n: Value) {
        f.prefetch(self.address_of(f, f.add(n, READ_AHEAD)));
    }

    /// An offset, or a coordinate of an open fibre.
    pub(crate) fn get(self, f: &Context, n: Value) -> Value {
        self.read(f, self.address_of(f, n))
    }

    /// Any coordinate. The kernel fails unless it is below the extent.
    pub(crate) fn get_checked(self, f: &Context, n: Value) -> Value {
        let coordinate = self.load(f, self.address_of(f, n));
        self.check(f, coordinate);
        f.cast(coordinate, Kind::I64)
    }

    /// The coordinates from `first` on. The kernel fails unless all are below the extent, those of idle
    /// lanes included.
    pub(crate) fn get_strip(self, f: &Context, strip: &Strip, first: Value) -> Value {
        let coordinates = strip.load(f, self.kind(), self.address_of(f, first), self.constant);
        self.check(f, coordinates);
        coordinates
    }

    fn check(self, f: &Context, coordinates: Value) {
        self.largest.inspect(|&largest| f.fail_if(f.any_lane(f.less(largest, coordinates))));
    }

    /// Whether a strip that overreads would pass its end. The last few entries of an operand are
    /// left to scalar loops, and an array that the kernel wrote is never overread.
    pub(crate) fn is_overrun(self, f: &Context, first: Value, width: usize) -> Value {
        if self.constant { f.less(f.sub(self.limit, width as i64), first) } else { f.bool(false) }
    }

    /// As `get_strip`, one by one. Loads are scarcer than shifts, so narrow ones are loaded two at a time.
    pub(crate) fn get_lanes(self, f: &Context, first: Value, count: usize) -> Vec<Value> {
        let nth = |n: usize| f.add(first, n as i64);
        if self.width != Width::Bits32 || count % 2 == 1 || self.largest.is_some() {
            return (0..count).map(|n| self.get_checked(f, nth(n))).collect();
        }
        let pair = |n| {
            let both = f.load_unaligned(Kind::U64, self.address_of(f, nth(n)));
            [f.and(both, i64::from(u32::MAX)), f.shift_right(both, 32)]
                .map(|half| f.cast(half, Kind::I64))
        };
        (0..count).step_by(2).flat_map(pair).collect()
    }

    /// Element `n` if `exists`, and otherwise `fallback`, with no branch and no stray load.
    pub(crate) fn get_or(self, f: &Context, n: Value, exists: Value, fallback: i64) -> Value {
        let address = f.select(exists, self.address_of(f, n), f.zero_address);
        f.select(exists, self.read(f, address), fallback)
    }

    /// The coordinate at `position`, or `END` from `end` on.
    pub(crate) fn coordinate(self, f: &Context, position: Value, end: Value) -> Value {
        self.get_or(f, position, f.less(position, end), END)
    }

    /// The first of the positions `start..end` whose element is at least `target`, or else `end`.
    /// It takes time logarithmic in the distance moved.
    pub(crate) fn gallop(self, f: &Context, start: Value, end: Value, target: Value) -> Value {
        let (low, high) = (f.variable(start), f.variable(start));
        f.while_loop(
            || f.less(self.coordinate(f, f.get(high), end), target),
            || {
                f.set(low, f.add(f.get(high), 1));
                f.set(high, f.add(f.get(low), f.sub(f.get(high), start)));
            },
        );
        self.bisect(f, f.get(low), f.min(f.get(high), end), target)
    }

    /// As `gallop`, for a target that may be anywhere.
    pub(crate) fn bisect(self, f: &Context, start: Value, end: Value, target: Value) -> Value {
        let (low, high) = (f.variable(start), f.variable(end));
        f.while_loop(
            || f.less(f.get(low), f.get(high)),
            || {
                let middle = f.shift_right(f.add(f.get(low), f.get(high)), 1);
                let below = f.less(self.get(f, middle), target);
                f.set(low, f.select(below, f.add(middle, 1), f.get(low)));
                f.set(high, f.select(below, f.get(high), middle));
            },
        );
        f.get(low)
    }

    fn read(self, f: &Context, address: Value) -> Value {
        if !self.is_sorted {
            f.fault("coordinates that may be out of order were searched or merged");
        }
        f.cast(self.load(f, address), Kind::I64)
    }

    fn load(self, f: &Context, address: Value) -> Value {
        if self.constant {
            f.load_constant(self.kind(), address)
        } else {
            f.load(self.kind(), address)
        }
    }
}
