//! Functions of floats as inline code, so that they run in vector lanes. Each reduces its argument and
//! sums a polynomial. None needs a fused multiply-add, and each allows one.

mod error_function;
mod exponential;
mod logarithm;
mod power;
mod sine;

use crate::{Function, Kind, Math, Value};
use std::f64::consts::LN_2;

/// What `LN_2` lacks of the true value.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;

impl Function {
    /// As [`math`](Self::math), but as inline code for the functions below. That is several times as fast
    /// in vectors, and slower to compile.
    ///
    /// | function | last places from the library | still calls it for |
    /// | --- | --- | --- |
    /// | `Exp`, `Log`, `Log1p` | 1 | |
    /// | `Pow` | 1 | infinities, NaNs, and results near either end of the range |
    /// | `Expm1`, `Erf` | 2 | |
    /// | `Sin`, `Cos` | 2 | arguments beyond 2²⁰, and NaNs |
    /// | `Tanh` | 3 | |
    pub fn inline_math(&self, function: Math, arguments: &[Value]) -> Value {
        let inline = match arguments {
            [x, rest @ ..] if x.kind().is_float() && rest.iter().all(|y| y.kind() == x.kind()) => {
                Elementary::new(self, x.kind())
            }
            _ => return self.math(function, arguments),
        };
        match (function, arguments) {
            (Math::Exp, &[x]) => inline.exp(x),
            (Math::Expm1, &[x]) => inline.exp_m1(x),
            (Math::Tanh, &[x]) => inline.tanh(x),
            (Math::Log, &[x]) => inline.log(x),
            (Math::Log1p, &[x]) => inline.log_1p(x),
            (Math::Erf, &[x]) => inline.erf(x),
            (Math::Sin | Math::Cos, &[x]) => inline.sine(function, x),
            (Math::Pow, &[x, y]) => inline.pow(x, y),
            _ => self.math(function, arguments),
        }
    }
}

/// Emits the functions for one kind of float.
struct Elementary<'a> {
    f: &'a Function,
    kind: Kind,
    /// The unsigned integer of its size.
    word: Kind,
    mantissa: i32,
    bias: i32,
    terms: Terms,
}

/// How many terms bring each series below the last bit.
#[derive(Clone, Copy)]
struct Terms {
    exp: u32,
    log: u32,
    sine: u32,
    erf: u32,
}

fn factorial(n: u32) -> f64 {
    (1..=n).map(f64::from).product()
}

/// (-1)ⁿ.
fn alternating(n: u32) -> f64 {
    if n.is_multiple_of(2) { 1.0 } else { -1.0 }
}

impl<'a> Elementary<'a> {
    fn new(f: &'a Function, kind: Kind) -> Self {
        let (word, mantissa, bias, terms) = match kind {
            Kind::F32 => (Kind::U32, 23, 127, Terms { exp: 7, log: 5, sine: 4, erf: 10 }),
            _ => (Kind::U64, 52, 1023, Terms { exp: 13, log: 10, sine: 8, erf: 17 }),
        };
        Self { f, kind, word, mantissa, bias, terms }
    }

    /// For the steps in `f64` of a function of this kind, whose series need be no longer for that.
    fn in_doubles(&self) -> Self {
        Self { terms: self.terms, ..Self::new(self.f, Kind::F64) }
    }

    /// `inline` in the lanes that are plain, and the library's result in any others.
    fn or_library(
        &self,
        (is_plain, inline): (Value, Value),
        function: Math,
        arguments: &[Value],
    ) -> Value {
        let f = self.f;
        let is_needed = f.any_lane(f.not(is_plain));
        f.select(is_plain, inline, f.if_or_zero(is_needed, || vec![f.math(function, arguments)])[0])
    }

    /// The nearest integer, and a word whose low bits are that. It must be well below the largest odd float.
    fn rounded(&self, x: Value) -> (Value, Value) {
        // Adding this leaves no bits for a fraction.
        let rounder = self.number(1.5 * 2_f64.powi(self.mantissa));
        let sum = self.f.add(x, rounder);
        (self.f.sub(sum, rounder), self.bits(sum))
    }

    /// `x`, negated if the word's top bit is set.
    fn flipped(&self, x: Value, word: Value) -> Value {
        let sign = self.f.and(word, self.bits(self.number(-0.0)));
        self.f.reinterpret(self.f.xor(self.bits(x), sign), self.kind)
    }

    /// ln 2 as a sum, whose first part is short enough to be multiplied by an exponent exactly.
    fn ln_2(&self) -> [Value; 2] {
        let unit = 2_f64.powi(self.mantissa / 2);
        let high = (LN_2 * unit).round() / unit;
        [high, LN_2 - high + LN_2_REST].map(|part| self.number(part))
    }

    /// By Estrin's scheme, whose chain of dependent operations is short.
    fn polynomial(&self, mut x: Value, coefficients: impl Iterator<Item = f64>) -> Value {
        let (f, mut terms) = (self.f, coefficients.map(|c| self.number(c)).collect::<Vec<_>>());
        while terms.len() > 1 {
            let line =
                |pair: &[Value]| pair.get(1).map_or(pair[0], |&c| f.add(f.mul(x, c), pair[0]));
            (terms, x) = (terms.chunks(2).map(line).collect(), f.mul(x, x));
        }
        terms[0]
    }

    /// 2ᵏ, which must be a normal number.
    fn power(&self, k: Value) -> Value {
        let biased = self.f.add(k, i64::from(self.bias));
        self.f.reinterpret(self.f.shift_left(biased, i64::from(self.mantissa)), self.kind)
    }

    fn bits(&self, x: Value) -> Value {
        self.f.reinterpret(x, self.word)
    }

    fn number(&self, value: f64) -> Value {
        self.f.cast(self.f.constant(Kind::F64, value.to_bits().into()), self.kind)
    }
}
