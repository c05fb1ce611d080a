//! The exponential and its kin: a power of two, times a Taylor series of what is left.

use super::{Elementary, factorial};
use crate::Value;
use std::f64::consts::{LN_2, LOG2_E};

impl Elementary<'_> {
    pub(super) fn exp(&self, x: Value) -> Value {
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

    pub(super) fn exp_m1(&self, x: Value) -> Value {
        // Beyond these it rounds to -1, and overflows.
        let (f, low) = (self.f, self.number(-f64::from(self.mantissa)));
        let high = self.number(f64::from(self.bias + 1) * LN_2 + 0.25);
        let (k, excess) =
            self.reduce(f.select(f.less(x, low), low, f.select(f.less(high, x), high, x)));
        // All of 2ᵏ may overflow where the result does not.
        let half = self.power(f.sub(k, 1));
        let y = f.mul(f.add(f.mul(half, excess), f.sub(half, self.number(0.5))), 2);
        f.select(f.less(f.abs(x), self.number(2_f64.powi(-self.mantissa - 2))), x, y)
    }

    pub(super) fn tanh(&self, x: Value) -> Value {
        // From here on it rounds to 1.
        let (f, limit) = (self.f, self.number(f64::from(self.mantissa) / 2.0));
        let size = f.select(f.less(limit, f.abs(x)), limit, f.abs(x));
        let (k, excess) = self.reduce(f.add(size, size));
        let exp_less_one = f.add(f.mul(self.power(k), excess), f.sub(self.power(k), 1));
        self.flipped(f.div(exp_less_one, f.add(exp_less_one, 2)), self.bits(x))
    }

    /// Finds eˣ as 2ᵏ(1 + excess). Only the low bits of `k` mean anything.
    pub(super) fn reduce(&self, x: Value) -> (Value, Value) {
        let (f, [high, low]) = (self.f, self.ln_2());
        let (k, bits) = self.rounded(f.mul(x, self.number(LOG2_E)));
        let r = f.sub(f.sub(x, f.mul(k, high)), f.mul(k, low));
        (bits, f.add(self.beyond_linear(r), r))
    }

    /// eʳ - 1 - r, for `r` within half of ln 2.
    pub(super) fn beyond_linear(&self, r: Value) -> Value {
        let series = self.polynomial(r, (2..=self.terms.exp).map(|n| 1.0 / factorial(n)));
        self.f.mul(self.f.mul(r, r), series)
    }
}
