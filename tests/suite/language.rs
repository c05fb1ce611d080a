//! Rules of the language that the generators leave out, or that the reference could share a fault in.

use crate::support::{
    Bindings, Data, Random, cpus, engine, engine_for, eval, evaluate, format, parse,
};
use einstream::semiring::{
    Function, SemiringBuilder, Sym, dual_numbers, matrices_2x2, shortest_path,
};
use einstream::sprs::{CsMat, CsVec};
use einstream::{Error, Index, Semiring, Tensor, tensor};

fn sparse(entries: &[(usize, f64)]) -> CsVec<f64> {
    let (coordinates, values) = entries.iter().copied().unzip();
    CsVec::new(3, coordinates, values)
}

#[test]
fn absent_divisor_is_zero_and_absent_dividend_stays_absent() {
    let (a, b) = (sparse(&[(0, 6.0), (1, -1.0)]), sparse(&[(0, 2.0), (2, 0.0)]));
    let quotient: CsVec<f64> = eval("r(i) = a(i) / b(i)", &[("a", &a), ("b", &b)]);
    assert_eq!(quotient, sparse(&[(0, 3.0), (1, f64::NEG_INFINITY)]));
}

#[test]
fn function_stays_sparse_only_if_it_keeps_zero() {
    let a = sparse(&[(1, 1.0)]);
    let apply = |body| eval::<CsVec<f64>>(&format!("r(i) = {body}"), &[("a", &a)]);
    assert_eq!(apply("sqrt(a(i))"), a);
    assert_eq!(apply("log(a(i))").data(), [f64::NEG_INFINITY, 0.0, f64::NEG_INFINITY]);
    assert_eq!(apply("[a(i)] * log(a(i))"), sparse(&[(1, 0.0)]));
}

#[test]
fn users_function_is_applied_to_a_finished_sum() {
    let square = Function::new("square", |x: Sym<f64>| x * x).unwrap();
    let [i, j] = ["i", "j"].map(Index::new);
    let statement = tensor("A", [&i, &j]).sum(&j).apply(square).output([&i]);
    let a = CsMat::new((3, 2), vec![0, 2, 2, 3], vec![0, 1, 1], vec![1.0, 2.0, 4.0]);
    for a in [a.to_csc(), a] {
        assert_eq!(evaluate::<CsVec<_>>(&statement, &[("A", &a)]), sparse(&[(0, 9.0), (2, 16.0)]));
    }
}

#[test]
fn shadowing_index_has_its_own_extent() {
    let y: Vec<i32> = eval("y(i) = a(i) * sum(i, b(i))", &[("a", &[1, 2]), ("b", &[1, 2, 3])]);
    assert_eq!(y, [6, 12]);
}

#[test]
fn addend_is_summed_once_for_each_value_of_an_index_that_it_lacks() {
    let a = sparse(&[(1, 5.0)]);
    assert_eq!(eval::<f64>("s = sum(i, a(i) + c)", &[("a", &a), ("c", &2.0)]), 11.0);
}

#[test]
fn addend_is_not_summed_at_all_over_an_empty_index() {
    let statement = parse("s = sum(i, a(i) + c)").over(Semiring::MinPlus);
    let least: f64 = evaluate(&statement, &[("a", &Vec::<f64>::new()), ("c", &2.0)]);
    assert_eq!(least, f64::INFINITY);
}

#[test]
fn minimum_ignores_nan_in_every_lane() {
    let least = parse("s = x(i)").over(Semiring::MinPlus);
    for place in 0..40 {
        let mut x = vec![f32::NAN; 40];
        x[place] = 3.0;
        assert_eq!(evaluate::<f32>(&least, &[("x", &x)]), 3.0);
    }
}

#[test]
fn lanes_past_the_end_of_a_row_do_not_meet_infinity() {
    // A masked load gives 0, and 0 times infinity would be NaN.
    for length in 1..20 {
        let bindings = [("alpha", &f64::INFINITY as _), ("x", &vec![1.0; length] as _)];
        let statement = parse("s = x(i) * (alpha + x(i))");
        assert_eq!(evaluate::<f64>(&statement, &bindings), f64::INFINITY);
    }
}

#[test]
fn integers_wrap_except_where_they_have_an_infinity() {
    let (dot, bindings) = (parse("s = x(i) * x(i)"), [("x", &[i32::MAX - 1; 21] as _)]);
    assert_eq!(evaluate::<i32>(&dot, &bindings), 84);
    assert_eq!(evaluate::<i32>(&dot.over(Semiring::MinPlus), &bindings), i32::MAX);
}

#[test]
fn log_sum_exp_does_not_overflow() {
    let total = parse("s = x(i)").over(Semiring::LogSumExp);
    let found: f32 = engine().eval(&total, &[("x", &[1000_f32; 37])]).unwrap();
    assert!((found - 1000.0 - 37_f32.ln()).abs() < 1e-2, "{found}");
}

#[test]
fn functions_of_a_large_operand_are_inline_and_agree_with_the_library() {
    let n = 150_001;
    let values: Vec<f64> = (0..n).map(|k| k as f64 / 7e3 - 3.0).collect();
    let a = CsVec::new(2 * n, (0..n).map(|k| 2 * k).collect(), values.clone());
    let is_near = |x: f64, y: f64| (x - y).abs() <= 1e-14 * y.abs() || x.total_cmp(&y).is_eq();
    let exact: [fn(f64) -> f64; 3] = [f64::exp, f64::tanh, |x| x.abs().ln()];
    for engine in cpus().into_iter().map(|cpu| engine_for(cpu, 2)) {
        for (text, exact) in ["exp(a(i))", "tanh(a(i))", "log(abs(a(i)))"].into_iter().zip(exact) {
            let statement = parse(&format!("r(i) = [a(i)] * {text}"));
            let r: CsVec<f64> = engine.eval(&statement, &[("a", &a)]).unwrap();
            assert_eq!(r.indices(), a.indices());
            assert!(r.data().iter().zip(&values).all(|(&r, &x)| is_near(r, exact(x))), "{text}");
        }
        let total = parse("s = a(i)").over(Semiring::LogSumExp);
        let found: f64 = engine.eval(&total, &[("a", &a)]).unwrap();
        assert!((found - values.iter().map(|x| x.exp()).sum::<f64>().ln()).abs() < 1e-9, "{found}");
        let calls = |a: &CsVec<f64>| {
            engine.explain::<f64>(&total, &[("a", a)]).unwrap().ir().unwrap().contains("@exp(")
        };
        assert_eq!([calls(&a), calls(&sparse(&[(1, 1.0)]))], [false, true]);
    }
}

#[test]
fn factors_keep_their_order() {
    let (upper, lower) = ([1.0, 1.0, 0.0, 1.0], [1.0, 0.0, 1.0, 1.0]);
    let bindings = [("u", &vec![upper; 2] as _), ("l", &Tensor::scalar(lower) as _)];
    let total = |text| evaluate::<[f64; 4]>(&parse(text).over(matrices_2x2()), &bindings);
    assert_eq!(total("s = u(i) * l"), [4.0, 2.0, 2.0, 2.0]);
    assert_eq!(total("s = l * u(i)"), [2.0, 2.0, 2.0, 4.0]);
}

#[test]
fn dual_numbers_differentiate() {
    let cubes = parse("s = x(i) * x(i) * x(i)").over(dual_numbers());
    assert_eq!(evaluate::<(f64, f64)>(&cubes, &[("x", &[(2.0, 1.0), (3.0, 0.0)])]), (35.0, 12.0));
}

#[test]
fn sum_is_terminal_only_once_every_field_is() {
    let flags = SemiringBuilder::new(
        "flags",
        (0_u32, 0_u32),
        (1, 1),
        |a, b| (a.0 | b.0, a.1 | b.1),
        |a, b| (a.0 & b.0, a.1 & b.1),
    );
    let any = parse("s = x(i)").over(flags.commutative().terminal((1, 1)).build().unwrap());
    let mut x = vec![(1_u32, 0_u32); 100];
    x[99] = (0, 1);
    assert_eq!(evaluate::<(u32, u32)>(&any, &[("x", &x)]), (1, 1));
}

#[test]
fn shortest_path_knows_its_predecessor() {
    let step = parse("e(j) = d(i) * W(i,j)").over(shortest_path());
    let edges =
        CsMat::new((2, 1), vec![0, 1, 2], vec![0, 0], vec![(9.0, 1_u32, 0_u32), (2.0, 1, 1)]);
    let known = [(0.0, 0_u32, u32::MAX), (4.0, 1, 0)];
    let next: Vec<(f64, u32, u32)> = evaluate(&step, &[("d", &known), ("W", &edges)]);
    assert_eq!(next, [(6.0, 2, 1)]);
}

#[test]
fn tensor_result_has_a_default_format() {
    let data = |shape: &[usize]| Data::random(shape, 50, &mut Random(0), |_| 1.0);
    let (a, x) = (data(&[4, 4]).tensor("csc"), data(&[4, 4]).tensor("dense"));
    let cases: [(&str, &Bindings, &str); 6] = [
        ("R(i) = A(i,j)", &[("A", &a)], "dense"),
        ("R(i,k) = A(i,j) * X(j,k)", &[("A", &a), ("X", &x)], "dense"),
        ("R(i,j,k) = X(i,j) * X(j,k)", &[("X", &x)], "dense"),
        ("R(i,j) = A(i,j) * X(i,j)", &[("A", &a), ("X", &x)], "csr"),
        ("R(i,k) = A(i,j) * A(j,k)", &[("A", &a)], "csr"),
        ("R(i,j,k) = A(i,j) * X(j,k)", &[("A", &a), ("X", &x)], "csf"),
    ];
    for (text, bindings, spelling) in cases {
        assert_eq!(eval::<Tensor<f64>>(text, bindings).format(), format(spelling), "{text}");
    }
}

#[test]
fn faults_in_the_bindings_are_typed_errors() {
    let fault =
        |text, bindings: &Bindings| engine().eval::<Vec<f64>>(&parse(text), bindings).unwrap_err();
    let x = [1.0, 2.0];
    assert!(matches!(fault("y(i) = x(i)", &[]), Error::Unbound { .. }));
    assert!(matches!(fault("y(i) = x(i,j)", &[("x", &x)]), Error::WrongOrder { .. }));
    assert!(matches!(fault("y(i) = x(i)", &[("x", &[(1, 2)])]), Error::MixedTypes { .. }));
    assert!(matches!(fault("y(i) = x(j)", &[("x", &x)]), Error::UnknownExtent { .. }));
    assert!(matches!(fault("y(i) = x(i)", &[("x", &x), ("spare", &x)]), Error::InvalidArgument(_)));
    assert!(matches!(fault("y = x(i)", &[("x", &x)]), Error::InvalidArgument(_)));
    let difference = parse("y(i) = x(i) - x(i)").over(Semiring::MinPlus);
    let result = engine().eval::<Vec<f64>>(&difference, &[("x", &x)]);
    assert!(matches!(result, Err(Error::Unsupported(_))), "{result:?}");
}

#[test]
fn a_negative_constant_wraps_in_an_unsigned_ring_and_is_refused_elsewhere() {
    let (scaled, x) = (parse("s = -2 * x"), 3_u32);
    assert_eq!(evaluate::<u32>(&scaled, &[("x", &x)]), 6_u32.wrapping_neg());
    let result = engine().eval::<u32>(&scaled.over(Semiring::MinPlus), &[("x", &x)]);
    assert!(matches!(result, Err(Error::Unsupported(_))), "{result:?}");
}

#[test]
fn a_statement_given_as_subscripts_is_sent_to_the_engine() {
    let error = einstream::einsum::<f64>("s = x(i)", &[&[1.0]]).unwrap_err();
    assert!(error.to_string().ends_with("give it to an `Engine`"), "{error}");
}
