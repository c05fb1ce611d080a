//! Compiled integer division never traps: it wraps, and by zero it gives zero.

use crate::support::{evaluate, parse};
use einstream::semiring::SemiringBuilder;

/// Divides every pair of awkward numbers. No plan can tell that such a product is unlawful, as the
/// statement has no sum.
macro_rules! check {
    ($type:ty, $operator:tt, $wrapping:ident) => {
        // All ones is -1 only in a signed type.
        let x = [0, 1, 2, 7, !0, !1, !6, <$type>::MIN, <$type>::MAX];
        let (a, b): (Vec<$type>, Vec<$type>) = x.iter().flat_map(|&a| x.map(|b| (a, b))).unzip();
        let divide = |(a, &b): (&$type, _)| if b == 0 { 0 } else { a.$wrapping(b) };
        let expected: Vec<_> = a.iter().zip(&b).map(divide).collect();
        let divisions = SemiringBuilder::<$type>::new("", 0, 1, |a, b| a + b, |a, b| a $operator b);
        let statement = parse("r(i) = a(i) * b(i)").over(divisions.build().unwrap());
        assert_eq!(evaluate::<Vec<$type>>(&statement, &[("a", &a), ("b", &b)]), expected);
    };
}

#[test]
fn quotient_is_defined_for_every_divisor() {
    check!(i32, /, wrapping_div);
    check!(u64, /, wrapping_div);
}

#[test]
fn remainder_is_defined_for_every_divisor() {
    check!(i64, %, wrapping_rem);
    check!(u32, %, wrapping_rem);
}
