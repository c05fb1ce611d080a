//! Adds up the lanes of a [scaled](crate::semiring::scaled) sum with one exponential, where a tree would take one
//! for each of its levels.

use super::accumulator::across_lanes;
use super::context::Context;
use super::element::Element;
use crate::semiring::formula::UnaryOp;
use llvm_codegen::Value;

/// The sum of a total and of the lanes of one register. A NaN anywhere makes its scale NaN.
pub(super) fn with_lanes(f: &Context, total: &[Value], lanes: &[Value]) -> Element {
    let [greatest, scale] = [lanes[0], lanes[1]];
    let sum_of = |terms| across_lanes(f, vec![terms], |a, b| vec![f.add(a[0], b[0])])[0];
    let greater = |a: &[Value], b: &[Value]| vec![f.select(f.less(a[0], b[0]), b[0], a[0])];
    let peak = across_lanes(f, vec![greatest], greater)[0];
    let is_peak = f.equal(greatest, peak);
    let one = f.cast(f.int(1), scale.kind());
    let rescaled = f.mul(f.add(scale, one), f.unary(UnaryOp::Exp, f.sub(greatest, peak)));
    // The ones of the peaks are added apart, as that of the first would swamp a small scale.
    let other_peaks = f.sub(sum_of(f.cast(is_peak, scale.kind())), one);
    let sum = vec![peak, f.add(sum_of(f.select(is_peak, scale, rescaled)), other_peaks)];
    let is_zero = f.all(total.iter().zip(f.zero()).map(|(&own, zero)| f.equal(own, zero)));
    f.choose(is_zero, &sum, &f.if_or_zero(f.not(is_zero), || f.plus(total, &sum)))
}
