//! Double-word arithmetic: a number is the exact sum of a high and a low `f64`, about 106 bits in all.
//!
//! The high word is what plain `f64` arithmetic gives, and the low word collects its rounding errors,
//! as in Ogita, Rump and Oishi's *Accurate Sum and Dot Product*. The pair is never renormalised, so a
//! running sum waits for only one addition.

use super::formula::BinaryOp::{Add, Div, Equal, Mul, Sub};
use super::formula::{Formula, Kind, Number, Operation, UnaryOp};
use super::record::{Node, record};

/// A step of a formula. One with no low word is exact, or is not an `f64` at all.
#[derive(Clone, Copy)]
struct Words {
    high: Node,
    low: Option<Node>,
}

/// Rewrites a formula of `f64`s to take and give the two words of each.
pub(super) fn in_double_words(formula: &Formula) -> Option<Formula> {
    let count = |operation: &Operation| match *operation {
        Operation::Input(n) => 2 * n + 2,
        _ => 0,
    };
    let rewrite = |inputs: &[Node]| {
        let mut steps: Vec<Words> = Vec::new();
        for &operation in &formula.operations {
            steps.push(step(operation, inputs, &steps));
        }
        formula.outputs.iter().flat_map(|&n| [steps[n].high, steps[n].low()]).collect()
    };
    record(formula.operations.iter().map(count).max()?, rewrite).ok()
}

fn step(operation: Operation, inputs: &[Node], steps: &[Words]) -> Words {
    let plain = |high| Words { high, low: None };
    let has_words = |a: usize, b: usize| steps[a].low.or(steps[b].low).is_some();
    match operation {
        Operation::Input(n) => Words { high: inputs[2 * n], low: Some(inputs[2 * n + 1]) },
        Operation::Constant(number) => plain(number.into()),
        Operation::Unary(UnaryOp::Neg, a) => steps[a].negated(),
        Operation::Binary(Add, a, b) if has_words(a, b) => steps[a].plus(steps[b]),
        Operation::Binary(Sub, a, b) if has_words(a, b) => steps[a].plus(steps[b].negated()),
        Operation::Binary(Mul, a, b) if has_words(a, b) => steps[a].times(steps[b]),
        Operation::Binary(Div, a, b) if has_words(a, b) => steps[a].over(steps[b]),
        Operation::Select(test, a, b) => {
            let choose = |yes, no| steps[test].high.select(yes, no);
            let low = has_words(a, b).then(|| choose(steps[a].low(), steps[b].low()));
            Words { high: choose(steps[a].high, steps[b].high), low }
        }
        Operation::Unary(op, a) => plain(steps[a].rounded().unary(op)),
        Operation::Binary(op, a, b) => plain(steps[a].rounded().binary(op, steps[b].rounded())),
        Operation::MulAdd(a, b, c) => steps[a].times(steps[b]).plus(steps[c]),
        Operation::Cast(kind, a) => plain(steps[a].rounded().cast(kind)),
    }
}

/// The nearest `f64`. Beside an infinite high word, the low one means nothing.
pub(super) fn collapsed(high: Node, low: Node) -> Node {
    unless_nan(high.binary(Add, low), high)
}

fn unless_nan(value: Node, fallback: Node) -> Node {
    value.binary(Equal, value).select(value, fallback)
}

fn constant(value: f64) -> Node {
    Number::from_float(Kind::F64, value).into()
}

impl Words {
    fn low(self) -> Node {
        self.low.unwrap_or(constant(0.0))
    }

    fn rounded(self) -> Node {
        self.low.map_or(self.high, |low| collapsed(self.high, low))
    }

    fn negated(self) -> Self {
        let negate = |word: Node| word.unary(UnaryOp::Neg);
        Self { high: negate(self.high), low: self.low.map(negate) }
    }

    /// Knuth's TwoSum finds the error of adding the high words.
    fn plus(self, other: Self) -> Self {
        let high = self.high.binary(Add, other.high);
        let of_other = high.binary(Sub, self.high);
        let of_self = high.binary(Sub, of_other);
        let error = self.high.binary(Sub, of_self).binary(Add, other.high.binary(Sub, of_other));
        Self { high, low: Some(self.low().binary(Add, other.low().binary(Add, error))) }
    }

    fn times(self, other: Self) -> Self {
        // A plain product could be fused into the next sum, and then would not have this error.
        let high = self.high.mul_add(other.high, constant(-0.0));
        let error = self.high.mul_add(other.high, high.unary(UnaryOp::Neg));
        let whole = other.high.binary(Add, other.low());
        let cross = error.binary(Add, self.high.binary(Mul, other.low()));
        Self { high, low: Some(cross.binary(Add, self.low().binary(Mul, whole))) }
    }

    fn over(self, other: Self) -> Self {
        let high = self.rounded().binary(Div, other.rounded());
        let left = self.plus(Self { high, low: None }.times(other).negated());
        let low = left.rounded().binary(Div, other.rounded());
        Self { high, low: Some(unless_nan(low, constant(0.0))) }
    }
}
