//! Coordinates and positions in vector lanes. The code that handles one handles many.

use crate::stream::emit::context::Context;
use llvm_codegen::{Kind, Type, Value};
use std::rc::Rc;

/// A coordinate or a position, or one for each lane of the current strip.
#[derive(Clone)]
pub(crate) enum At {
    One(Value),
    /// Consecutive ones from this one.
    Run(Value),
    /// A range of positions at once: a run of a coordinate list, or the parents of adjacent fibres.
    Span(Value, Value),
    /// Stored coordinates, and perhaps the same loaded one by one. Those of idle lanes are within
    /// the extent too.
    Each(Value, Option<Rc<[Value]>>),
    /// The positions that are so many after this one. A whole register of them can be read from there.
    Picked(Value, Value),
    /// One for each row of the strips to come. It can only select dense values.
    Rows(Rc<[Value]>),
}

impl At {
    /// The only one. The planner keeps lanes away from whatever needs this.
    pub(crate) fn single(&self, f: &Context) -> Value {
        if !matches!(self, Self::One(_)) {
            f.fault("a level that is read one entry at a time was given lanes");
        }
        self.lane(f, 0)
    }

    /// The first parent position that it stands for, and the one after the last.
    pub(crate) fn span(&self, f: &Context) -> [Value; 2] {
        match *self {
            Self::Span(start, end) => [start, end],
            _ => [self.single(f), f.add(self.single(f), 1)],
        }
    }

    /// The one in lane `n`, which is safe to follow even if that lane is idle.
    pub(crate) fn lane(&self, f: &Context, n: usize) -> Value {
        match self {
            Self::One(only) | Self::Span(only, _) => *only,
            Self::Run(first) => match f.strip().filter(|strip| strip.may_idle(n)) {
                Some(strip) => f.add(*first, f.min(f.sub(strip.count, 1), n as i64)),
                None => f.add(*first, n as i64),
            },
            Self::Each(_, Some(scalars)) => scalars[n],
            Self::Rows(rows) => {
                f.fault("several rows were taken for one");
                rows[0]
            }
            Self::Each(vector, None) => f.cast(f.lane(*vector, n), Kind::I64),
            Self::Picked(first, picks) => f.add(*first, f.cast(f.lane(*picks, n), Kind::I64)),
        }
    }

    /// All of them, as integers of this kind.
    pub(crate) fn value(&self, f: &Context, kind: Kind) -> Value {
        match (self, f.strip()) {
            (Self::Run(first), Some(strip)) => {
                f.add(f.iota(strip.shape.of(kind)), f.cast(*first, kind))
            }
            (Self::Picked(first, picks), _) => f.add(f.cast(*picks, kind), f.cast(*first, kind)),
            (Self::Rows(_), _) => f.cast(self.single(f), kind),
            (
                Self::One(value) | Self::Span(value, _) | Self::Run(value) | Self::Each(value, _),
                _,
            ) => f.cast(*value, kind),
        }
    }
}

/// The lanes of one pass through a vector loop. The first `count` are live, and one always is.
#[derive(Clone)]
pub(crate) struct Strip {
    pub(crate) shape: Type,
    pub(crate) count: Value,
    /// The live lanes of each register that may have idle ones.
    pub(crate) masks: Vec<Option<Value>>,
    /// Whether an operand's idle lanes are loaded too, as they hold the entries of later fibres. Some
    /// CPUs have no masked load, and some do not prefetch an array that only masked loads read.
    pub(crate) overreads: bool,
    /// Its registers are this many rows, which have the same lanes live.
    pub(crate) rows: usize,
}

impl Strip {
    /// All but the last `masked` registers are known to be live.
    pub(crate) fn new(f: &Context, shape: Type, count: Value, masked: usize) -> Self {
        let mask = |register: usize| {
            let numbers = f.iota(shape.register().of(Kind::I32));
            let left = f.sub(count, (register * shape.lanes()) as i64);
            f.less(numbers, f.cast(left, Kind::I32))
        };
        let is_masked = |register| register + masked >= shape.registers();
        let masks = (0..shape.registers()).map(|n| is_masked(n).then(|| mask(n))).collect();
        Self { shape, count, masks, overreads: false, rows: 1 }
    }

    /// This many of one of its rows.
    pub(crate) fn with_rows(&self, rows: usize) -> Self {
        let registers = self.masks.len() / self.rows;
        let shape = Type::vector(Kind::Bool, self.shape.lanes(), registers * rows);
        Self { shape, masks: self.masks[..registers].repeat(rows), rows, ..*self }
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.masks.iter().all(Option::is_none)
    }

    /// Stores a whole strip past the cache, to an address that is aligned to a register.
    pub(crate) fn stream(&self, f: &Context, address: Value, value: Value) {
        let (value, bytes) =
            (f.splat(value, self.shape), self.shape.lanes() * value.kind().bits() / 8);
        for n in 0..self.shape.registers() {
            f.store_streaming(f.offset(address, n as i64, bytes), f.register(value, n));
        }
    }

    pub(crate) fn may_idle(&self, lane: usize) -> bool {
        lane > 0 && self.masks[lane / self.shape.lanes()].is_some()
    }

    pub(crate) fn is_live(&self, f: &Context, lane: usize) -> Value {
        if self.may_idle(lane) { f.less(f.int(lane as i64), self.count) } else { f.bool(true) }
    }

    /// Whether a condition holds in some live lane.
    pub(crate) fn any(&self, f: &Context, condition: Value) -> Value {
        if condition.ty().is_scalar() {
            return condition;
        }
        f.any(self.masks.iter().enumerate().map(|(n, mask)| {
            f.any_lane(f.and(f.register(condition, n), mask.unwrap_or(f.bool(true))))
        }))
    }

    /// In how many live lanes a condition holds.
    pub(crate) fn count_where(&self, f: &Context, condition: Value) -> Value {
        let condition = f.splat(condition, self.shape);
        self.masks.iter().enumerate().fold(f.int(0), |count, (n, mask)| {
            let holds = f.and(f.register(condition, n), mask.unwrap_or(f.bool(true)));
            f.add(count, f.cast(f.count_ones(f.mask_to_bits(holds)), Kind::I64))
        })
    }

    /// Consecutive scalars, with zero in the idle lanes unless it overreads.
    pub(crate) fn load(&self, f: &Context, kind: Kind, address: Value, constant: bool) -> Value {
        let ty = self.shape.register().of(kind);
        let load = |(n, mask): (usize, &Option<Value>)| {
            let address = f.offset(address, n as i64, ty.lanes() * kind.bits() / 8);
            match mask.filter(|_| !(self.overreads && constant)) {
                Some(mask) => f.load_masked(kind, address, mask),
                None if constant => f.load_constant(ty, address),
                None => f.load(ty, address),
            }
        };
        f.join(&self.masks.iter().enumerate().map(load).collect::<Vec<_>>())
    }

    /// Stores the live lanes to consecutive scalars.
    pub(crate) fn store(&self, f: &Context, address: Value, value: Value) {
        let value = f.splat(value, self.shape);
        for (n, mask) in self.masks.iter().enumerate() {
            let address = f.offset(address, n as i64, self.shape.lanes() * value.kind().bits() / 8);
            match *mask {
                Some(mask) => f.store_masked(address, f.register(value, n), mask),
                None => f.store(address, f.register(value, n)),
            }
        }
    }
}

/// The lanes of one register that `picks` numbers, with picks as wide as the lanes, which the CPU wants.
pub(crate) fn permuted(f: &Context, value: Value, picks: Value) -> Value {
    if value.ty().is_scalar() {
        return value;
    }
    match value.kind().bits() {
        64 => f.permute(value, f.cast(picks, Kind::U64)),
        32 => f.permute(value, f.cast(picks, Kind::U32)),
        _ => f.cast(permuted(f, f.cast(value, Kind::I32), picks), value.kind()),
    }
}
