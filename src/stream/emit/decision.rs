//! A predicate as a constant table of decisions, and the loop that walks it. The code is the same
//! size however many comparisons there are.
//!
//! Each row compares a linear form with a threshold, and names the next row. A set of intervals is a
//! search tree of rows. A row names only earlier ones, so every walk ends, within the table.

use crate::ir::logic::{Intervals, Logic};
use crate::limits::EXTENT;
use crate::stream::emit::context::Context;
use llvm_codegen::{Kind, Value};

// The words of a row. The threshold takes two, and each variable has a coefficient.
const THRESHOLD: usize = 0;
const IF_BELOW: usize = 2;
const IF_NOT_BELOW: usize = 3;
const IF_UNKNOWN: usize = 4;
const COEFFICIENTS: usize = 5;

// The ends of a walk. Any other place is the first word of a row.
const HOLDS: i64 = -1;
const FAILS: i64 = -2;

#[derive(Clone, Copy)]
pub(crate) struct Decisions {
    table: Value,
    first: i64,
    /// Whether a coefficient is other than 0, 1 or -1.
    is_scaled: bool,
}

struct Rows {
    words: Vec<i64>,
    variables: usize,
    is_scaled: bool,
}

impl Rows {
    /// Adds the rows that go on to `yes` or to `no`, and gives the first.
    fn add(&mut self, logic: &Logic, yes: i64, no: i64) -> i64 {
        match logic {
            Logic::Among(set) => self.search(set, 0, set.cuts.len(), [no, yes]),
            Logic::Join { all: true, parts } => {
                parts.iter().rfold(yes, |next, part| self.add(part, next, no))
            }
            Logic::Join { all: false, parts } => {
                parts.iter().rfold(no, |next, part| self.add(part, yes, next))
            }
        }
    }

    /// The rows for a value that is past at least `low` cuts, and at most `high`.
    fn search(&mut self, set: &Intervals, low: usize, high: usize, exits: [i64; 2]) -> i64 {
        if low == high {
            return exits[usize::from(set.holds_after(low))];
        }
        let middle = low.midpoint(high);
        let below = self.search(set, low, middle, exits);
        let not_below = self.search(set, middle + 1, high, exits);
        let (row, cut) = (self.words.len(), set.cuts[middle]);
        self.words.extend([cut as i64, (cut >> 64) as i64, below, not_below, exits[1]]);
        self.words.resize(row + COEFFICIENTS + self.variables, 0);
        for &(variable, coefficient) in &set.form {
            self.words[row + COEFFICIENTS + variable] = coefficient;
            self.is_scaled |= coefficient.abs() > 1;
        }
        row as i64
    }
}

impl Decisions {
    /// As `decide`, where the variables are the [keys](crate::ir::logic::key) of these values.
    pub(crate) fn decide_values(&self, f: &Context, values: &[Value]) -> Value {
        let key = |&value: &Value| {
            let (bits, unsigned) = match value.kind() {
                Kind::F32 => (f.reinterpret(value, Kind::I32), i32::MAX.into()),
                Kind::F64 => (f.reinterpret(value, Kind::I64), i64::MAX),
                _ => return Some(value),
            };
            let magnitude = f.and(bits, unsigned);
            Some(f.select(f.less(bits, 0), f.neg(magnitude), magnitude))
        };
        self.decide(f, &values.iter().map(key).collect::<Vec<_>>())
    }

    pub(crate) fn new(f: &Context, logic: &Logic, variables: usize) -> Self {
        let mut rows = Rows { words: Vec::new(), variables, is_scaled: false };
        let first = rows.add(logic, HOLDS, FAILS);
        Self { table: f.table(&rows.words), first, is_scaled: rows.is_scaled }
    }

    /// Whether it holds for these scalar integers. Where some are not known, whether it may.
    pub(crate) fn decide(self, f: &Context, variables: &[Option<Value>]) -> Value {
        self.walk(f, variables, |_, _, _, _| {})
    }

    /// As `decide`, and for how many values of one variable, from its own and up to `most`, the
    /// answer is sure to be the same. That is so until some row on the way answers otherwise.
    pub(crate) fn decide_run(
        self,
        f: &Context,
        variables: &[Option<Value>],
        moving: usize,
        most: Value,
    ) -> (Value, Value) {
        let length = f.variable(most);
        let holds = self.walk(f, variables, |row, excess, is_below, is_known| {
            let slope = word(f, row, COEFFICIENTS + moving);
            let approaches = f.less(f.select(is_below, f.neg(slope), slope), 0);
            let gap = f.select(is_below, f.not(excess), excess);
            let gap = f.cast(f.min(gap, EXTENT as i64), Kind::I64);
            let steps = if self.is_scaled { f.div(gap, f.max(f.abs(slope), 1)) } else { gap };
            let shorter = f.min(f.get(length), f.add(steps, 1));
            f.set(length, f.select(f.and(is_known, approaches), shorter, f.get(length)));
        });
        (holds, f.get(length))
    }

    /// `visit` gets each row, its form less its threshold, whether that is negative, and whether it
    /// is known.
    fn walk(
        self,
        f: &Context,
        variables: &[Option<Value>],
        visit: impl FnOnce(Value, Value, Value, Value),
    ) -> Value {
        let place = f.variable(f.int(self.first));
        let step = || {
            let row = f.offset(self.table, f.get(place), 8);
            let threshold = f.load_unaligned(Kind::I128, f.offset(row, THRESHOLD as i64, 8));
            let (mut excess, mut is_known) = (f.neg(threshold), f.bool(true));
            for (n, variable) in variables.iter().enumerate() {
                let coefficient = word(f, row, COEFFICIENTS + n);
                match *variable {
                    Some(value) => {
                        let [a, b] = [coefficient, value].map(|side| f.cast(side, Kind::I128));
                        excess = f.add(excess, f.mul(a, b));
                    }
                    None => is_known = f.and(is_known, f.equal(coefficient, 0)),
                }
            }
            let is_below = f.less(excess, 0);
            visit(row, excess, is_below, is_known);
            let next = f.select(is_below, word(f, row, IF_BELOW), word(f, row, IF_NOT_BELOW));
            f.set(place, f.select(is_known, next, word(f, row, IF_UNKNOWN)));
        };
        f.while_loop(|| f.not(f.less(f.get(place), 0)), step);
        f.equal(f.get(place), HOLDS)
    }
}

fn word(f: &Context, row: Value, n: usize) -> Value {
    f.load_constant(Kind::I64, f.offset(row, n as i64, 8))
}
