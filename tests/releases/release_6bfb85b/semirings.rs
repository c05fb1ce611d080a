//! The built-in semirings, and the scalar language of the caller's own.

use super::{X, assert_near, eval, matrix, parse};
use einstream::num_complex::Complex64;
use einstream::semiring::*;
use einstream::{Error, Result, Tensor, tensor};

#[test]
fn built_in_semirings_keep_their_names_and_meanings() -> Result<()> {
    let product = parse("y(i) = A(i,j) * x(j)");
    let soft = |a: f64, b: f64| (a.exp() + b.exp()).ln();
    for (semiring, name, expected) in [
        (Semiring::PlusTimes, "plus-times", [21.0, 300.0, 504.0]),
        (Semiring::MinPlus, "min-plus", [2.0, 103.0, 5.0]),
        (Semiring::MaxPlus, "max-plus", [12.0, 103.0, 105.0]),
        (Semiring::MaxTimes, "max-times", [20.0, 300.0, 500.0]),
        (Semiring::MinMax, "min-max", [1.0, 100.0, 4.0]),
        (Semiring::MaxMin, "max-min", [2.0, 3.0, 5.0]),
        (Semiring::LogSumExp, "log-sum-exp", [soft(2.0, 12.0), 103.0, soft(5.0, 105.0)]),
    ] {
        assert_eq!((name.parse::<Semiring>()?, semiring.to_string()), (semiring.clone(), name.into()));
        let y: Vec<f64> = eval(&product.over(semiring), &[("A", &matrix()), ("x", &X)]);
        assert_near(&y, &expected, name);
    }
    assert_eq!("or-and".parse::<Semiring>()?, Semiring::OrAnd);
    let edges = matrix().map(|_| true);
    assert_eq!(eval::<Vec<bool>>(&product, &[("A", &edges), ("x", &[false, true, false])]), [true, false, false]);
    Ok(())
}

#[test]
fn semirings_on_tuples_keep_their_elements() {
    let dot = parse("s = a(i) * b(i)");
    let (paths, edges) = ([(1.0, 1_u32, 0_u32), (0.0, 0, u32::MAX)], [(1.0, 1_u32, 7_u32), (5.0, 1, 8)]);
    let best: (f64, u32, u32) = eval(&dot.over(shortest_path()), &[("a", &paths), ("b", &edges)]);
    assert_eq!(best, (2.0, 2, 7));
    let x = [(3.0, 1.0)];
    assert_eq!(eval::<(f64, f64)>(&dot.over(dual_numbers()), &[("a", &x), ("b", &x)]), (9.0, 6.0));
    let (a, b) = (Tensor::scalar([1.0, 2.0, 3.0, 4.0]), Tensor::scalar([0.0, 1.0, 1.0, 0.0]));
    let block: [f64; 4] = eval(&parse("c = a * b").over(matrices_2x2()), &[("a", &a), ("b", &b)]);
    assert_eq!(block, [2.0, 1.0, 4.0, 3.0]);
}

#[test]
fn a_custom_semiring_declares_laws_that_are_checked() -> Result<()> {
    let builder = SemiringBuilder::new("sets", 0, u8::MAX, |a, b| a | b, |a, b| a & b);
    let sets = builder.commutative().idempotent().terminal(u8::MAX).build()?;
    sets.check_laws(&[3_u8, 6, 4])?;
    assert!(matches!(sets, Semiring::Custom(_)));
    assert_eq!(eval::<u8>(&parse("s = a(i) * b(i)").over(sets), &[("a", &[3_u8, 4]), ("b", &[6_u8, 5])]), 6);

    let reals = || SemiringBuilder::new("reals", 0.0_f64, 1.0, |a, b| a + b, |a, b| a * b);
    let field = reals().negate(|a| -a).divide(|a, b| a / b).build()?;
    assert_eq!(eval::<f64>(&parse("s = (a - b) / b").over(field), &[("a", &6.0), ("b", &2.0)]), 2.0);
    let broken = reals().idempotent().build()?.check_laws(&[2.0]);
    assert!(matches!(broken, Err(Error::BrokenLaw(_))));
    Ok(())
}

fn apply<S: Symbolic>(x: S::Element, body: impl FnOnce(S) -> S) -> S::Element {
    let function = Function::new("f", body).unwrap();
    assert_eq!(function.name(), "f");
    let statement = tensor("x", ["i"]).apply(function).output(["i"]);
    eval::<Vec<S::Element>>(&statement, &[("x", &vec![x])])[0]
}

#[test]
fn symbols_compute_as_numbers_do() {
    // One text serves for symbols and for numbers.
    macro_rules! both {
        ($start:expr, $symbol:ty, |$x:ident| $body:expr) => {{
            let $x = $start;
            (apply($x, |$x: $symbol| $body), $body)
        }};
    }
    let (found, expected) = both!(0.5_f64, Sym<f64>, |x| {
        let curves = x.sqrt() + x.exp() - x.ln() + x.ln_1p() * x.tanh() + x.sin() / x.cos();
        curves + x.atan2(2.0) + x.hypot(2.0) + (-x).abs().min(0.25).max(0.1) + (1.0 - 2.0 * x)
    });
    assert_near(&[found], &[expected], "floats");
    let (found, expected) =
        both!(29_i32, Sym<i32>, |n| ((n % 8 + n / 2 - 3 * n) ^ (!n & 12 | 1)) + n.saturating_add(i32::MAX) / 2);
    assert_eq!(found, expected);
    let (found, expected) = both!(Complex64::new(0.5, 1.0), SymComplex<f64>, |z| {
        z.conj() * z.exp() + z.ln() / z.sqrt() - (-z).tanh()
    });
    assert_near(&[found.re, found.im], &[expected.re, expected.im], "complex numbers");

    let parts = |z: SymComplex<f64>| SymComplex::new(z.norm(), z.re() - z.im());
    assert_eq!(apply(Complex64::new(3.0, 4.0), parts), Complex64::new(5.0, -1.0));
    let choice = |n: Sym<i64>| {
        let within = n.greater(1) & n.greater_equal(2) & n.less(3) & n.less_equal(2);
        (within & (n.equal(2) ^ n.not_equal(2))).select((n.cast::<f32>() * 1.75).cast(), lift(-1_i64))
    };
    assert_eq!((apply(2_i64, choice), apply(3_i64, choice)), (3, -1));
}
