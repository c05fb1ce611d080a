//! The ways in which a kernel's work is cut, each of which must give the result of one piece.

use crate::support::{Bindings, Data, engine_for, evaluate, format, parse};
use einstream::Tensor;
use einstream::ndarray::Array2;

fn ones<const N: usize>(shape: [usize; N], cells: impl Iterator<Item = [usize; N]>) -> Data<i64> {
    Data::new(shape, &cells.map(|cell| (cell, 1)).collect::<Vec<_>>())
}

#[test]
fn one_huge_row_gives_the_same_result_on_any_number_of_threads() {
    let n = 5000;
    let edges: Vec<_> = (0..n).map(|j| [2, j]).chain([[0, 7], [n - 1, 0]]).collect();
    let x: Vec<_> = (1..=n as i64).collect();
    let (mut rows, mut columns) = (vec![0; n], vec![0; n]);
    for &[i, j] in &edges {
        rows[i] += x[j];
        columns[j] += x[i];
    }
    for spelling in ["csr", "dcsr", "coo"] {
        let a = ones([n, n], edges.iter().copied()).tensor(spelling);
        for (text, expected) in
            [("y(i) = A(i,j) * x(j)", &rows), ("y(j) = A(i,j) * x(i)", &columns)]
        {
            for threads in [2, 3, 8] {
                let (engine, mut y) = (engine_for(None, threads), vec![-1; n]);
                let mut kernel =
                    engine.compile::<Vec<i64>>(&parse(text), &[("A", &a), ("x", &x)]).unwrap();
                kernel.run_into(&[&a, &x], &mut y).unwrap();
                assert!(y == *expected, "{text} in {spelling} on {threads} threads");
                kernel.accumulate_into(&[&a, &x], &mut y).unwrap();
                assert!(
                    y.iter().zip(expected).all(|(y, once)| *y == 2 * once),
                    "{text} in {spelling}"
                );
            }
        }
    }
}

#[test]
fn pieces_of_huge_rows_make_one_row_of_a_sparse_result() {
    let n = 200;
    let rows = |rows: &'static [usize], step| {
        rows.iter().flat_map(move |&i| (0..n).step_by(step).map(move |j| [i, j]))
    };
    let a = ones([9, n], rows(&[0, 3, 4, 8], 1).chain([[1, 5], [6, 0]]));
    // It meets only the end of one huge row, and none of another.
    let b = ones([9, n], rows(&[0, 7], 3).chain([[3, n - 1], [6, 0], [8, 0]]));
    let x: Vec<_> = (1..=n as i64).collect();
    for text in [
        "A(i,j) + B(i,j) * x(j)",
        "A(i,j) * B(i,j) * x(j)",
        "A(i,j) * x(j)",
        "A(i,j) * (B(i,k) * x(k))",
    ] {
        for (input, output) in [("csr", "csr"), ("csr", "dcsr"), ("dcsr", "csr"), ("dcsr", "dcsr")]
        {
            let statement = parse(&format!("C(i,j) = {text}")).with_format(format(output));
            let bindings: &Bindings =
                &[("A", &a.tensor(input)), ("x", &x), ("B", &b.tensor(input))];
            let bindings = &bindings[..2 + usize::from(text.contains('B'))];
            let expected: Tensor<i64> =
                einstream::reference::evaluate(&statement, bindings).unwrap();
            let found: Tensor<i64> = evaluate(&statement, bindings);
            assert!(Data::of(&found) == Data::of(&expected), "{text} from {input} into {output}");
            assert_eq!(found.nnz(), expected.nnz());
        }
    }
}

#[test]
fn sparse_result_whose_outermost_loop_is_summed_is_shared_between_threads() {
    let (rows, side) = (900, 40);
    let cells =
        |step| (0..rows).flat_map(move |i| (i % 7..side).step_by(step).map(move |j| [i, j]));
    // The first half of the rows have columns that the others lack.
    let a = ones([rows, side], cells(2).filter(|&[i, j]| i < rows / 2 || j % 3 > 0));
    let (a, b) = (a.tensor("csr"), ones([rows, side], cells(9)).tensor("dcsr"));
    let (x, mask) =
        (Vec::from_iter(0..rows as i64), ones([side], [[3], [20]].into_iter()).tensor("c"));
    let d = Array2::from_shape_fn((rows, 3), |(i, k)| (i + k) as i64);
    let cases: [(_, _, &[_], &Bindings); _] = [
        ("y(j) = A(i,j) * x(i)", "c", &["i", "j"], &[("A", &a), ("x", &x)]),
        ("y(j) = A(i,j) * [!m(j)]", "c", &["i", "j"], &[("A", &a), ("m", &mask)]),
        ("C(j,k) = A(i,j) * B(i,k)", "csr", &["i", "j", "k"], &[("A", &a), ("B", &b)]),
        ("C(j,k) = A(i,j) * B(i,k)", "dcsr", &["i", "j", "k"], &[("A", &a), ("B", &b)]),
        ("C(j,k) = B(i,j) * D(i,k)", "cd", &["i", "j", "k"], &[("B", &b), ("D", &d)]),
    ];
    for (text, spelling, order, bindings) in cases {
        let statement = parse(text).with_format(format(spelling)).with_order(order.iter().copied());
        let plan = engine_for(None, 2).explain::<Tensor<i64>>(&statement, bindings).unwrap();
        assert!(plan.to_string().contains("for i:  # threads"), "{plan}");
        let expected: Tensor<i64> = einstream::reference::evaluate(&statement, bindings).unwrap();
        for threads in [2, 3, 7] {
            let found: Tensor<i64> = engine_for(None, threads).eval(&statement, bindings).unwrap();
            assert!(
                Data::of(&found) == Data::of(&expected),
                "{text} in {spelling} on {threads} threads"
            );
            assert_eq!(found.nnz(), expected.nnz());
        }
    }
}

#[test]
fn large_dense_result_has_zeros_in_the_rows_that_are_skipped() {
    let n = 3000;
    let a = ones([n, 2], (5..n - 5).step_by(7).map(|i| [i, i % 2])).tensor("dcsr");
    let x = Array2::from_shape_fn((2, 40), |(j, k)| (100 * j + k) as i64);
    let cell = |(i, k)| if i % 7 == 5 && i < n - 5 { x[[i % 2, k]] } else { 0 };
    for threads in [1, 3] {
        let (statement, mut y) =
            (parse("Y(i,k) = A(i,j) * X(j,k)"), Array2::from_elem((n, 40), -1));
        let kernel =
            engine_for(None, threads).compile::<Array2<i64>>(&statement, &[("A", &a), ("X", &x)]);
        kernel.unwrap().run_into(&[&a, &x], &mut y).unwrap();
        assert!(y == Array2::from_shape_fn((n, 40), cell));
    }
}

#[test]
fn empty_rows_are_written_when_there_are_more_parts_than_entries() {
    let a = Data::new([4, 3], &[([1, 0], 1_i64), ([1, 2], 2)]).tensor("csr");
    let bindings: &Bindings = &[("A", &a), ("x", &[1_i64, 2, 3])];
    let statement = parse("y(i) = A(i,j) * x(j)");
    let mut kernel = engine_for(None, 8).compile::<Vec<i64>>(&statement, bindings).unwrap();
    let mut y = vec![-1_i64; 4];
    kernel.run_into(&[bindings[0].1, bindings[1].1], &mut y).unwrap();
    assert_eq!(y, [0, 7, 0, 0]);
}
