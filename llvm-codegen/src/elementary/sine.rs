//! The sine and cosine: whole quarter turns are taken off in `f64`, by Cody and Waite's method.

use super::{Elementary, alternating, factorial};
use crate::{Kind, Math, Value};
use std::f64::consts::FRAC_2_PI;

/// π/2 as a sum. All but the last have 33 bits, so up to `LARGEST` their multiples are exact.
const QUARTER_TURN: [f64; 4] = [
    1.570_796_326_734_125_6,
    6.077_100_506_303_966e-11,
    2.022_266_248_711_166_5e-21,
    8.478_427_660_368_9e-32,
];
const LARGEST: f64 = (1 << 20) as f64;

impl Elementary<'_> {
    pub(super) fn sine(&self, function: Math, x: Value) -> Value {
        let (f, wide) = (self.f, self.in_doubles());
        let size = f.cast(f.abs(x), Kind::F64);
        let (turns, bits) = wide.rounded(f.mul(size, wide.number(FRAC_2_PI)));
        let [first, second, third, fourth] =
            QUARTER_TURN.map(|part| f.mul(turns, wide.number(part)));
        // The two small parts, and what rounding lost, are added at the end.
        let rough = f.sub(size, first);
        let close = f.sub(rough, second);
        let small = f.sub(f.sub(f.sub(f.sub(rough, close), second), third), fourth);
        let r = f.cast(f.add(close, small), self.kind);
        // The cosine is the sine a quarter turn on.
        let quarter = f.add(f.cast(bits, self.word), i64::from(function == Math::Cos));

        let z = f.mul(r, r);
        let series = |first: u32| {
            let term = |n| alternating(n) / factorial(2 * n + first % 2);
            self.polynomial(z, (first / 2..first / 2 + self.terms.sine).map(term))
        };
        let sine = f.add(f.mul(f.mul(r, z), series(3)), r);
        let cosine = f.add(f.mul(z, f.sub(f.mul(z, series(4)), self.number(0.5))), 1);
        let y = f.select(f.equal(f.and(quarter, 1), 0), sine, cosine);
        let half_turns = f.shift_left(quarter, if self.kind == Kind::F32 { 30 } else { 62 });
        let sign = if function == Math::Sin { f.xor(half_turns, self.bits(x)) } else { half_turns };
        self.or_library(
            (f.at_most(f.abs(x), self.number(LARGEST)), self.flipped(y, sign)),
            function,
            &[x],
        )
    }
}
