//! The logarithm: the exponent, plus the series of the inverse hyperbolic tangent for what is left.

use super::Elementary;
use crate::{Kind, Value};
use std::f64::consts::FRAC_1_SQRT_2;

impl Elementary<'_> {
    pub(super) fn log(&self, x: Value) -> Value {
        let f = self.f;
        let is_subnormal = f.less(x, self.number(2_f64.powi(1 - self.bias)));
        let normal = f.select(is_subnormal, f.mul(x, self.number(2_f64.powi(self.mantissa))), x);
        let scaling = f.select(is_subnormal, self.number(self.mantissa.into()), 0);
        self.log_of_normal(normal, scaling, self.number(0.0))
    }

    pub(super) fn log_1p(&self, x: Value) -> Value {
        let (f, sum) = (self.f, self.f.add(x, 1));
        let lost = f.sub(x, f.sub(sum, 1));
        self.log_of_normal(sum, self.number(0.0), f.div(lost, sum))
    }

    /// `ln(x / 2^scaling) + correction`, for a correction near the last bit.
    fn log_of_normal(&self, x: Value, scaling: Value, correction: Value) -> Value {
        let (f, (k, d)) = (self.f, self.split(x));
        let k = f.sub(k, scaling);
        // ln(1 + d) = 2 artanh(s), arranged so that the rounded terms are small beside d.
        let s = f.div(d, f.add(d, 2));
        let (z, half_square) = (f.mul(s, s), f.mul(f.mul(d, self.number(0.5)), d));
        let series = self.polynomial(z, (1..=self.terms.log).map(|n| 2.0 / f64::from(2 * n + 1)));
        let [high, low] = self.ln_2();
        let small = f.add(f.mul(k, low), correction);
        let small = f.add(f.mul(s, f.add(f.mul(z, series), half_square)), small);
        let y = f.add(f.mul(k, high), f.sub(d, f.sub(half_square, small)));

        let unless_negative = f.select(f.less(x, 0), self.number(f64::NAN), x);
        let special = f.select(f.equal(x, 0), self.number(f64::NEG_INFINITY), unless_negative);
        let is_plain = f.and(f.less(self.number(0.0), x), f.less(x, self.number(f64::INFINITY)));
        f.select(is_plain, y, special)
    }

    /// Finds a positive normal number as 2ᵏ(1 + d), with 1 + d between √½ and √2.
    pub(super) fn split(&self, x: Value) -> (Value, Value) {
        let (f, least) = (self.f, self.bits(self.number(FRAC_1_SQRT_2)));
        let moved = f.add(self.bits(x), f.sub(self.bits(self.number(1.0)), least));
        let fraction = f.add(f.and(moved, (1 << self.mantissa) - 1), least);
        let exponent = f.cast(f.shift_right(moved, i64::from(self.mantissa)), Kind::I32);
        (
            f.cast(f.sub(exponent, i64::from(self.bias)), self.kind),
            f.sub(f.reinterpret(fraction, self.kind), 1),
        )
    }
}
