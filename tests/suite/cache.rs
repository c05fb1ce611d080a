//! What shares compiled code, what the counts say, and what the code looks like.

use crate::support::{Bindings, Data, Random, engine, format, parse};
use einstream::ndarray::Array2;
use einstream::sprs::{CsMat, CsMatI, CsVec};
use einstream::{Engine, Semiring, Tensor, einsum};
use std::sync::Barrier;

fn counts(engine: &Engine) -> [u64; 3] {
    let statistics = engine.statistics();
    [statistics.hits(), statistics.misses(), statistics.evictions()]
}

/// A different kernel for each `power`.
fn power_of(engine: &Engine, x: i64, power: usize) -> i64 {
    let text = format!("s = {}", vec!["x(i)"; power].join(" * "));
    engine.eval(&parse(&text), &[("x", &[x])]).unwrap()
}

#[test]
fn renamed_tensors_and_new_sizes_reuse_the_code() {
    let engine = Engine::builder().threads(1).build().unwrap();
    let cases = [
        ("y(i) = A(i,j) * x(j)", 100),
        ("y(i) = A(i,j) * x(j)", 3000),
        ("z(p) = x(p,q) * A(q)", 517),
    ];
    for (text, n) in cases {
        let (matrix, vector) = (CsMat::<f64>::eye(n), vec![2.0; n]);
        let names = if text.starts_with('y') { ["A", "x"] } else { ["x", "A"] };
        let y: Vec<f64> =
            engine.eval(&parse(text), &[(names[0], &matrix), (names[1], &vector)]).unwrap();
        assert_eq!(y, vector);
    }
    assert_eq!(counts(&engine), [2, 1, 0]);
}

#[test]
fn scalar_value_does_not_force_a_compile() {
    let (engine, statement) = (Engine::new().unwrap(), parse("y(i) = alpha * x(i)"));
    for alpha in [2.0, 0.0, 1.0] {
        let y = engine.eval(&statement, &[("alpha", &alpha), ("x", &[1.0, 3.0])]);
        assert_eq!(y, Ok(vec![alpha, 3.0 * alpha]));
    }
    assert_eq!(counts(&engine), [2, 1, 0]);
}

#[test]
fn formats_types_and_semirings_each_get_their_own_code() {
    let (engine, statement) = (Engine::new().unwrap(), parse("y(i) = A(i,j)"));
    let a = CsMat::new((2, 2), vec![0, 2, 3], vec![0, 1, 1], vec![1, 2, 4]);
    let narrow: CsMatI<i32, u16> = a.to_other_types();
    assert_eq!(engine.eval(&statement, &[("A", &a)]), Ok(vec![3, 4]));
    assert_eq!(engine.eval(&statement, &[("A", &narrow)]), Ok(vec![3, 4]));
    assert_eq!(engine.eval(&statement, &[("A", &a.to_csc())]), Ok(vec![3, 4]));
    assert_eq!(engine.eval(&statement, &[("A", &a.map(|&v| v as f32))]), Ok(vec![3_f32, 4.0]));
    assert_eq!(engine.eval(&statement.over(Semiring::MinPlus), &[("A", &a)]), Ok(vec![1, 4]));
    assert_eq!(counts(&engine), [0, 5, 0]);
}

#[test]
fn code_that_is_fitted_to_an_extent_serves_no_other() {
    // With AVX-512, the largest extent that is known exactly is one tile of `bool`s.
    let (a, statement) = (CsMat::<u8>::eye(2).map(|_| true), parse("C(i,k) = A(i,j) * X(j,k)"));
    for width in [512, 511, 513, 767, 64, 65, 63] {
        let x = Array2::from_shape_fn((2, width), |(j, k)| (j + k) % 3 > 0);
        assert_eq!(engine().eval(&statement, &[("A", &a), ("X", &x)]), Ok(x), "{width}");
    }
}

#[test]
fn full_cache_evicts_and_compiles_again() {
    let engine = Engine::builder().cache_capacity(2).build().unwrap();
    for power in [1, 2, 2, 3, 1] {
        assert_eq!(power_of(&engine, 2, power), 1 << power);
    }
    assert_eq!(counts(&engine), [1, 4, 2]);
}

#[test]
fn threads_that_ask_for_one_shape_compile_it_once() {
    let (engine, start) = (Engine::new().unwrap(), Barrier::new(8));
    std::thread::scope(|scope| {
        for _ in 0..8 {
            scope.spawn(|| {
                start.wait();
                assert_eq!(power_of(&engine, 3, 2), 9);
            });
        }
    });
    assert_eq!(counts(&engine), [7, 1, 0]);
}

#[test]
fn kept_kernel_outlives_eviction_and_its_engine_on_any_thread() {
    let engine = Engine::builder().cache_capacity(1).threads(2).build().unwrap();
    let mut kernel = engine.compile::<i64>(&parse("s = x(i)"), &[("x", &[1_i64, 2])]).unwrap();
    assert_eq!(power_of(&engine, 2, 3), 8);
    assert_eq!(engine.statistics().evictions(), 1);
    drop(engine);
    let mut clone = kernel.clone();
    assert_eq!(kernel.run(&[&[3_i64, 4]]), Ok(7));
    drop(kernel);
    assert_eq!(std::thread::spawn(move || clone.run(&[&[5_i64, 6]])).join().unwrap(), Ok(11));
}

#[test]
fn einsum_needs_no_engine() {
    let a = Array2::from_shape_fn((2, 3), |(i, j)| (3 * i + j) as f64);
    assert_eq!(einsum("ij,j->i", &[&a, &CsVec::new(3, vec![2], vec![2.0])]), Ok(vec![4.0, 10.0]));
    assert_eq!(einsum("ji", &[&a]), Ok(a.t().to_owned()));
}

#[test]
fn stream_state_is_in_registers_before_optimisation() {
    let data = |shape: &[usize]| Data::random(shape, 30, &mut Random(1), |_| 1.0);
    let (a, cube) = (data(&[20, 20]).tensor("csr"), data(&[20; 3]).tensor("csf"));
    let (x, list) = (data(&[20, 20]).tensor("dense"), data(&[20, 20]).tensor("coo"));
    let cases: [(&str, &str, &Bindings); 5] = [
        ("C(i,k) = A(i,j) * X(j,k)", "dense", &[("A", &a), ("X", &x)]),
        ("C(i,k) = A(i,j) * A(j,k)", "csr", &[("A", &a)]),
        ("C(i,j) = A(i,j) * L(i,j) + abs(A(i,j)) * [j < i]", "dcsr", &[("A", &a), ("L", &list)]),
        ("C(i,l) = T(i,j,k) * X(j,l) * X(k,l)", "dense", &[("T", &cube), ("X", &x)]),
        ("s = T(i,j,k) * T(i,j,k)", "dense", &[("T", &cube)]),
    ];
    for (text, spelling, bindings) in cases {
        let statement = parse(text).with_format(format(spelling));
        let explanation = engine().explain::<Tensor<f64>>(&statement, bindings).unwrap();
        let ir = explanation.ir().unwrap();
        assert!(ir.contains(" phi ") && !ir.contains("alloca"), "{text}\n{ir}");
    }
}

#[test]
fn names_never_become_code() {
    let statement = parse("secret_y(secret_i) = secret_x(secret_i)");
    let explanation = engine().explain::<Vec<f64>>(&statement, &[("secret_x", &[1.0])]).unwrap();
    assert!(explanation.to_string().contains("secret_x"));
    for code in [explanation.ir(), explanation.assembly()] {
        assert!(!code.unwrap().contains("secret"));
    }
}

#[test]
fn stages_compiled_side_by_side_match_those_compiled_in_turn() {
    let data = |seed| Data::random(&[30, 30], 400, &mut Random(seed), |_| 1.0);
    let tensors =
        [(1, "csr"), (2, "dense"), (3, "csc"), (4, "dcsr")].map(|(n, f)| data(n).tensor(f));
    let [a, b, c, d] = &tensors;
    let bindings: &Bindings = &[("A", a), ("B", b), ("C", c), ("D", d)];
    let chain = parse("s = A(i,j) * B(j,k) * C(k,l) * D(l,m) * B(m,n) * A(n,o) * D(o,p)");
    let outcome = |threads, capacity| {
        let engine = Engine::builder().threads(threads).cache_capacity(capacity).build().unwrap();
        (engine.eval::<f64>(&chain, bindings).unwrap(), engine.statistics())
    };
    for capacity in [1, 100] {
        let in_turn = outcome(1, capacity);
        assert!(in_turn.0 > 0.0 && in_turn.1.misses() >= 3, "{in_turn:?}");
        assert_eq!(outcome(4, capacity), in_turn);
    }
}
