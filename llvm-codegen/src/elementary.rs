//! The exponential, the logarithm and their kin as inline code without branches, so that they run in
//! vector lanes. Each reduces its argument by a power of two, and sums a Taylor series.

use crate::{Function, Kind, Math, Value};
use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

/// What `LN_2` lacks of the true value.
const LN_2_REST: f64 = 2.319_046_813_846_299_6e-17;

impl Function {
    /// As [`math`](Self::math), but with no call for `Exp`, `Log`, `Log1p` and `Tanh`. That is several
    /// times as fast in vectors, and slower to compile.
    ///
    /// The first three are within 1 of the library's last place, and `Tanh` within 3.
    pub fn inline_math(&self, function: Math, arguments: &[Value]) -> Value {
        let x = match *arguments {
            [x] if x.kind().is_float() => x,
            _ => return self.math(function, arguments),
        };
        let inline = Elementary::new(self, x.kind());
        match function {
            Math::Exp => inline.exp(x),
            Math::Log => inline.log(x),
            Math::Log1p => inline.log_1p(x),
            Math::Tanh => inline.tanh(x),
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
    /// How many terms bring the series of the exponential and of the logarithm below the last bit.
    terms: [u32; 2],
}

impl<'a> Elementary<'a> {
    fn new(f: &'a Function, kind: Kind) -> Self {
        match kind {
            Kind::F32 => Self { f, kind, word: Kind::U32, mantissa: 23, bias: 127, terms: [7, 5] },
            _ => Self { f, kind, word: Kind::U64, mantissa: 52, bias: 1023, terms: [13, 10] },
        }
    }

    fn exp(&self, x: Value) -> Value {
        // Beyond this it is 0 or infinite, which some CPUs are slow to find by multiplying.
        let (f, limit) = (self.f, f64::from(self.bias + self.mantissa + 1) * LN_2);
        let is_inside = f.at_most(f.abs(x), self.number(limit));
        let (k, excess) = self.reduce(f.select(is_inside, x, 0));
        // Two factors reach the subnormal numbers, and the largest ones.
        let half = f.shift_right(k, 1);
        let y = f.mul(f.mul(f.add(excess, 1), self.power(half)), self.power(f.sub(k, half)));
        let beyond = f.select(f.less(x, 0), self.number(0.0), f.add(x, self.number(f64::INFINITY)));
        f.select(is_inside, y, beyond)
    }

    fn tanh(&self, x: Value) -> Value {
        // From here on it rounds to 1.
        let (f, limit) = (self.f, self.number(f64::from(self.mantissa) / 2.0));
        let size = f.select(f.less(limit, f.abs(x)), limit, f.abs(x));
        let (k, excess) = self.reduce(f.add(size, size));
        let exp_less_one = f.add(f.mul(self.power(k), excess), f.sub(self.power(k), 1));
        let y = f.div(exp_less_one, f.add(exp_less_one, 2));
        let sign = f.and(self.bits(x), self.bits(self.number(-0.0)));
        f.reinterpret(f.or(self.bits(y), sign), self.kind)
    }

    fn log(&self, x: Value) -> Value {
        let f = self.f;
        let is_subnormal = f.less(x, self.number(2_f64.powi(1 - self.bias)));
        let normal = f.select(is_subnormal, f.mul(x, self.number(2_f64.powi(self.mantissa))), x);
        let scaling = f.select(is_subnormal, self.number(self.mantissa.into()), 0);
        self.log_of_normal(normal, scaling, self.number(0.0))
    }

    fn log_1p(&self, x: Value) -> Value {
        let (f, sum) = (self.f, self.f.add(x, 1));
        let lost = f.sub(x, f.sub(sum, 1));
        self.log_of_normal(sum, self.number(0.0), f.div(lost, sum))
    }

    /// `ln(x / 2^scaling) + correction`, for a correction near the last bit.
    fn log_of_normal(&self, x: Value, scaling: Value, correction: Value) -> Value {
        // x = 2ᵏ(1 + d), with 1 + d between √½ and √2.
        let (f, least) = (self.f, self.bits(self.number(FRAC_1_SQRT_2)));
        let moved = f.add(self.bits(x), f.sub(self.bits(self.number(1.0)), least));
        let fraction = f.add(f.and(moved, (1 << self.mantissa) - 1), least);
        let d = f.sub(f.reinterpret(fraction, self.kind), 1);
        let exponent = f.cast(f.shift_right(moved, i64::from(self.mantissa)), Kind::I32);
        let k = f.sub(f.cast(f.sub(exponent, i64::from(self.bias)), self.kind), scaling);

        // ln(1 + d) = 2 artanh(s), arranged so that the rounded terms are small beside d.
        let s = f.div(d, f.add(d, 2));
        let (z, half_square) = (f.mul(s, s), f.mul(f.mul(d, self.number(0.5)), d));
        let series = self.polynomial(z, (1..=self.terms[1]).map(|n| 2.0 / f64::from(2 * n + 1)));
        let [high, low] = self.ln_2();
        let small = f.add(f.mul(k, low), correction);
        let small = f.add(f.mul(s, f.add(f.mul(z, series), half_square)), small);
        let y = f.add(f.mul(k, high), f.sub(d, f.sub(half_square, small)));

        let unless_negative = f.select(f.less(x, 0), self.number(f64::NAN), x);
        let special = f.select(f.equal(x, 0), self.number(f64::NEG_INFINITY), unless_negative);
        let is_plain = f.and(f.less(self.number(0.0), x), f.less(x, self.number(f64::INFINITY)));
        f.select(is_plain, y, special)
    }

    /// Finds eˣ as 2ᵏ(1 + excess). Only the low bits of `k` mean anything.
    fn reduce(&self, x: Value) -> (Value, Value) {
        // Adding this leaves no bits for a fraction.
        let (f, rounder) = (self.f, self.number(1.5 * 2_f64.powi(self.mantissa)));
        let rounded = f.add(f.mul(x, self.number(LOG2_E)), rounder);
        let (k, [high, low]) = (f.sub(rounded, rounder), self.ln_2());
        let r = f.sub(f.sub(x, f.mul(k, high)), f.mul(k, low));
        let coefficient = |n| 1.0 / (1..=n).map(f64::from).product::<f64>();
        let series = self.polynomial(r, (2..=self.terms[0]).map(coefficient));
        (self.bits(rounded), f.add(f.mul(f.mul(r, r), series), r))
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
