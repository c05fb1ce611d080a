//! What moves, at sizes where a halo is far smaller than its tensor.

use crate::launch::{cut, grid, on_ranks, ramp};
use crate::support::{Data, Random, engine, format};
use einstream::distributed::{Cluster, DistributedTensor, Distribution, Operand};
use einstream::{Format, Program, Statement, Tensor};

const SIDE: usize = 60;
const N: usize = SIDE * SIDE;

/// What all ranks send during a call.
fn sent<R>(cluster: &Cluster, call: impl FnOnce() -> R) -> (R, usize) {
    let before = cluster.bytes_sent();
    let result = call();
    let own =
        DistributedTensor::<u64>::from_blocks(cluster, 0, [cluster.bytes_sent() - before]).unwrap();
    (result, own.gather::<Vec<u64>>().unwrap().iter().sum::<u64>() as usize)
}

/// The bytes of a program's first call and of its second, whose results must be those of one machine.
#[track_caller]
fn traffic(cluster: &Cluster, program: &Program, whole: &[(&str, &Tensor<f64>)]) -> [usize; 2] {
    let tensors: Vec<_> = whole.iter().map(|own| cut(cluster, own.1, 0)).collect();
    let named: Vec<_> =
        whole.iter().zip(&tensors).map(|(own, cut)| (own.0, cut as &dyn Operand)).collect();
    let (mut kernel, first) =
        sent(cluster, || cluster.compile_program::<f64>(program, &named).unwrap());
    let (mut found, second) = sent(cluster, || kernel.run(&named).unwrap());
    let plain: Vec<_> = whole.iter().map(|own| (own.0, own.1 as _)).collect();
    let name = program.statements().last().unwrap().result_name();
    let expected: Tensor<f64> = engine().run::<f64>(program, &plain).unwrap().take(name).unwrap();
    assert!(
        found.take::<f64>(name).unwrap().gather::<Tensor<f64>>().unwrap() == expected,
        "{program}"
    );
    [first, second]
}

#[test]
fn a_kept_product_on_a_grid_sends_only_its_halo() {
    on_ranks(&[2, 4], |cluster| {
        let side = 200;
        let (a, x) = (grid(side), ramp(&[side * side]));
        let (matrix, step) =
            (cut(cluster, &a, 0), "y(i) = A(i,j) * x(j)".parse::<Statement>().unwrap());
        let mut vector = cut(cluster, &x, 0).redistribute(&matrix.distribution()).unwrap();
        let mut kernel = cluster.compile::<f64>(&step, &[("A", &matrix), ("x", &vector)]).unwrap();
        let (halo, mut expected) = (2 * (cluster.ranks() - 1) * side * 8, x);
        for _ in 0..3 {
            let bytes;
            (vector, bytes) = sent(cluster, || kernel.run(&[&matrix, &vector]).unwrap());
            assert!((halo..=halo * 11 / 10).contains(&bytes), "{bytes} bytes for a halo of {halo}");
            assert_eq!(vector.distribution(), matrix.distribution());
            expected = engine().eval(&step, &[("A", &a), ("x", &expected)]).unwrap();
        }
        assert_eq!(vector.gather::<Tensor<f64>>().unwrap(), expected);
    });
}

#[test]
fn local_statements_move_little_of_their_operands() {
    on_ranks(&[3], |cluster| {
        let (a, x, b) = (&grid(SIDE), &ramp(&[N]), &ramp(&[N, 4]));
        let (image, keys) = (
            &ramp(&[N / 4, 4]),
            &Tensor::from_dense(&[N], (0..N).map(|n| (n / 2 * 2) as f64).collect()).unwrap(),
        );
        let cases: [(&str, &[_]); 15] = [
            ("y(j) = A(i,j) * x(i)", &[("A", a), ("x", x)]),
            ("y(i) = A(i,j) * [j <= i] * x(j)", &[("A", a), ("x", x)]),
            ("y(i) = min(j, x(j) where A(i,j))", &[("A", a), ("x", x)]),
            ("y(i) = A(i,j) * x(j) over min-plus", &[("A", a), ("x", x)]),
            ("y(i) = A(i,j) * A(j,k) * x(k)", &[("A", a), ("x", x)]),
            ("t(j) = A(j,k) * x(k); y(i) = A(i,j) * t(j)", &[("A", a), ("x", x)]),
            ("y(j) = 1 + A(i,j) * x(i) + x(k)", &[("A", a), ("x", x)]),
            ("n = sqrt(sum(i, x(i) * x(i)))", &[("x", x)]),
            ("y(i) = x(i) - max(j, x(j))", &[("x", x)]),
            ("C(i,k) = A(i,j) * B(j,k)", &[("A", a), ("B", b)]),
            ("S(i,j) = A(i,j) * B(i,k) * B(j,k)", &[("A", a), ("B", b)]),
            ("G(k,l) = B(i,k) * B(i,l)", &[("B", b)]),
            ("V(i,j) = U(i,j+1) + U(i+2,j+1) + U(i+1,j) + U(i+1,j+2)", &[("U", image)]),
            ("p(i) = i64(K(i)); y(i) = x(p(i))", &[("K", keys), ("x", x)]),
            ("p(i) = i64(K(i)); y(p(i)) = x(i)", &[("K", keys), ("x", x)]),
        ];
        for (text, operands) in cases {
            let [_, second] = traffic(cluster, &text.parse().unwrap(), operands);
            // Gathering a vector would send twice its size.
            let size = operands.last().unwrap().1.nnz() * 8;
            assert!(second < size / 4, "{text} sends {second} bytes");
        }
    });
}

#[test]
fn rows_of_a_sparse_operand_move_once() {
    on_ranks(&[3], |cluster| {
        let a = &grid(SIDE);
        for text in
            ["C(i,k) = A(i,j) * A(j,k)", "n = A(i,j) * A(j,k) * A(i,k) * [i >= j] * [j >= k]"]
        {
            let [first, second] = traffic(cluster, &text.parse().unwrap(), &[("A", a)]);
            assert!(
                first < a.nnz() * 16 / 6 && second < 500,
                "{text} sends {first} bytes, and then {second}"
            );
        }
    });
}

#[test]
fn a_new_operand_is_planned_for_and_an_old_one_does_not_move_again() {
    on_ranks(&[3], |cluster| {
        let (a, step) = (grid(SIDE), "C(i,j) = A(j,i) + B(i,j)".parse::<Statement>().unwrap());
        let others = [2, 3].map(|n| {
            let text = format!("B(i,j) = {n} * A(i,j) + [i == j + {n}] + [i + {n} == j]");
            engine().eval::<Tensor<f64>>(&text.parse().unwrap(), &[("A", &a)]).unwrap()
        });
        let matrix = cut(cluster, &a, 0);
        let first = cut(cluster, &others[0], 0);
        let second = cut(cluster, &others[1], 0).redistribute(&first.distribution()).unwrap();
        let (mut kernel, before) = sent(cluster, || {
            cluster.compile::<f64>(&step, &[("A", &matrix), ("B", &first)]).unwrap()
        });
        let (found, after) = sent(cluster, || kernel.run(&[&matrix, &second]).unwrap());
        let expected: Tensor<f64> = engine().eval(&step, &[("A", &a), ("B", &others[1])]).unwrap();
        assert_eq!(found.gather::<Tensor<f64>>().unwrap(), expected);
        assert!(after < before / 2, "{before} bytes, and then {after}");
    });
}

#[test]
fn skewed_data_is_cut_by_work_and_gives_the_same_bits_again() {
    on_ranks(&[5], |cluster| {
        let mut random = Random(7);
        let mut skewed = |count: usize| {
            (0..count).map(|_| random.below(2000).pow(3) / 4_000_000).collect::<Vec<_>>()
        };
        let (columns, values) = (
            vec![skewed(30_000), skewed(30_000)],
            (1..=30_000).map(|n| 1.0 / f64::from(n)).collect(),
        );
        let whole =
            Tensor::from_coordinates(&[2000, 2000], columns, values, &Format::csr()).unwrap();
        let (a, x) = (cut(cluster, &whole, 0), cut(cluster, &ramp(&[2000]), 0));
        let own = Tensor::<f64>::from_operand(a.block(), &Format::csr()).unwrap();
        let (work, mean) = (own.nnz() + own.shape()[0], (whole.nnz() + 2000) / 5);
        assert!(work.abs_diff(mean) < mean / 10, "{work} against a mean of {mean}");

        for text in
            ["y(j) = A(i,j) * x(i)", "s = x(i) * A(i,j) * x(j)", "C(j,k) = A(i,j) * x(i) * A(i,k)"]
        {
            let statement: Statement = text.parse().unwrap();
            let run = || {
                cluster
                    .eval::<f64>(&statement, &[("A", &a), ("x", &x)])
                    .unwrap()
                    .gather::<Tensor<f64>>()
                    .unwrap()
            };
            let (first, second) = (run(), run());
            assert!(
                first
                    .values()
                    .iter()
                    .map(|own| own.to_bits())
                    .eq(second.values().iter().map(|own| own.to_bits()))
            );
            let expected: Tensor<f64> =
                engine().eval(&statement, &[("A", &whole), ("x", &ramp(&[2000]))]).unwrap();
            assert_eq!(first.nnz(), expected.nnz());
            assert!(
                first
                    .values()
                    .iter()
                    .zip(expected.values())
                    .all(|(a, b)| (a - b).abs() <= 1e-12 * b.abs()),
                "{text}"
            );
        }
    });
}

#[test]
fn explain_shows_what_is_cut_and_what_moves() {
    on_ranks(&[4], |cluster| {
        let a = cut(cluster, &grid(100), 0);
        let x = cut(cluster, &ramp(&[10_000]), 0).redistribute(&a.distribution()).unwrap();
        let program =
            "y(i) = A(i,j) * x(j); n = sqrt(sum(i, y(i) * y(i)))".parse::<Program>().unwrap();
        let text = cluster
            .explain::<f64>(&program.with_results(["y", "n"]), &[("A", &a), ("x", &x)])
            .unwrap();
        assert!(
            include_str!("../../docs/distributed.md").contains(&format!("```text\n{text}```")),
            "{text}"
        );
    });
}
