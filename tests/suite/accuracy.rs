//! Floats keep their digits at sizes where the planner's rewrites and long sums would lose them.

use crate::support::{Bindings, cpus, engine, engine_for, format, parse};
use einstream::ndarray::{Array2, ArrayView1, ArrayView2, ShapeBuilder, array};
use einstream::num_complex::Complex;
use einstream::semiring::Function;
use einstream::sprs::{CsMat, CsMatI, CsVec};
use einstream::{Output, Semiring, Statement, Tensor};

const COVARIANCE: &str = "S(k,l) = (X(i,k) - m(k)) * (X(i,l) - m(l))";
const TIME: f64 = 1.7e9;

/// The results on one thread and on several.
fn results<R: Output>(statement: &Statement, bindings: &Bindings) -> [R; 2] {
    [1, 3].map(|threads| engine_for(None, threads).eval(statement, bindings).unwrap())
}

#[track_caller]
fn assert_values<T: einstream::Element + Into<f64>>(
    statement: &Statement,
    bindings: &Bindings,
    expected: impl Fn(&[usize]) -> f64,
    tolerance: f64,
) {
    for result in results::<Tensor<T>>(statement, bindings) {
        assert!(result.nnz() > 0);
        result.for_each(|at, value| {
            let (value, expected) = (value.into(), expected(at));
            let is_close = (value - expected).abs() <= tolerance * expected.abs();
            assert!(is_close, "{statement} at {at:?}: {value} for {expected}");
        });
    }
}

#[test]
fn squared_differences_of_timestamps_are_exact() {
    for n in [64_usize, 6000] {
        let x: Vec<_> = (0..n).map(|i| TIME + i as f64).collect();
        let expected = (n * n * (n * n - 1) / 6) as f64;
        let statement = parse("s = (x(i) - x(j)) * (x(i) - x(j))");
        assert_values::<f64>(&statement, &[("x", &x)], |_| expected, 0.0);
    }
}

#[test]
fn covariance_of_timestamps_is_exact_in_every_format() {
    let x = Array2::from_shape_fn((10_000, 4), |(i, _)| TIME + (i % 2 * 2) as f64);
    for held in ["dense", "csr", "csc", "coo"] {
        let x = Tensor::<f64>::from_operand(&x, &format(held)).unwrap();
        let bindings: &Bindings = &[("X", &x), ("m", &[TIME + 1.0; 4])];
        assert_values::<f64>(&parse(COVARIANCE), bindings, |_| 10_000.0, 0.0);
    }
}

#[test]
fn covariance_in_f32_keeps_its_digits() {
    let x = Array2::from_shape_fn((20_000, 32), |(i, _)| [299.9_f32, 300.1][i % 2]);
    let expected = 20_000.0 * f64::from(300.1_f32 - 300.0).powi(2);
    let bindings: &Bindings = &[("X", &x), ("m", &[300.0_f32; 32])];
    assert_values::<f32>(&parse(COVARIANCE), bindings, |_| expected, 2e-6);
}

#[test]
fn sum_of_differences_is_not_a_difference_of_sums() {
    let x: Vec<_> = (0..100_000).map(|i| TIME + f64::from(i) / 1024.0).collect();
    let y: Vec<_> = x.iter().map(|x| x - 2_f64.powi(-20)).collect();
    let statement = parse("s = sum(i, x(i) - y(i))");
    assert_values::<f64>(&statement, &[("x", &x), ("y", &y)], |_| 1e5 / 2_f64.powi(20), 0.0);
}

#[test]
fn addends_meet_in_the_order_written() {
    let sparse = |value: f64| CsVec::new(3, vec![1], vec![value]);
    let (big, small) = (sparse(1e20), sparse(1.0));
    for text in ["y(i) = s(i) + (b(i) - b(i))", "y(i) = b(i) + b(i) - 2 * b(i) + s(i)"] {
        let y: CsVec<f64> = engine().eval(&parse(text), &[("s", &small), ("b", &big)]).unwrap();
        assert_eq!(y, small, "{text}");
    }
}

#[test]
fn accumulating_adds_the_whole_result_once() {
    let (n, statement) = (4000, parse("y(j) = A(i,j) * x(i) - B(j,i) * x(i)"));
    let ones = CsMat::csr_from_dense(Array2::from_elem((n, 8), 1.0).view(), 0.0);
    let (x, halves) = (vec![1.0; n], ones.map(|one| one / 2.0).transpose_into().to_csr());
    let bindings: &Bindings = &[("A", &ones), ("B", &halves), ("x", &x)];
    let (mut kernel, mut y) =
        (engine().compile::<Vec<f64>>(&statement, bindings).unwrap(), [1e16; 8]);
    kernel.accumulate_into(&[&ones, &halves, &x], &mut y).unwrap();
    assert_eq!(y, [1e16 + 2000.0; 8]);
    let bindings: &Bindings = &[("A", &ones), ("x", &x), ("b", &y)];
    assert_values::<f64>(&parse("y(j) = b(j) + A(i,j) * x(i)"), bindings, |_| 1e16 + 6000.0, 0.0);
}

/// A full first column of timestamps, and a diagonal of ones. Visiting every cell would never finish.
fn timestamps_and_flags(n: usize) -> CsMat<f64> {
    let columns = (0..n).flat_map(|i| [0, i + 1]).collect();
    let values = (0..n).flat_map(|i| [TIME + [-0.25, 0.25][i % 2], 1.0]).collect();
    CsMat::new((n, n + 1), (0..=n).map(|i| 2 * i).collect(), columns, values)
}

#[test]
fn centring_a_sparse_matrix_is_linear_and_accurate() {
    let n = 1 << 19;
    let (a, count) = (timestamps_and_flags(n), n as f64);
    let m: Vec<_> = (0..=n).map(|j| if j == 0 { TIME } else { 1.0 / count }).collect();
    let x = vec![0.1; n + 1];
    let squares = |at: &[usize]| if at[0] == 0 { count / 16.0 } else { 1.0 - 1.0 / count };
    let deviations = |at: &[usize]| if at[0] == 0 { count / 4.0 } else { 2.0 - 2.0 / count };
    for a in [&a, &a.to_csc()] {
        let all: &Bindings = &[("x", &x), ("A", a), ("m", &m), ("n", &count)];
        let check = |text, bindings, expected: &dyn Fn(&[usize]) -> f64| {
            assert_values::<f64>(&parse(text), bindings, expected, 1e-12);
        };
        check("y(i) = (A(i,j) - m(j)) * x(j)", &all[..3], &|at| [-0.025, 0.025][at[0] % 2]);
        check("v(j) = (A(i,j) - m(j)) * (A(i,j) - m(j))", &all[1..3], &squares);
        check("v(j) = (A(i,j) - m(j)) * (A(i,j) - m(j)) / n", &all[1..], &|at| squares(at) / count);
        check("v(j) = sum(i, abs(A(i,j) - m(j)))", &all[1..3], &deviations);
    }
}

#[test]
fn value_that_no_absent_cell_has_cannot_overflow_the_result() {
    let a = CsMat::csr_from_dense(array![[1e200, 2.0], [1e200, 0.0]].view(), 0.0);
    let statement = parse("v(j) = (A(i,j) - m(j)) * (A(i,j) - m(j))");
    assert_values::<f64>(
        &statement,
        &[("A", &a), ("m", &[1e200, 1.0])],
        |at| [0.0, 2.0][at[0]],
        0.0,
    );
}

#[test]
fn mean_of_an_empty_group_does_not_reach_its_variance() {
    let n = 2000;
    let a = timestamps_and_flags(n).map(|_| 1.0);
    let g = CsMat::new((n, 3), (0..=n).collect(), vec![0; n], vec![1.0; n]);
    let m = Array2::from_shape_fn((3, n + 1), |(k, _)| if k == 0 { 1.0 } else { f64::NAN });
    let statement = parse("V(k,j) = G(i,k) * (A(i,j) - m(k,j)) * (A(i,j) - m(k,j))");
    let expected = |at: &[usize]| if at[0] == 0 && at[1] > 0 { (n - 1) as f64 } else { 0.0 };
    let bindings: &Bindings = &[("G", &g), ("A", &a), ("m", &m)];
    assert_values::<f64>(&statement.with_format(format("dense")), bindings, expected, 0.0);
}

/// A full first column of `first`, a diagonal of ones, and `centre` for that column or 1 for any other.
fn full_column<T: Copy + From<f32>>(n: usize, first: T, centre: T) -> (CsMat<T>, Vec<T>) {
    let a = timestamps_and_flags(n).map(|&value| if value == 1.0 { T::from(1.0) } else { first });
    (a, (0..=n).map(|j| if j == 0 { centre } else { T::from(1.0) }).collect())
}

#[test]
fn centre_of_a_full_column_does_not_reach_a_distance() {
    let (n, statement) = (1 << 18, parse("y(i) = (A(i,j) - m(j)) * (A(i,j) - m(j))"));
    let (a, m) = full_column(n, TIME as f32, TIME as f32);
    assert_values::<f32>(&statement, &[("A", &a), ("m", &m)], |_| (n - 1) as f64, 0.0);
    let (a, m) = full_column(n, 1e200, 1e200);
    assert_values::<f64>(&statement, &[("A", &a), ("m", &m)], |_| (n - 1) as f64, 0.0);
}

#[test]
fn differences_inside_a_sum_or_a_function_are_not_multiplied_out() {
    let (n, first) = (2000, 10_000.01_f32);
    let ((a, m), d) = (full_column(n, first, 10_000.0), f64::from(first - 10_000.0));
    let cube = |row: &str| [&*format!("(A({row},j) - m(j))"); 3].join(" * ");
    let mut centres = vec![0.0; n + 1];
    centres[0] = m[0];
    let (a, zeros) = (a.map(|&value| if value == 1.0 { 0.0 } else { value }), vec![0.0_f32; n + 1]);
    let bindings: &Bindings = &[("A", &a), ("m", &centres), ("c", &zeros)];
    for (text, expected) in [
        (format!("y(i) = sum(j, {} + c(j))", cube("i")), d.powi(3)),
        (format!("y(i) = (A(i,j) - c(j)) * sum(k, {})", cube("k")), 2e7 * d.powi(3)),
        (format!("y(i) = (A(i,j) - c(j)) * abs(sum(k, {}))", cube("k")), 2e7 * d.powi(3)),
    ] {
        assert_values::<f32>(&parse(&text), bindings, |_| expected, 1e-5);
    }
}

#[test]
fn wide_arithmetic_is_exact_on_every_cpu_and_for_complex_numbers() {
    let a = timestamps_and_flags(4).map(|&value| Complex::new(value, value));
    let m = [TIME, 0.25, 0.25, 0.25, 0.25].map(|value| Complex::new(value, value));
    let bindings: &Bindings = &[("A", &a), ("m", &m), ("x", &[Complex::new(0.0, 0.1); 5])];
    let statement = parse("y(i) = (A(i,j) - m(j)) * x(j)");
    for engine in cpus().into_iter().map(|cpu| engine_for(cpu, 1)) {
        let plan = engine.explain::<Vec<Complex<f64>>>(&statement, bindings).unwrap().to_string();
        assert!(plan.contains("narrow("), "{plan}");
        let y: Vec<Complex<f64>> = engine.eval(&statement, bindings).unwrap();
        assert!((y[1] - Complex::new(-0.025, 0.025)).norm() < 1e-17, "{y:?}");
    }
}

const TERMS: usize = 30_000_000;
const TENTH: f32 = 0.1;
const LONG_SUM_ERROR: f64 = 1.5e-6;

fn tenths(count: usize) -> f64 {
    count as f64 * f64::from(TENTH)
}

#[test]
fn long_dense_f32_sums_keep_six_digits() {
    let values = vec![TENTH; TERMS];
    let check = |text, x: &dyn einstream::Operand, count| {
        assert_values::<f32>(&parse(text), &[("X", x)], |_| tenths(count), LONG_SUM_ERROR);
    };
    check("s = X(i)", &values, TERMS);
    check("s = X(i)", &ArrayView1::from_shape((TERMS / 2).strides(2), &values).unwrap(), TERMS / 2);
    for columns in [2, 50, 3000] {
        let x = ArrayView2::from_shape((TERMS / columns, columns), &values).unwrap();
        check("s = X(i,j)", &x, TERMS);
        check("s(j) = X(i,j)", &x, x.nrows());
        check("s(i) = X(i,j)", &x.t(), x.nrows());
    }
    let ones = ArrayView1::from(&[1.0_f32]);
    let ones = ones.broadcast((20_000_000, 2)).unwrap();
    assert_values::<f32>(&parse("s(j) = X(i,j)"), &[("X", &ones)], |_| 2e7, 0.0);
}

#[test]
fn long_sparse_f32_sums_keep_six_digits() {
    // One column has all the entries, among more columns than that.
    let rows = (0..=TERMS as u32).collect();
    let tall = CsMatI::<f32, u32>::new((TERMS, 20_000), rows, vec![7; TERMS], vec![TENTH; TERMS]);
    let expected = |at: &[usize]| if at.iter().all(|&j| j == 7) { tenths(TERMS) } else { 0.0 };
    let sums = [
        parse("s = A(i,j)"),
        parse("s(j) = A(i,j)"),
        parse("s(j) = A(i,j)").with_format(format("c")),
    ];
    for statement in &sums {
        assert_values::<f32>(statement, &[("A", &tall)], expected, LONG_SUM_ERROR);
    }
    let (mut columns, _, values) = tall.into_raw_storage();
    columns.pop();
    let offsets = (0..=20_000).map(|i| if i <= 7 { 0 } else { TERMS as u32 }).collect();
    let wide = CsMatI::<f32, u32>::new((20_000, TERMS), offsets, columns, values);
    let ones = ArrayView1::from(&[1.0_f32]);
    let bindings: &Bindings = &[("A", &wide), ("x", &ones.broadcast(TERMS).unwrap())];
    assert_values::<f32>(&parse("s(i) = A(i,j) * x(j)"), bindings, expected, LONG_SUM_ERROR);
}

#[test]
fn long_f32_sums_of_other_semirings_keep_their_digits() {
    let (n, one) = (3_000_000, ArrayView1::from(&[0.0_f32]));
    let statement = parse("s = x(i)").over(Semiring::LogSumExp);
    let bindings: &Bindings = &[("x", &one.broadcast(n).unwrap())];
    assert_values::<f32>(&statement, bindings, |_| (n as f64).ln(), LONG_SUM_ERROR);
    let z = vec![Complex::new(TENTH, -TENTH); n];
    let statement = einstream::tensor("z", ["i"]).apply(Function::Conj).sum("i").scalar_output();
    for sum in results::<Complex<f32>>(&statement, &[("z", &z)]) {
        assert!((f64::from(sum.im) / tenths(n) - 1.0).abs() < LONG_SUM_ERROR, "{sum}");
    }
}

#[test]
fn short_f32_sums_stay_in_f32() {
    let a = timestamps_and_flags(100_000).slice_outer(..).map(|_| 1.0_f32);
    let diagonal = CsMat::<f32>::eye(100_000);
    let plan = |a| engine().explain::<Vec<f32>>(&parse("s(j) = A(i,j)"), &[("A", a)]).unwrap();
    assert!(plan(&a).to_string().contains("wide("), "{}", plan(&a));
    assert!(!plan(&diagonal).to_string().contains("wide("), "{}", plan(&diagonal));
}
