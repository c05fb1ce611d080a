//! Running sums in registers: the total of a contraction, and its partial sums in vector lanes.

use crate::ir::ids::LoopId;
use crate::ir::nest::Fit;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::{Element, Entry};
use crate::stream::emit::scaled;
use llvm_codegen::{Kind, Type, Value, Variable};

/// A short loop shares this many registers of partial sums, as each costs an addition at its end.
const SHORT_SUMS: usize = 2;
/// A block of this many `f32` terms has a relative error below 2·10⁻⁶, and usually a quarter of that.
const BLOCK_TERMS: i64 = 64;

/// An element that changes.
pub(crate) struct Registers(Vec<Variable>);

impl Registers {
    pub(crate) fn of(f: &Context, fields: impl IntoIterator<Item = Value>) -> Self {
        Self(fields.into_iter().map(|field| f.variable(field)).collect())
    }

    fn zero(f: &Context, shape: Type) -> Self {
        Self::of(f, f.zero().into_iter().map(|zero| f.splat(zero, shape)))
    }

    pub(crate) fn get(&self, f: &Context) -> Element {
        self.0.iter().map(|&field| f.get(field)).collect()
    }

    fn add(&self, f: &Context, term: &Entry) {
        self.set(f, term.added_to(f, &self.get(f)));
    }

    pub(crate) fn set(&self, f: &Context, sum: Element) {
        self.0.iter().zip(sum).for_each(|(&field, value)| f.set(field, value));
    }

    /// Its sum, which starts again from zero.
    fn take(&self, f: &Context) -> Element {
        let sum = self.get(f);
        self.set(f, f.zero());
        sum
    }

    /// In which lanes no further term can change it.
    fn is_terminal(&self, f: &Context) -> Value {
        let Some(terminal) = &f.algebra.terminal else { return f.bool(false) };
        f.all(self.get(f).into_iter().zip(f.element(terminal)).map(|(a, b)| f.equal(a, b)))
    }
}

/// Inside a vector loop it is a tile: one total for each lane, all present if any is.
pub(crate) struct Accumulator {
    sum: Registers,
    present: Variable,
}

impl Accumulator {
    pub(crate) fn new(f: &Context) -> Self {
        let shape = f.strip().map_or(Kind::Bool.into(), |strip| strip.shape);
        Self { sum: Registers::zero(f, shape), present: f.variable(f.bool(false)) }
    }

    pub(crate) fn add(&self, f: &Context, term: &Entry) {
        if f.strip().is_some() && !term.padded && term.present.ty().is_scalar() {
            let present = Entry { present: f.bool(true), ..term.clone() };
            f.if_then(term.present, || self.sum.add(f, &present));
        } else {
            self.sum.add(f, term);
        }
        self.note(f, f.strip().map_or(term.present, |strip| strip.any(f, term.present)));
    }

    fn note(&self, f: &Context, present: Value) {
        f.set(self.present, f.or(f.get(self.present), present));
    }

    pub(crate) fn is_present(&self, f: &Context) -> Value {
        f.get(self.present)
    }

    pub(crate) fn is_terminal(&self, f: &Context) -> Value {
        if f.strip().is_some() {
            return f.bool(false);
        }
        f.and(self.sum.is_terminal(f), f.get(self.present))
    }

    pub(crate) fn entry(&self, f: &Context) -> Entry {
        Entry { padded: true, ..Entry::new(f.get(self.present), self.sum.get(f)) }
    }
}

/// One sum for each lane of a contraction's own loop. It has no registers if that loop is scalar.
pub(crate) struct LaneSums(Vec<Registers>);

impl LaneSums {
    pub(crate) fn new(f: &Context, index: LoopId) -> Self {
        let vectors = f.plan(index).vectors;
        let zeros = vectors.into_iter().flat_map(|vectors| {
            let register = Type::vector(Kind::Bool, vectors.lanes, 1);
            let count = if vectors.fit == Fit::Long { vectors.registers } else { SHORT_SUMS };
            (0..count.min(vectors.registers)).map(move |_| Registers::zero(f, register))
        });
        Self(zeros.collect())
    }

    /// Adds a strip of terms to the lanes, or a single term to the total.
    pub(crate) fn add(&self, f: &Context, total: &Accumulator, term: &Entry) {
        let Some(strip) = f.strip().filter(|_| !self.0.is_empty()) else {
            return total.add(f, term);
        };
        if term.value.is_none() && f.algebra.counts() && f.machine.has_mask_bits {
            let count = strip.count_where(f, term.present);
            let sum = f.cast(count, f.zero()[0].kind());
            let ones = Entry::new(f.less(f.int(0), count), vec![sum]);
            return total.add(f, &Entry { padded: true, ..ones });
        }
        for (n, (partial, mask)) in self.0.iter().cycle().zip(&strip.masks).enumerate() {
            let part = |v: Value| if v.ty().is_scalar() { v } else { f.register(v, n) };
            let value = term.value.as_ref().map(|fields| fields.iter().map(|&v| part(v)).collect());
            let term = Entry { present: part(term.present), value, ..*term };
            let term = term.only_if(f, mask.unwrap_or(f.bool(true)));
            // Adding to a scaled zero would take an exponential.
            if f.algebra.is_scaled && n < self.0.len() {
                let start = || partial.set(f, term.or_zero(f));
                f.if_else(total.is_present(f), || partial.add(f, &term), start);
            } else {
                partial.add(f, &term);
            }
        }
        total.note(f, strip.any(f, term.present));
    }

    pub(crate) fn is_terminal(&self, f: &Context) -> Value {
        f.any(self.0.iter().map(|partial| f.any_lane(partial.is_terminal(f))))
    }

    /// Moves the lanes into the total, adding them as a tree.
    pub(crate) fn empty_into(&self, f: &Context, total: &Accumulator) {
        let mut sums: Vec<_> = self.0.iter().map(|partial| partial.take(f)).collect();
        while sums.len() > 1 {
            let pair =
                |pair: &[Element]| pair.get(1).map_or(pair[0].clone(), |b| f.plus(&pair[0], b));
            sums = sums.chunks(2).map(pair).collect();
        }
        let Some(sum) = sums.pop() else { return };
        if f.algebra.is_scaled {
            return total.sum.set(f, scaled::with_lanes(f, &total.sum.get(f), &sum));
        }
        let sum = across_lanes(f, sum, |low, high| f.plus(low, high));
        total.sum.add(f, &Entry::new(f.bool(true), sum));
    }
}

/// Combines the lanes of one register as a tree.
pub(super) fn across_lanes(
    f: &Context,
    mut all: Element,
    combine: impl Fn(&[Value], &[Value]) -> Element,
) -> Element {
    while !all[0].ty().is_scalar() {
        let half = all[0].ty().lanes() / 2;
        let [low, high] = [0..half, half..2 * half].map(|lanes| {
            let lanes: Vec<_> = lanes.collect();
            all.iter().map(|&field| f.shuffle(field, field, &lanes)).collect::<Element>()
        });
        let shape = low[0].ty();
        all = combine(&low, &high).into_iter().map(|field| f.splat(field, shape)).collect();
    }
    all
}

/// The finished blocks of a long sum, with `f64` in place of each `f32` field.
pub(crate) struct Carry {
    sum: Registers,
    /// How many more terms the current block takes in each lane.
    room: Variable,
}

impl Carry {
    pub(crate) fn new(f: &Context, total: &Accumulator) -> Self {
        let fields = total.sum.take(f).into_iter().map(|field| widened(f, field));
        Self { sum: Registers::of(f, fields), room: f.variable(f.int(BLOCK_TERMS)) }
    }

    pub(crate) fn count_term(&self, f: &Context, total: &Accumulator, lanes: &LaneSums) {
        f.set(self.room, f.sub(f.get(self.room), 1));
        f.if_rarely(f.equal(f.get(self.room), 0), || {
            lanes.empty_into(f, total);
            self.take_block(f, total);
            f.set(self.room, f.int(BLOCK_TERMS));
        });
    }

    /// Leaves the whole sum in the total.
    pub(crate) fn finish(self, f: &Context, total: &Accumulator) {
        self.take_block(f, total);
        let fields = self.sum.get(f).into_iter().zip(f.zero());
        total.sum.set(f, fields.map(|(field, like)| f.cast(field, like.kind())).collect());
    }

    fn take_block(&self, f: &Context, total: &Accumulator) {
        let block = total.sum.take(f).into_iter().map(|field| widened(f, field));
        let inputs: Vec<_> = self.sum.get(f).into_iter().chain(block).collect();
        self.sum.set(f, f.apply(&f.algebra.add.in_f64(), &inputs));
    }
}

pub(crate) fn widened(f: &Context, field: Value) -> Value {
    if field.kind() == Kind::F32 { f.cast(field, Kind::F64) } else { field }
}
