//! Places where the paper's printed streams are wrong or silent.
//!
//! A fast loop would go round the code that each test names, so each also runs on a plain engine.

use crate::support::{self, Arena, Bindings, Data, cpus, engine_for, format, parse, plain_engine};
use einstream::sprs::{CsMat, CsVec, CsVecView};
use einstream::{Output, Statement, Tensor};
use std::fmt::Debug;

#[track_caller]
fn evaluate<R: Output + Debug + PartialEq>(statement: &Statement, bindings: &Bindings) -> R {
    let plain = plain_engine(None).eval(statement, bindings).unwrap();
    assert_eq!(
        support::evaluate::<R>(statement, bindings),
        plain,
        "`{statement}` differs when tuned"
    );
    plain
}

#[track_caller]
fn eval<R: Output + Debug + PartialEq>(text: &str, bindings: &Bindings) -> R {
    evaluate(&parse(text), bindings)
}

fn vector(entries: &[(usize, i64)]) -> CsVec<i64> {
    let (coordinates, values) = entries.iter().copied().unzip();
    CsVec::new(4, coordinates, values)
}

#[test]
fn union_waits_for_a_side_that_is_not_ready_and_loses_no_term() {
    let cases = [
        (vector(&[(0, 2)]), vector(&[(1, 3)]), 10),
        (vector(&[(1, 2)]), vector(&[(0, 3), (1, 3)]), 16),
    ];
    for (x, y, total) in cases {
        let bindings = [("x", &x as _), ("y", &y as _), ("z", &vector(&[(1, 10)]) as _)];
        for body in ["x(i) * y(i) + z(i)", "z(i) + x(i) * y(i)"] {
            // A function keeps the sum from being split into one for each addend.
            assert_eq!(eval::<i64>(&format!("s = sum(i, abs({body}))"), &bindings), total);
            assert_eq!(
                eval::<CsVec<_>>(&format!("r(i) = {body}"), &bindings),
                vector(&[(1, total)])
            );
        }
    }
}

#[test]
fn contraction_skips_states_that_are_not_ready() {
    let (x, y) = (vector(&[(0, 2)]), vector(&[(1, 3)]));
    assert_eq!(eval::<i64>("s = x(i) * y(i)", &[("x", &x), ("y", &y)]), 0);
}

#[test]
fn sum_over_an_outer_index_is_sorted_before_it_is_merged_or_appended() {
    // The later rows hold the earlier columns. The wide matrix rules out a dense workspace.
    for width in [4, 1 << 60] {
        let entries = [([0, width - 1], 1), ([1, 1], 2), ([1, width - 1], 3), ([2, 0], 4)];
        let a = Data::new([3, width], &entries).tensor("csr");
        let b = Data::new([width], &[([0], 10), ([2], 20), ([width - 1], 30)]).tensor("c");
        let run = |text| {
            let statement = parse(text).with_order(["i", "j"]).with_format(format("c"));
            let bindings = [("A", &a as _), ("b", &b as _)];
            Data::of(&evaluate(&statement, &bindings[..1 + usize::from(text.contains('b'))]))
        };
        assert_eq!(
            run("y(j) = A(i,j)"),
            Data::new([width], &[([0], 4), ([1], 2), ([width - 1], 4)])
        );
        let product = Data::new([width], &[([0], 40), ([width - 1], 120)]);
        assert_eq!(run("y(j) = abs(sum(i, A(i,j))) * b(j)"), product);
        let union = Data::new([width], &[([0], 14), ([1], 2), ([2], 20), ([width - 1], 34)]);
        assert_eq!(run("y(j) = A(i,j) + b(j)"), union);
    }
}

#[test]
fn parent_is_appended_only_if_its_child_wrote() {
    let a = Data::new([3, 2, 2], &[([0, 0, 0], 1), ([1, 0, 0], 2), ([1, 1, 1], 3), ([2, 1, 0], 4)]);
    let b = Data::new([3, 2, 2], &[([0, 0, 1], 5), ([1, 0, 1], 6), ([1, 1, 1], 7), ([2, 0, 0], 8)]);
    let (a, b) = (a.tensor("csf"), b.tensor("csf"));
    // A dense last level shows each stored parent as zeros.
    for spelling in ["csf", "ccd", "cdd", "dcd"] {
        let statement = parse("C(i,j,k) = A(i,j,k) * B(i,j,k)").with_format(format(spelling));
        let c: Tensor<i32> = evaluate(&statement, &[("A", &a), ("B", &b)]);
        assert_eq!(c, Data::new([3, 2, 2], &[([1, 1, 1], 21)]).tensor(spelling));
    }
}

#[test]
fn exhausted_or_absent_side_is_never_loaded() {
    let arena = Arena::default();
    let guarded = |coordinates: &[usize]| {
        CsVecView::new(4, arena.copy(coordinates), arena.copy(&vec![1_i64; coordinates.len()]))
    };
    let (empty, short, long) = (guarded(&[]), guarded(&[0]), guarded(&[1, 3]));
    let rows = |row| Data::new([3, 4], &[([row, 2], 5_i64)]).tensor("dcsr");
    for engine in cpus().into_iter().flat_map(|cpu| [engine_for(cpu, 1), plain_engine(cpu)]) {
        let bindings = [("a", &empty as _), ("b", &short as _), ("c", &long as _)];
        let sum = engine.eval(&parse("r(i) = a(i) + b(i) + c(i)"), &bindings);
        assert_eq!(sum, Ok(vector(&[(0, 1), (1, 1), (3, 1)])));
        let bindings = [("A", &rows(0) as _), ("B", &rows(2) as _)];
        let sum: CsMat<i64> = engine.eval(&parse("C(i,j) = A(i,j) + B(i,j)"), &bindings).unwrap();
        assert_eq!(sum.into_raw_storage(), (vec![0, 1, 1, 2], vec![2, 2], vec![5, 5]));
    }
}

#[test]
fn seek_reads_its_target_before_either_side_moves() {
    let (x, y) = (vector(&[(0, 1), (2, 2), (3, 3)]), vector(&[(1, 4), (2, 5), (3, 6)]));
    let z = vector(&[(0, 7), (1, 8), (3, 9)]);
    assert_eq!(eval::<i64>("s = x(i) * y(i) * z(i)", &[("x", &x), ("y", &y), ("z", &z)]), 162);
}

#[test]
fn dense_seek_stops_at_the_extent() {
    let arena = Arena::default();
    let x = arena.copy(&[1_i64, 2, 3, 4]);
    assert_eq!(eval::<Vec<i64>>("y(i) = x(i) * x(j) * [j > i + 2]", &[("x", &x)]), [4, 0, 0, 0]);
    assert_eq!(eval::<Vec<i64>>("y(i) = x(i) * x(j) * [j == i - 3]", &[("x", &x)]), [0, 0, 0, 4]);
}

#[test]
fn filter_that_rejects_an_entry_advances() {
    let (x, y) = (vector(&[(0, -1), (1, 2), (3, -3)]), vector(&[(0, 4), (1, 5), (3, 6)]));
    let r: CsVec<i64> = eval("r(i) = [x(i) > 0] * y(i) + [i != 1] * x(i)", &[("x", &x), ("y", &y)]);
    assert_eq!(r, vector(&[(0, -1), (1, 5), (3, -3)]));
}

#[test]
fn advancing_both_sides_of_a_match_skips_no_entry() {
    // Runs of matches of every length, each followed by one entry that only one side has.
    let gaps: Vec<usize> = (1..40).map(|run| run * (run + 1) / 2).collect();
    let side = |parity| {
        let lacks =
            |c: &usize| gaps.iter().position(|gap| gap == c).is_some_and(|n| n % 2 == parity);
        let coordinates: Vec<_> = (0..800).filter(|c| !lacks(c)).collect();
        CsVec::new(800, coordinates.clone(), coordinates.iter().map(|&c| c as i64).collect())
    };
    let expected: usize = (0..800).filter(|c| !gaps.contains(c)).map(|c| c * c).sum();
    assert_eq!(
        eval::<i64>("s = x(i) * y(i)", &[("x", &side(0)), ("y", &side(1))]),
        expected as i64
    );
}
