//! Types, functions, reductions, subscripts and programs, on values that are worked out by hand.

use crate::support::{Bindings, Data, engine, eval, parse};
use einstream::ndarray::{Array2, array};
use einstream::num_complex::Complex64;
use einstream::semiring::{Function, Sym};
use einstream::sprs::CsMat;
use einstream::{
    Engine, Error, Index, Program, Semiring, Statement, Tensor, constant, coordinate, scalar,
    tensor,
};

/// ```text
/// -1  .  -3
///  .  .   .
///  5  7   7
/// ```
fn matrix() -> CsMat<f64> {
    CsMat::new((3, 3), vec![0, 2, 2, 5], vec![0, 2, 0, 1, 2], vec![-1.0, -3.0, 5.0, 7.0, 7.0])
}

#[track_caller]
fn vector(text: &str, bindings: &Bindings) -> Vec<f64> {
    eval(text, bindings)
}

#[track_caller]
fn fault(text: &str, bindings: &Bindings) -> String {
    text.parse()
        .and_then(|statement| engine().eval::<Tensor<f64>>(&statement, bindings))
        .unwrap_err()
        .to_string()
}

#[test]
fn operands_convert_where_numpy_calls_it_safe() {
    let (counts, weights) = ([1_u32, 2], [0.5_f32, 0.25]);
    assert_eq!(vector("y(i) = n(i) * w(i)", &[("n", &counts), ("w", &weights)]), [0.5, 0.5]);
    assert_eq!(eval::<i64>("s = b(i)", &[("b", &[true, false, true])]), 2);
    assert_eq!(
        eval::<Complex64>("s = x(i) * z", &[("x", &[1.0, 2.0]), ("z", &Complex64::I)]),
        Complex64::new(0.0, 3.0)
    );
    let refused = engine().eval::<f32>(&parse("s = n(i)"), &[("n", &counts)]);
    assert!(matches!(refused, Err(Error::MixedTypes { .. })));

    let pattern = matrix().map(|_| ());
    assert_eq!(
        vector("y(j) = P(i,j) * x(i)", &[("P", &pattern), ("x", &[1.0, 10.0, 100.0])]),
        [101.0, 100.0, 101.0]
    );
    let transposed: CsMat<i32> = eval("T(j,i) = P(i,j)", &[("P", &pattern.slice_outer(1..3))]);
    assert_eq!((transposed.indices(), transposed.data()), (&[1, 1, 1][..], &[1, 1, 1][..]));
}

#[test]
fn casts_are_those_of_rust() {
    let x = [-1.7, 300.9, f64::NAN];
    assert_eq!(eval::<Vec<u8>>("y(i) = u8(x(i))", &[("x", &x)]), [0, 255, 0]);
    assert_eq!(eval::<Vec<i64>>("y(i) = i64(n(i) / 2) + #i", &[("n", &[5_u8, 7])]), [2, 4]);
    let z = [Complex64::new(3.0, -4.0)];
    assert_eq!(
        vector("y(i) = 100 * real(z(i)) + 10 * imag(z(i)) + abs(z(i))", &[("z", &z)]),
        [265.0]
    );
    assert!(fault("y(i) = f64(z(i))", &[("z", &z)]).contains("take `real`"));
}

#[test]
fn functions_have_their_values() {
    let x = [-2.5, 0.5, 3.5];
    type Function = fn(f64) -> f64;
    let cases: [(&str, Function); 13] = [
        ("log1p(abs(x(i)))", |x| x.abs().ln_1p()),
        ("expm1(x(i))", f64::exp_m1),
        ("sin(x(i)) + cos(x(i))", |x| x.sin() + x.cos()),
        ("sigmoid(x(i))", |x| 1.0 / (1.0 + (-x).exp())),
        ("floor(x(i)) + 10 * ceil(x(i))", |x| x.floor() + 10.0 * x.ceil()),
        ("round(x(i))", f64::round_ties_even),
        ("sign(x(i))", f64::signum),
        ("-x(i)^2", |x| -(x * x)),
        ("-2^2 * x(i)^-1", |x| -4.0 / x),
        ("2^x(i)^2", |x| (x * x).exp2()),
        ("pow(abs(x(i)), 1.5)", |x| x.abs().powf(1.5)),
        ("max(x(i), 1) + min(x(i), 0)", |x| x.max(1.0) + x.min(0.0)),
        ("erf(x(i) * 0 + 0.5)", |_| 0.520_499_877_813_046_5),
    ];
    for (text, expected) in cases {
        let found = vector(&format!("y(i) = {text}"), &[("x", &x)]);
        assert!(
            found.iter().zip(x).all(|(y, x)| (y - expected(x)).abs() <= 1e-14 * y.abs()),
            "{text}: {found:?}"
        );
    }
    assert_eq!(
        eval::<Vec<i32>>("y(i) = a(i)^b(i)", &[("a", &[3, -1, 2, 0]), ("b", &[5, -3, -1, 0])]),
        [243, -1, 0, 1]
    );
    assert_eq!(
        eval::<Complex64>("s = z^2", &[("z", &Complex64::new(1.0, 2.0))]),
        Complex64::new(-3.0, 4.0)
    );
    let z = Complex64::new(0.3, -1.2);
    let found: Complex64 = eval("s = sin(z()) + 2 * cos(z()) + z^0.5", &[("z", &z)]);
    assert!((found - (z.sin() + 2.0 * z.cos() + z.sqrt())).norm() < 1e-14);
    for function in ["max(x(i), 0)", "max(0, x(i))", "min(x(i), 0)", "min(0, x(i))"] {
        assert!(eval::<bool>(&format!("b = [{function} != {function}]"), &[("x", &[f64::NAN])]));
    }
}

#[test]
fn a_function_of_the_users_takes_any_types() {
    let body = |p: (Sym<f32>, Sym<f32>), n: Sym<u8>, on: Sym<bool>| {
        on.select(p.0 * p.1, n.cast::<f32>().powf(2.0).floor())
    };
    let statement = Statement::parse_with(
        "y(i) = 2 * f(p(i), n(i), on(i))",
        &[Function::from_fn("f", body).unwrap()],
    )
    .unwrap();
    let bindings: &Bindings =
        &[("p", &[(2.0_f32, 3.0_f32); 2]), ("n", &[4_u8, 5]), ("on", &[true, false])];
    assert_eq!(engine().eval::<Vec<f64>>(&statement, bindings), Ok(vec![12.0, 50.0]));
    let narrow =
        tensor("x", ["i"]).apply(Function::new("same", |x: Sym<f32>| x).unwrap()).output(["i"]);
    assert!(matches!(
        engine().eval::<Vec<f64>>(&narrow, &[("x", &[1.0])]),
        Err(Error::Unsupported(_))
    ));
}

#[test]
fn the_sign_of_a_threshold_decides_sparsity_and_its_value_needs_no_code() {
    let (engine, huge) = (
        Engine::new().unwrap(),
        Data::new([1 << 40, 1 << 40], &[([1, 2], 1.0), ([3, 4], 5.0)]).tensor("csf"),
    );
    let above = parse("C(i,j) = [A(i,j) > t]");
    for (t, count) in [(0.0, 2), (2.0, 1), (7.5, 0)] {
        assert_eq!(
            engine.eval::<Tensor<f64>>(&above, &[("A", &huge), ("t", &t)]).unwrap().nnz(),
            count
        );
    }
    assert_eq!(engine.statistics().misses(), 1);
    let a = matrix();
    let mut count =
        engine.compile::<f64>(&parse("n = [A(i,j) > t]"), &[("A", &a), ("t", &0.0)]).unwrap();
    assert_eq!([0.0, 5.0, -2.0, 0.0].map(|t| count.run(&[&a, &t]).unwrap()), [3.0, 2.0, 8.0, 3.0]);
}

#[test]
fn reductions_read_an_absent_entry_as_zero() {
    let a = matrix();
    let cases = [
        ("max(j, A(i,j))", [0.0, 0.0, 7.0]),
        ("min(j, A(i,j))", [-3.0, 0.0, 5.0]),
        ("argmax(j, A(i,j))", [1.0, 0.0, 1.0]),
        ("argmin(j, A(i,j))", [2.0, 0.0, 0.0]),
        ("max(j, A(i,j) where A(i,j))", [-1.0, 0.0, 7.0]),
        ("max(j, A(i,j) where j != 1)", [-1.0, 0.0, 7.0]),
        ("min(j, A(i,j) where j <= i)", [-1.0, 0.0, 5.0]),
        ("sum(j, A(i,j) where j > 0)", [-3.0, 0.0, 14.0]),
        ("sum(j, topk(j, 1, A(i,j)) * (#j + 1))", [-1.0, 0.0, 14.0]),
    ];
    for (text, expected) in cases {
        assert_eq!(vector(&format!("y(i) = {text}"), &[("A", &a)]), expected, "{text}");
    }
    let x = [1.0, f64::NAN, 9.0, f64::NAN];
    assert!(engine().eval::<f64>(&parse("m = max(i, x(i))"), &[("x", &x)]).unwrap().is_nan());
    assert_eq!(eval::<usize>("k = argmin(i, x(i))", &[("x", &x)]), 1);
}

#[test]
fn absent_cells_are_counted_and_never_visited() {
    let huge = Data::new(
        [2, 1 << 60],
        &[([0, 0], -1.0), ([0, 1], -2.0), ([0, 1 << 59], -3.0), ([1, 7], 4.0)],
    )
    .tensor("csr");
    assert_eq!(vector("m(i) = max(j, A(i,j))", &[("A", &huge)]), [0.0, 4.0]);
    assert_eq!(vector("m(i) = max(j, A(i,j) where j > 1)", &[("A", &huge)]), [0.0, 4.0]);
    assert_eq!(eval::<Vec<u64>>("k(i) = argmax(j, A(i,j))", &[("A", &huge)]), [2, 7]);
    assert_eq!(eval::<f64>("m = min(i, j, A(i,j))", &[("A", &huge)]), -3.0);
    assert_eq!(
        eval::<Tensor<f64>>("C(i,j) = topk(j, n, A(i,j))", &[("A", &huge), ("n", &2)]).values(),
        [-1.0, -2.0, 4.0]
    );
}

#[test]
fn subscripts_give_extents() {
    let x = [1.0, 2.0, 3.0, 4.0, 5.0];
    assert_eq!(vector("y(i) = x(2*i + 1)", &[("x", &x)]), [2.0, 4.0]);
    assert_eq!(vector("y(i) = x(3 - i)", &[("x", &x)]), [4.0, 3.0, 2.0, 1.0]);
    assert_eq!(vector("y(i) = x(i + first())", &[("x", &x), ("first", &3)]), [4.0, 5.0]);
    assert_eq!(
        vector("y(i) = x(i + k) * w(k)", &[("x", &x), ("w", &[1.0, 0.0, 10.0])]),
        [31.0, 42.0, 53.0]
    );
    assert_eq!(
        vector("y(i) = x(i - 1) + x(i) + x(i + 1)", &[("x", &x)]),
        [3.0, 6.0, 9.0, 12.0, 9.0]
    );
    assert_eq!(
        vector("y(2*i + k) = a(i) * b(k)", &[("a", &[1.0, 2.0]), ("b", &[1.0, 10.0])]),
        [1.0, 10.0, 2.0, 20.0]
    );
    assert_eq!(
        vector("y(g(i)) = x(i)", &[("x", &x), ("g", &[3_u8, 0, 3, 1, 0])]),
        [7.0, 4.0, 0.0, 4.0]
    );
    assert_eq!(
        vector("y(r) = x(p(q(r)))", &[("x", &x), ("p", &[4_usize, 0]), ("q", &[1, 0, 0])]),
        [1.0, 5.0, 5.0]
    );
    assert_eq!(vector("y(r) = x(p(r) + 0)", &[("x", &x), ("p", &[-1, 2])]), [0.0, 3.0]);
    let clipped = parse("y(i + 1) = x(i)").with_shape(&[3]);
    assert_eq!(engine().eval::<Vec<f64>>(&clipped, &[("x", &x)]), Ok(vec![0.0, 1.0, 2.0]));
}

#[test]
fn addend_whose_filter_fails_leaves_the_other_addend_alone() {
    let (on, p, x) = ([1.0, 0.0, 1.0], [2, 0, 0], Array2::from_elem((3, 3), 10.0));
    let bindings: &Bindings = &[("on", &on), ("p", &p), ("A", &matrix()), ("X", &x)];
    let picked = parse("Y(i,k) = [on(i) > 0] * A(p(i),k) + X(i,k)").fused();
    let expected = array![[15.0, 17.0, 17.0], [10.0, 10.0, 10.0], [9.0, 10.0, 7.0]];
    assert_eq!(engine().eval(&picked, bindings), Ok(expected));
    let scaled = parse("Y(i,k) = [on(i) > 0] * p(i) * X(i,k) + A(i,k)").fused();
    let expected = array![[19.0, 20.0, 17.0], [0.0, 0.0, 0.0], [5.0, 7.0, 7.0]];
    assert_eq!(engine().eval(&scaled, bindings), Ok(expected));
}

#[test]
fn exhausted_side_of_a_union_reads_no_key() {
    let t = einstream::ndarray::Array3::from_shape_fn((2, 5, 5), |(k, a, b)| (k + a + b) as f64);
    let arena = crate::support::Arena::new(true);
    let keys: &[i64] = arena.copy(&[2, 3]);
    let bindings: &Bindings = &[("T", &t), ("p", &keys), ("A", &matrix())];
    for side in ["[i > 2*k - 1]", "A(i + 0, k + 1)"] {
        let text = format!("R(i,k) = min(A(i, 2 - k), (1 - T(k, i - k + 2, p(k))) * {side})");
        let statement = parse(&text).with_extent("i", 3).with_extent("k", 2).fused();
        let expected = einstream::reference::evaluate::<f64>(&statement, bindings).unwrap();
        assert_eq!(engine().eval(&statement, bindings), expected.to::<Array2<f64>>(), "{text}");
    }
}

#[test]
fn tile_may_test_a_sum_that_lacks_its_index() {
    let (x, y) = (array![[0.0, -2.0, 0.0], [-1.0, 1.0, 2.0]], array![[0.0, 0.0], [1.0, -2.0]]);
    let bindings: &Bindings = &[("X", &x), ("Y", &y), ("w", &[1.0, 3.0]), ("t", &0.5)];
    let text = "r(i) = max(j, k, X(j,i) * w(k) where t() > sum(l, Y(l,j)))";
    let statement = parse(text).with_order(["i", "j", "l", "k"]);
    assert_eq!(engine().eval(&statement, bindings), Ok(vec![-1.0, 3.0, 6.0]));
}

#[test]
fn a_kept_kernel_checks_its_keys_and_offsets_on_each_call() {
    let (x, statement) = ([1.0, 2.0, 3.0], parse("y(r) = x(p(r)) + x(r + s())"));
    let mut kernel =
        engine().compile::<Vec<f64>>(&statement, &[("x", &x), ("p", &[0, 1]), ("s", &0)]).unwrap();
    for (s, expected) in [(0, [4.0, 3.0]), (2, [6.0, 1.0]), (-1, [3.0, 2.0])] {
        assert_eq!(
            kernel.named(&[("s", &s), ("p", &[2, 0]), ("x", &x)]).unwrap().run().unwrap(),
            expected
        );
    }
    let mut y = [9.0; 2];
    let refused = kernel.run_into(&[&x, &[0, 3], &0], &mut y).unwrap_err();
    assert_eq!(
        refused.to_string(),
        "`p` holds 3, which is not a coordinate of `x` (axis 0): its extent is 3"
    );
    assert_eq!(y, [9.0; 2]);
}

#[test]
fn a_slice_of_a_sparse_level_costs_only_its_entries() {
    let huge =
        Data::new([1 << 50, 1 << 50], &[([5, 1 << 49], 1.0), ([6, 3], 2.0), ([1 << 48, 9], 3.0)])
            .tensor("csf");
    let slice: Tensor<f64> = eval("B(r,c) = A(r + 6, c + 3)", &[("A", &huge)]);
    assert_eq!(
        Data::of(&slice),
        Data::new([(1 << 50) - 6, (1 << 50) - 3], &[([0, 0], 2.0), ([(1 << 48) - 6, 6], 3.0)])
    );
}

#[test]
fn a_program_gives_the_results_that_are_asked_for() {
    let text = "m(i) = max(j, A(i,j) where A(i,j)); E(i,j) = [A(i,j)] * 2^(A(i,j) - m(i));
                unused = missing(i); P(i,j) = E(i,j) / sum(k, E(i,k)); d(j) = m(i) * A(i,j) over min-plus; d(j) += 5 over min-plus";
    let (program, a) = (text.parse::<Program>().unwrap().with_results(["P", "d"]), matrix());
    assert_eq!(program.to_string().parse::<Program>().unwrap().statements(), program.statements());
    let bindings: &Bindings = &[("A", &a), ("missing", &0.0)];
    let mut kernel = engine().compile_program::<f64>(&program, bindings).unwrap();
    let mut results = kernel.run(bindings).unwrap();
    assert!(results.take::<Vec<f32>>("d").is_err() && results.take::<Vec<f64>>("m").is_err());
    assert_eq!(results.take::<Vec<f64>>("d"), Ok(vec![-2.0, 5.0, -4.0]));
    assert_eq!(
        results.take::<CsMat<f64>>("P").unwrap().data(),
        [0.8, 0.2, 1.0 / 9.0, 4.0 / 9.0, 4.0 / 9.0]
    );
    assert!(
        "y(i) = x(i); y(i) = x(i)"
            .parse::<Program>()
            .unwrap_err()
            .to_string()
            .contains("assigned twice")
    );
}

#[test]
fn a_product_that_nobody_asked_for_is_not_built() {
    // Every row has column 0, so the product has four million entries.
    let rows = 2000;
    let entries: Vec<_> = (0..rows).flat_map(|i| [([i, 0], 1.0), ([i, 1 + i / 2], 1.0)]).collect();
    let a = Data::new([rows, rows], &entries).tensor("csr");
    let engine = Engine::builder().memory_limit(4 << 20).threads(1).build().unwrap();
    let run = |text: &str| {
        engine
            .run::<f64>(&format!("S(i,k) = A(i,j) * A(k,j); {text}").parse().unwrap(), &[("A", &a)])
    };
    for text in ["C(i,k) = S(i,k) * [S(i,k) > 1]", "C(i,k) = topk(k, 2, S(i,k))"] {
        assert_eq!(
            run(text).unwrap().take::<Tensor<f64>>("C").unwrap().values(),
            vec![2.0; 2 * rows]
        );
    }
    assert!(matches!(run("C(i,k) = S(i,k)"), Err(Error::MemoryLimit { .. })));
}

#[test]
fn adding_goes_to_an_operand_or_to_the_output() {
    let (x, step) = ([1.0, 2.0], parse("y(i) += 10 * x(i)"));
    assert_eq!(
        engine().eval::<Vec<f64>>(&step, &[("x", &x), ("y", &[5.0, 5.0])]),
        Ok(vec![15.0, 25.0])
    );
    let (mut kernel, mut y) =
        (engine().compile::<Vec<f64>>(&step, &[("x", &x)]).unwrap(), [5.0, 5.0]);
    (0..2).for_each(|_| kernel.run_into(&[&x], &mut y).unwrap());
    assert_eq!(y, [25.0, 45.0]);
    assert!(matches!(kernel.run(&[&x]), Err(Error::Unbound { .. })));
    let sum: Array2<f64> =
        eval("D(i,i) += x(i)", &[("x", &x), ("D", &array![[1.0, 1.0], [1.0, 1.0]])]);
    assert_eq!(sum, array![[2.0, 1.0], [1.0, 3.0]]);
}

#[test]
fn a_pattern_takes_new_values_and_refuses_a_new_entry() {
    let (a, keep) = (matrix(), parse("B(i,j) = A(i,j) * [A(i,j) > t]"));
    let mut kernel = engine().compile::<CsMat<f64>>(&keep, &[("A", &a), ("t", &0.0)]).unwrap();
    let mut b = kernel.run(&[&a, &-2.0]).unwrap();
    kernel.run_into_pattern(&[&a, &6.0], &mut b).unwrap();
    assert_eq!(b.data(), [0.0, 0.0, 7.0, 7.0]);
    let refused = kernel.run_into_pattern(&[&a, &-9.0], &mut b);
    assert!(
        matches!(refused, Err(Error::OutsidePattern { coordinates, .. }) if coordinates == [0, 2])
    );
    assert_eq!(b.data(), [0.0, 0.0, 7.0, 7.0]);
    kernel.run_into_pattern(&[&a, &-2.0], &mut b).unwrap();
    assert_eq!(b.data(), [-1.0, 5.0, 7.0, 7.0]);
}

#[test]
fn tensors_may_have_the_names_of_functions() {
    let (a, x) = (array![[1.0, 2.0]], [3.0, 4.0]);
    assert_eq!(
        vector("y(i) = max(i,j) * pow(j) * [sum(j) > 3]", &[("max", &a), ("pow", &x), ("sum", &x)]),
        [8.0]
    );
    assert_eq!(vector("y(i) = \"max\"(i + 1)", &[("max", &x)]), [4.0]);
}

#[test]
fn errors_teach_the_new_forms() {
    let (x, a) = ([1.0, 2.0], matrix());
    let cases: [(&str, &Bindings, &str); 10] = [
        ("y(i) = max(t, x(i))", &[], "write a scalar as `t()`"),
        ("y(i) = max(i + 1)", &[], "quote a tensor's name"),
        ("s = sin(t)", &[], "`sin(s())`"),
        ("y(i) = sigmod(x(i))", &[("x", &x)], "did you mean the function `sigmoid`?"),
        ("y(i) = weight(i)", &[("weights", &x)], "did you mean `weights`"),
        ("y(i) = x(i + first)", &[("x", &x), ("first", &1)], "write the scalar as `first()`"),
        ("y(i) = x(x(i))", &[("x", &x)], "convert it with `i64(…)`"),
        ("y(i) = x(i - 1)", &[("x", &x)], "its extent must be stated"),
        ("y(i) = x(i) where x(i)", &[], "`where` ends a reduction"),
        ("y(i) = A(i,j); z(i) = y(i)", &[("A", &a)], "`Program`"),
    ];
    for (text, bindings, expected) in cases {
        assert!(fault(text, bindings).contains(expected), "{text}: {}", fault(text, bindings));
    }
    let huge = Data::new([1 << 22, 1 << 22], &[([0, 0], 1.0)]).tensor("csf");
    let message = fault("C(i,j) = 2 * log(1 + A(i,j))", &[("A", &huge)]);
    assert!(
        message.contains("`log(1 + A(i,j))` is present everywhere") && message.contains("log1p"),
        "{message}"
    );
}

#[test]
fn the_builder_says_all_that_text_does() {
    let [i, j] = ["i", "j"].map(Index::new);
    let (a, x) = (tensor("A", [&i, &j]), tensor("x", [&i]));
    let cases = [
        (
            "y(i) = x(i)^2 - max(x(i), 0.5)",
            (x.clone().pow(2) - x.clone().max(0.5_f32)).output([&i]),
        ),
        ("y(i) = -x(i) * x(i) + #i", (-&x * &x + coordinate(&i)).output([&i])),
        ("y(i) = f32(x(i))", x.clone().cast::<f32>().output([&i])),
        (
            "y(i) = [A(i,j) > t] * [x(i) == j]",
            (a.clone().greater(scalar("t")) * x.clone().equal(&j)).output([&i]),
        ),
        (
            "y(i) = argmin(j, A(i,j) where 2*j < i)",
            a.clone().only_where((2 * &j).less(&i)).argmin(&j).output([&i]),
        ),
        ("C(i,j) = topk(j, 3, A(i,j))", a.clone().topk(&j, constant(3)).output([&i, &j])),
        (
            "S(x(i), j - 1) = A(i,j) over min-plus",
            a.output([Index::from(x), Index::from(&j - 1)]).over(Semiring::MinPlus),
        ),
    ];
    for (text, built) in cases {
        assert_eq!(parse(text), built);
        assert_eq!(parse(&built.to_string()), built);
    }
    assert_eq!(parse("y(i) += x(i) over max-min").to_string(), "y(i) += x(i) over max-min");
}
