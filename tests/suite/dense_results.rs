//! Dense results that are written a whole vector at a time.

use crate::support::{Arena, Data, Random, cpus, engine_for, parse, plain_engine};
use einstream::ndarray::{Array2, ArrayViewMut2, s};
use einstream::reference;

#[test]
fn result_that_is_written_past_the_cache_is_complete() {
    // Over 8 MiB. The odd width starts the rows at every alignment.
    let (rows, width) = (1100, 1001);
    let numbers = |count: usize| (1..=count).map(|n| n as f64).collect::<Vec<_>>();
    let (x, y, statement) = (numbers(rows), numbers(width), parse("C(i,j) = x(i) * y(j)"));
    let expected: Vec<_> = x.iter().flat_map(|x| y.iter().map(move |y| x * y)).collect();
    for engine in cpus().into_iter().map(|cpu| engine_for(cpu, 1)) {
        let arena = Arena::default();
        let memory = arena.copy(&vec![0.0; rows * width]);
        let kernel = engine.compile::<Array2<f64>>(&statement, &[("x", &x), ("y", &y)]);
        let mut output = ArrayViewMut2::from_shape((rows, width), memory).unwrap();
        kernel.unwrap().run_into(&[&x, &y], &mut output).unwrap();
        assert!(*memory == *expected, "{engine:?}");
    }
}

#[test]
fn result_that_is_written_past_the_cache_leaves_the_gaps_between_its_rows() {
    // Each row starts on a cache line, and ends inside a vector.
    let (rows, width, stride) = (1100, 1001, 1008);
    let (x, y, statement) = (vec![2.0; rows], vec![3.0; width], parse("C(i,j) = x(i) * y(j)"));
    let expected = [vec![6.0; width], vec![-1.0; stride - width]].concat();
    for engine in cpus().into_iter().map(|cpu| engine_for(cpu, 1)) {
        let arena = Arena::default();
        let memory = arena.copy(&vec![-1.0; rows * stride]);
        let kernel = engine.compile::<Array2<f64>>(&statement, &[("x", &x), ("y", &y)]);
        let whole = ArrayViewMut2::from_shape((rows, stride), memory).unwrap();
        kernel.unwrap().run_into(&[&x, &y], &mut whole.slice_move(s![.., ..width])).unwrap();
        assert!(memory.chunks(stride).all(|row| row == expected), "{engine:?}");
    }
}

#[test]
fn row_that_is_added_to_is_loaded_again_for_each_term() {
    let data = |shape: &[usize]| Data::random(shape, 70, &mut Random(3), |r| r.below(9) as f64);
    let (a, x) = (data(&[5, 9]).tensor("csr"), data(&[9, 16]).tensor("dense"));
    let (statement, bindings) =
        (parse("C(i,k) = A(i,j) * X(j,k)"), [("A", &a as _), ("X", &x as _)]);
    let expected = reference::evaluate::<f64>(&statement, &bindings).unwrap().to::<Array2<f64>>();
    let statement = statement.with_order(["i", "j", "k"]);
    for cpu in cpus() {
        assert_eq!(engine_for(cpu, 1).eval(&statement, &bindings), expected, "{cpu:?}");
    }
}

#[test]
fn result_that_is_strided_in_its_last_loop_is_staged_and_transposed() {
    let data = |shape: &[usize], percent| {
        Data::random(shape, percent, &mut Random(4), |r| r.below(9) as f64)
    };
    let (a, x) = (data(&[150, 90], 30).tensor("csr"), data(&[90, 37], 100).tensor("dense"));
    let (statement, bindings) =
        (parse("C(k,i) = A(i,j) * X(j,k)"), [("A", &a as _), ("X", &x as _)]);
    let expected = reference::evaluate::<f64>(&statement, &bindings).unwrap().to::<Array2<f64>>();
    let plan = engine_for(None, 1).explain::<Array2<f64>>(&statement, &bindings).unwrap();
    assert!(plan.to_string().contains("into C (dense)"), "{plan}");
    for (cpu, threads) in cpus().into_iter().flat_map(|cpu| [(cpu, 1), (cpu, 8)]) {
        assert_eq!(engine_for(cpu, threads).eval(&statement, &bindings), expected, "{cpu:?}");
    }
}

#[test]
fn product_of_a_matrix_with_its_transpose_is_right_across_panels_and_jammed_rows() {
    let x = Array2::from_shape_fn((137, 2100), |(i, j)| ((i * 31 + j * 7) % 11) as f32);
    let (statement, bindings) = (parse("C(i,k) = X(i,j) * X(k,j)"), [("X", &x as _)]);
    let expected = x.dot(&x.t());
    // With AVX-512, plain dot products are cheaper at this size.
    let plan = |cpu| engine_for(cpu, 1).explain::<Array2<f32>>(&statement, &bindings).unwrap();
    assert!(cpus().into_iter().any(|cpu| plan(cpu).to_string().contains("for each block")));
    for (cpu, threads) in cpus().into_iter().flat_map(|cpu| [(cpu, 1), (cpu, 3)]) {
        let result: Array2<f32> = engine_for(cpu, threads).eval(&statement, &bindings).unwrap();
        assert!(result == expected, "{cpu:?} on {threads} threads");
    }
}

#[test]
fn each_panel_is_added_to_the_result_once() {
    let mut random = Random(5);
    let mut matrix = |shape| Array2::from_shape_simple_fn(shape, || random.below(9) as f32);
    let (x, y) = (matrix((7, 2100)), matrix((2100, 70)));
    let statement = parse("C(i,k) = X(i,j) * Y(j,k)").with_order(["i", "k", "j"]);
    let (bindings, expected) = ([("X", &x as _), ("Y", &y as _)], x.dot(&y) + 1.0);
    for engine in cpus().into_iter().map(|cpu| engine_for(cpu, 1)) {
        let plan = engine.explain::<Array2<f32>>(&statement, &bindings).unwrap();
        assert!(plan.to_string().contains("for each block"), "{plan}");
        let mut kernel = engine.compile::<Array2<f32>>(&statement, &bindings).unwrap();
        let mut total = Array2::<f32>::ones((7, 70));
        kernel.accumulate_into(&[&x, &y], &mut total).unwrap();
        assert!(total == expected, "{engine:?}");
    }
}

#[test]
fn absent_row_of_an_addend_adds_nothing_in_any_lane() {
    let data = |shape: &[usize], percent| {
        Data::random(shape, percent, &mut Random(6), |r| r.below(9) as i64 + 1)
    };
    let (a, x) = (data(&[9, 600], 100), data(&[9, 600], 100).tensor("dense"));
    let entries = a.entries.into_iter().filter(|(cell, _)| cell[0] % 2 == 0).collect();
    let a = Data { entries, ..a }.tensor("cd");
    let (statement, bindings) =
        (parse("C(i,k) = A(i,k) + X(i,k)").fused(), [("A", &a as _), ("X", &x as _)]);
    let expected = reference::evaluate::<i64>(&statement, &bindings).unwrap().to::<Array2<i64>>();
    for cpu in cpus() {
        assert!(engine_for(cpu, 1).eval(&statement, &bindings) == expected, "{cpu:?}");
    }
}

#[test]
fn large_result_is_added_to_once_by_a_kernel_that_cannot_run_in_pieces() {
    // Over 4 MiB, which other kernels fill and write a cache's worth at a time.
    let (rows, width) = (600, 1000);
    let a = Data::new([rows, 2], &[([0, 0], 2_i64), ([0, 1], 3), ([rows - 1, 1], 5)]).tensor("csr");
    let (x, statement) = (Array2::<i64>::ones((2, width)), parse("Y(i,k) = A(i,j) * X(j,k)"));
    let statement = statement.with_order(["i", "j", "k"]);
    let y: Array2<i64> = plain_engine(None).eval(&statement, &[("A", &a), ("X", &x)]).unwrap();
    assert!(y == Array2::from_shape_fn((rows, width), |(i, _)| 5 * i64::from(i % (rows - 1) == 0)));
}
