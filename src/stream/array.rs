//! An array of offsets or coordinates, and the galloping search of a sorted one.

use super::END;
use super::context::Context;
use super::lanes::Strip;
use super::unchecked::OrderCheck;
use crate::tensor::view::Width;
use llvm_codegen::{Kind, Value};

/// How many entries ahead a large array that is read in order is asked for.
pub(super) const READ_AHEAD: i64 = 256;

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
    pub(crate) unchecked: Option<Unchecked>,
}

/// What is needed to check coordinates as they are read.
#[derive(Clone, Copy)]
pub(crate) struct Unchecked {
    /// The largest valid one, of the array's own kind.
    pub(crate) largest: Value,
    pub(crate) order: OrderCheck,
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
        Self { address, width, limit, constant: false, large: false, unchecked: None }
    }

    pub(crate) fn kind(self) -> Kind {
        index_kind(self.width)
    }

    pub(crate) fn address_of(self, f: &Context, n: Value) -> Value {
        f.offset(self.address, n, self.width.bytes())
    }

    /// Whether the coordinates of an open fibre are known to increase, and to be below the extent.
    pub(crate) fn has_valid_fibres(self) -> bool {
        let order = self.unchecked.map(|unchecked| unchecked.order);
        !matches!(order, Some(OrderCheck::Needless | OrderCheck::InStrips))
    }

    /// An offset, or a coordinate of an open fibre.
    pub(crate) fn get(self, f: &Context, n: Value) -> Value {
        self.read(f, self.address_of(f, n))
    }

    /// Any coordinate. The kernel fails unless it is below the extent.
    pub(crate) fn get_checked(self, f: &Context, n: Value) -> Value {
        let coordinate = self.load(f, self.address_of(f, n));
        self.unchecked.inspect(|unchecked| f.fail_if(f.less(unchecked.largest, coordinate)));
        f.cast(coordinate, Kind::I64)
    }

    /// The coordinates from `first` on. The kernel fails unless all are below the extent, those of idle
    /// lanes included.
    pub(crate) fn get_strip(self, f: &Context, strip: &Strip, first: Value) -> Value {
        let coordinates = strip.load(f, self.kind(), self.address_of(f, first), self.constant);
        let Some(Unchecked { largest, order }) = self.unchecked else { return coordinates };
        let mut is_bad = f.less(largest, coordinates);
        if order == OrderCheck::InStrips {
            let last = strip.shape.width() - 1;
            let lanes: Vec<_> = (0..=last).map(|n| last.min(n + 1)).collect();
            let falls = f.at_most(f.shuffle(coordinates, coordinates, &lanes), coordinates);
            let pairs = f.cast(f.sub(strip.count, 1), Kind::I32);
            is_bad = f.or(is_bad, f.and(falls, f.less(f.iota(strip.shape.of(Kind::I32)), pairs)));
        }
        f.fail_if(f.any_lane(is_bad));
        coordinates
    }

    /// Whether a strip that overreads would pass its end. The last few entries of an operand are
    /// left to scalar loops, and an array that the kernel wrote is never overread.
    pub(crate) fn is_overrun(self, f: &Context, first: Value, width: usize) -> Value {
        if self.constant { f.less(f.sub(self.limit, width as i64), first) } else { f.bool(false) }
    }

    /// The coordinates of a strip that has no masked load, as a vector and one by one. Where they are
    /// wanted in scalar registers, checking them there costs least.
    pub(crate) fn get_lanes(self, f: &Context, strip: &Strip, first: Value) -> (Value, Vec<Value>) {
        let (count, nth) = (strip.shape.width(), |n: usize| f.add(first, n as i64));
        let load = |n| self.load(f, self.address_of(f, nth(n)));
        let trusted = Self { unchecked: None, ..self };
        let lanes: Vec<_> = match self.unchecked.map(|unchecked| unchecked.order) {
            Some(OrderCheck::InStrips) if strip.is_whole() => {
                let mut lanes: Vec<_> = (0..count - 1).map(load).collect();
                lanes.push(f.cast(self.get_checked(f, nth(count - 1)), self.kind()));
                lanes.windows(2).for_each(|pair| f.fail_if(f.at_most(pair[1], pair[0])));
                lanes.into_iter().map(|lane| f.cast(lane, Kind::I64)).collect()
            }
            Some(OrderCheck::InStrips) | None => {
                return (self.get_strip(f, strip, first), trusted.get_many(f, first, count));
            }
            Some(_) => (0..count).map(|n| self.get_checked(f, nth(n))).collect(),
        };
        (trusted.get_strip(f, strip, first), lanes)
    }

    /// Consecutive elements. Loads are scarcer than shifts, so narrow ones are loaded two at a time.
    fn get_many(self, f: &Context, first: Value, count: usize) -> Vec<Value> {
        let nth = |n: usize| f.add(first, n as i64);
        if self.width != Width::Bits32 || count % 2 == 1 {
            return (0..count).map(|n| self.get(f, nth(n))).collect();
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
        if !self.has_valid_fibres() {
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
