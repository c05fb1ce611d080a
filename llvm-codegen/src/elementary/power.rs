//! `xʸ` as `exp(y ln x)`. The product's absolute error is the result's relative one, so it has extra digits:
//! `f64` for an `f32`, and a sum of two for an `f64`. A result that is a float comes out exactly.

use super::Elementary;
use crate::{Kind, Math, Value};
use std::f64::consts::LOG2_E;

/// Up to this, the exponential is a normal `f64`.
const LARGEST_LOGARITHM: f64 = 700.0;
/// Up to this, an exponent can be told to be whole, and odd.
const LARGEST_EXPONENT: f64 = (1_u64 << 50) as f64;

impl Elementary<'_> {
    pub(super) fn pow(&self, x: Value, y: Value) -> Value {
        let (f, mut wide) = (self.f, self.in_doubles());
        let (x, y) = f.broadcast(x, y);
        let [base, exponent] = [x, y].map(|own| f.cast(own, Kind::F64));
        let size = f.abs(base);
        let (logarithm, result) = if self.kind == Kind::F32 {
            (wide.terms.exp, wide.terms.log) = (9, 6);
            let logarithm = f.mul(exponent, wide.log(size));
            let (k, excess) = wide.reduce(logarithm);
            (logarithm, f.mul(f.add(excess, 1), wide.power(k)))
        } else {
            let ([high, low], short) = (wide.long_log(size), wide.leading(exponent, 26));
            let rest = f.add(f.mul(f.sub(exponent, short), high), f.mul(exponent, low));
            wide.long_exp([f.mul(short, high), rest])
        };

        let is_zero = f.and(f.equal(size, 0), f.less(wide.number(0.0), exponent));
        let is_normal = f.all([
            f.at_most(wide.number(f64::MIN_POSITIVE), size),
            f.at_most(size, wide.number(f64::MAX)),
            f.at_most(f.abs(logarithm), wide.number(LARGEST_LOGARITHM)),
        ]);
        let (whole, bits) = wide.rounded(exponent);
        let is_whole = f.equal(whole, exponent);
        let is_plain = f.all([
            f.or(is_zero, is_normal),
            f.or(is_whole, f.at_most(wide.number(0.0), base)),
            f.at_most(f.abs(exponent), wide.number(LARGEST_EXPONENT)),
        ]);
        let is_negative = f.select(is_whole, f.and(f.shift_left(bits, 63), wide.bits(base)), 0);
        let result = wide.flipped(f.select(is_zero, wide.number(0.0), result), is_negative);
        self.or_library((is_plain, f.cast(result, self.kind)), Math::Pow, &[x, y])
    }

    /// The first bits of a number. Products of such are exact while their bits come to at most 53.
    fn leading(&self, x: Value, count: i32) -> Value {
        self.f.reinterpret(self.f.and(self.bits(x), -1 << (self.mantissa + 1 - count)), self.kind)
    }

    /// The logarithm to about 64 bits, as a number of 26 bits and the rest.
    fn long_log(&self, x: Value) -> [Value; 2] {
        // ln(1 + d) = 2 artanh(s) + 2 artanh(t), where s is short enough to cube, and t is tiny.
        let (f, (k, d)) = (self.f, self.split(x));
        let (s, d_high) = (self.leading(f.div(d, f.add(d, 2)), 17), self.leading(d, 26));
        let missed =
            f.sub(f.sub(f.sub(d, f.add(s, s)), f.mul(s, d_high)), f.mul(s, f.sub(d, d_high)));
        let t = f.div(missed, f.sub(f.add(d, 2), f.mul(d, s)));
        let (z, third) = (f.mul(s, s), self.number(1.0 / 3.0));
        let t = f.add(f.mul(f.mul(t, t), f.mul(t, third)), t);
        let cube = f.mul(f.mul(z, s), 2);
        let cubic = self.leading(f.mul(cube, third), 26);
        let series =
            self.polynomial(z, (2..=self.terms.log + 2).map(|n| 1.0 / f64::from(2 * n + 1)));

        let [ln_2, ln_2_low] = self.ln_2();
        let small = f.add(f.mul(f.sub(cube, f.mul(cubic, 3)), third), f.mul(k, ln_2_low));
        let small = f.add(f.mul(f.mul(cube, z), series), f.add(f.add(t, t), small));
        let (whole, linear) = (f.mul(k, ln_2), f.add(s, s));
        let high = self.leading(f.add(f.add(whole, linear), f.add(cubic, small)), 26);
        [high, f.add(f.add(f.add(f.sub(whole, high), linear), cubic), small)]
    }

    /// A sum of two, and its exponential, which is rounded only once at its own size.
    fn long_exp(&self, [high, low]: [Value; 2]) -> (Value, Value) {
        let (f, [ln_2, ln_2_low]) = (self.f, self.ln_2());
        let sum = f.add(high, low);
        let (k, bits) = self.rounded(f.mul(sum, self.number(LOG2_E)));
        let (exact, rest) = (f.sub(high, f.mul(k, ln_2)), f.sub(low, f.mul(k, ln_2_low)));
        let r = f.add(exact, rest);
        let rough = f.add(r, 1);
        let lost_from_r = f.mul(f.add(f.sub(exact, r), rest), rough);
        let lost = f.add(f.add(f.sub(self.number(1.0), rough), r), lost_from_r);
        (sum, f.mul(f.add(rough, f.add(self.beyond_linear(r), lost)), self.power(bits)))
    }
}
