//! Custom levels take part in kernels like any other, as the reference evaluator confirms.

use crate::banded_level::Band;
use crate::engines::engine_for;
use crate::run_length_level::Runs;
use einstream::tensor::{Level, LevelFormat};
use einstream::{Engine, Format, Operand, Statement, Tensor, reference};

const N: usize = 23;

fn numbered(levels: impl IntoIterator<Item = Level>, count: usize) -> Tensor<i64> {
    Tensor::from_levels(levels, (0..count as i64).map(|n| n * 7 % 11 - 3).collect()).unwrap()
}

fn matrix(outer_mode: usize, n: usize, format: impl LevelFormat) -> Tensor<i64> {
    let count = format.positions(n, n).unwrap();
    numbered([Level::dense(outer_mode, n), Level::custom(1 - outer_mode, n, format)], count)
}

/// Each format above and below the built-in levels, and one above the other.
fn matrices() -> Vec<(&'static str, Tensor<i64>)> {
    let band = |mode| Level::custom(mode, N, Band { below: 2, above: 5 });
    let (runs, rows) = (|| Level::custom(0, N, crate::runs(1, N)), crate::runs(1, N).starts.len());
    let pairs = (0..rows).flat_map(|row| [row, N - 1 - row]).collect();
    let pairs = Level::compressed(1, N, (0..=rows).map(|row| 2 * row).collect(), pairs);
    let some_rows = Level::compressed(0, N, vec![0_u32, 3], vec![0_u32, 7, 20]);
    vec![
        ("dense, band", numbered([Level::dense(0, N), band(1)], 8 * N)),
        ("dense, runs", matrix(0, N, crate::runs(N, N))),
        ("compressed, band", numbered([some_rows, band(1)], 8 * 3)),
        ("band, dense", numbered([band(0), Level::dense(1, N)], 8 * N)),
        ("runs, dense", numbered([runs(), Level::dense(1, N)], rows * N)),
        ("runs, compressed", numbered([runs(), pairs], 2 * rows)),
        ("runs, band", numbered([runs(), band(1)], 8 * rows)),
    ]
}

/// Checks each statement with each matrix as `A`, beside those of `B` (band), `R` (runs, by
/// columns), `S` (CSR), `D` (dense), `x` (dense) and `v` (sparse) that it names.
fn agree(statements: &[&str]) {
    let (band, runs) = (matrix(0, N, Band { below: 4, above: 1 }), matrix(1, N, crate::runs(N, N)));
    let (csr, dense) =
        (runs.to_format(&Format::csr()).unwrap(), band.to_format(&Format::dense()).unwrap());
    let x = numbered([Level::dense(0, N)], N);
    let v = einstream::sprs::CsVec::new(N, vec![0_usize, 6, 7, N - 1], vec![2_i64, 3, -1, 5]);
    for (kind, a) in &matrices() {
        for text in statements {
            let statement: Statement = text.parse().unwrap();
            let mut operands: Vec<(&str, &dyn Operand)> = vec![
                ("A", a),
                ("B", &band),
                ("R", &runs),
                ("S", &csr),
                ("D", &dense),
                ("x", &x),
                ("v", &v),
            ];
            operands.retain(|(name, _)| statement.operand_names().unwrap().contains(name));
            let expected = reference::evaluate::<i64>(&statement, &operands).unwrap();
            // Sparse on one thread, and dense on several, which split even these small jobs.
            for (format, threads) in [(Format::csf(), 1), (Format::csf(), 3), (Format::dense(), 3)]
            {
                let stated = statement.with_format(format.clone());
                let found = engine_for(None, threads).eval::<Tensor<i64>>(&stated, &operands);
                let context = format!("`{text}` on {kind}, into {format} on {threads} threads");
                assert_eq!(found, expected.to_format(&format), "{context}");
            }
        }
    }
}

#[test]
fn products_agree() {
    agree(&[
        "y(i) = A(i,j) * x(j)",
        "y(j) = v(i) * A(i,j)",
        "C(i,j) = A(i,j) * S(i,j) * B(i,j)",
        "C(i,k) = A(i,j) * A(j,k)",
        "C(i,k) = A(i,j) * D(j,k)",
        "s = A(i,j) * A(j,k) * A(i,k)",
    ]);
}

#[test]
fn unions_agree() {
    agree(&[
        "C(i,j) = A(i,j) + S(i,j) - B(i,j)",
        "C(i,j) = A(i,j) * B(i,j) + D(i,j)",
        "y(i) = (A(i,j) + v(i) * B(i,j)) * v(j)",
    ]);
}

#[test]
fn masks_agree() {
    agree(&["C(i,j) = S(i,j) * [!A(i,j)]", "C(i,k) = [A(i,k) > 0] * S(i,j) * D(j,k)"]);
}

#[test]
fn comparisons_agree() {
    agree(&[
        "C(i,j) = A(i,j) * [i < j && j <= i + 3]",
        "C(i,j) = A(i,j) * [i < j]",
        "y(i) = A(i,j) * [j <= i]",
        "y(i) = A(i,j) * [j == i + 1]",
        "y(i) = A(i,i)",
    ]);
}

#[test]
fn transposes_agree() {
    agree(&["C(j,i) = A(i,j)", "C(i,j) = A(i,j) + A(j,i)", "C(i,k) = R(i,j) * A(k,j)"]);
}

#[test]
fn a_result_may_have_far_more_entries_than_the_level_has_positions() {
    let n = 100_000;
    let one_run = Runs { offsets: vec![0, 1], starts: vec![5], ends: vec![n] };
    let x = Tensor::from_levels([Level::custom(0, n, one_run)], vec![2_i64]).unwrap();
    let square = "y(i) = x(i) * x(i)".parse::<Statement>().unwrap().with_format(Format::csf());
    for threads in [1, 3] {
        let y: Tensor<i64> = engine_for(None, threads).eval(&square, &[("x", &x)]).unwrap();
        assert_eq!(y.values(), vec![4; n - 5]);
    }
}

#[test]
fn result_grows_before_each_strip_that_would_not_fit() {
    let (rows, width) = (300, 640);
    let one_run = Runs { offsets: vec![0, 1], starts: vec![0], ends: vec![rows] };
    let x = Tensor::from_levels([Level::custom(0, rows, one_run)], vec![1_i32]).unwrap();
    let y: Vec<i32> = (1..=width).collect();
    let outer = "C(i,j) = x(i) * y(j)".parse::<Statement>().unwrap().with_format(Format::csf());
    let c: Tensor<i32> = engine_for(None, 1).eval(&outer, &[("x", &x), ("y", &y)]).unwrap();
    assert!(c.values() == y.repeat(rows));
}

#[test]
fn result_takes_room_for_its_entries_and_not_for_the_extent() {
    let (n, length) = (einstream::limits::EXTENT, 3000);
    let last_run = Runs { offsets: vec![0, 1], starts: vec![n - length], ends: vec![n] };
    let x = Tensor::from_levels([Level::custom(0, n, last_run)], vec![2_i64]).unwrap();
    let sum = "y(i) = x(i) + x(i) * x(i)".parse::<Statement>().unwrap().with_format(Format::csf());
    let y: Tensor<i64> = engine_for(None, 1).eval(&sum, &[("x", &x)]).unwrap();
    assert_eq!(y.values(), vec![6; length]);
}

#[test]
fn code_is_cached_by_the_type_of_the_level() {
    let engine = Engine::builder().threads(1).build().unwrap();
    let total: Statement = "s = A(i,j)".parse().unwrap();
    let misses_after = |a: Tensor<i64>| {
        let sum: i64 = engine.eval(&total, &[("A", &a)]).unwrap();
        assert_eq!(sum, a.iter().map(|(_, value)| value).sum());
        engine.statistics().misses()
    };
    assert_eq!(misses_after(matrix(0, N, Band { below: 1, above: 1 })), 1);
    assert_eq!(misses_after(matrix(0, 90, Band { below: 0, above: 7 })), 1);
    assert_eq!(misses_after(matrix(0, N, crate::runs(N, N))), 2);
    assert_eq!(misses_after(matrix(0, 40, crate::runs(40, 40))), 2);
}
