//! The error function: its Taylor series below 1, and from there on `1 - exp(-x²) g(x)`.

use super::{Elementary, alternating, factorial};
use crate::{Kind, Value};
use std::f64::consts::FRAC_2_SQRT_PI;

/// `g` as a polynomial in `(x - 1) / (x + 3)`, which meets it at the Chebyshev points from 1 to 4, and to 6.
/// From there on the function rounds to 1.
const SINGLE: (f64, &[f64]) = (
    4.0,
    &[
        0.4275835856836325,
        -1.0928502418737243,
        1.3771791833446372,
        -1.2246569479680047,
        0.7319762810894485,
        -0.25293175166917375,
        0.03124162613525297,
    ],
);
const DOUBLE: (f64, &[f64]) = (
    6.0,
    &[
        0.427583576155807,
        -1.0928480591356025,
        1.3770969228160688,
        -1.2234841075412894,
        0.7239166828972577,
        -0.2239468609651617,
        -0.022371158943676073,
        0.04263768227726755,
        -0.00215464056173559,
        -0.008502449201124163,
        0.000596629445949099,
        0.001419498155018936,
        0.001033154840334667,
        -0.0013502170899051355,
        0.0003737249448768534,
    ],
);

impl Elementary<'_> {
    pub(super) fn erf(&self, x: Value) -> Value {
        let (f, (limit, g)) = (self.f, if self.kind == Kind::F32 { SINGLE } else { DOUBLE });
        let size = f.select(f.less(self.number(limit), f.abs(x)), self.number(limit), f.abs(x));
        let z = f.mul(size, size);
        // The leading 1 is added last, so that the rounded terms are small beside it.
        let term = |n| FRAC_2_SQRT_PI * alternating(n) / factorial(n) / f64::from(2 * n + 1);
        let series = f.mul(z, self.polynomial(z, (1..=self.terms.erf).map(term)));
        let near = f.add(f.mul(size, f.add(series, self.number(FRAC_2_SQRT_PI - 1.0))), size);

        let (k, excess) = self.reduce(f.neg(z));
        let g = self.polynomial(f.div(f.sub(size, 1), f.add(size, 3)), g.iter().copied());
        let far = f.sub(self.number(1.0), f.mul(f.add(f.mul(excess, g), g), self.power(k)));
        self.flipped(f.select(f.less(size, 1), near, far), self.bits(x))
    }
}
