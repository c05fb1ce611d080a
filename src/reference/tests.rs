//! The language's rules, on inputs small enough to work out by hand.

use super::evaluate;
use crate::semiring::{Function, Sym, dual_numbers, matrices_2x2, shortest_path};
use crate::tensor::Implicit;
use crate::{Element, Error, Format, Operand, Semiring, Statement, Tensor, tensor};
use num_complex::Complex;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

type Entries<T, const N: usize> = Vec<([usize; N], T)>;

fn sparse<T: Element, const N: usize>(shape: [usize; N], entries: &[([usize; N], T)]) -> Tensor<T> {
    let columns = (0..N).map(|mode| entries.iter().map(|(at, _)| at[mode]).collect()).collect();
    let values = entries.iter().map(|&(_, value)| value).collect();
    Tensor::from_coordinates::<usize>(&shape, columns, values, &Format::csf()).unwrap()
}

fn parse(text: &str) -> Statement {
    text.parse().unwrap()
}

fn entries<T: Element, const N: usize>(
    statement: &Statement,
    operands: &[(&str, &dyn Operand)],
) -> Entries<T, N> {
    let mut entries = Vec::new();
    let result = evaluate::<T>(statement, operands).unwrap();
    result.for_each(|at, value| entries.push((at.try_into().unwrap(), value)));
    entries
}

#[test]
fn empty_row_leaves_no_entry_but_a_cancelled_sum_does() {
    let a = sparse([3, 2], &[([0, 0], 1), ([0, 1], 1), ([2, 0], 5)]);
    let y = entries(&parse("y(i) = A(i,j) * x(j)"), &[("A", &a), ("x", &[1, -1])]);
    assert_eq!(y, [([0], 0), ([2], 5)]);
}

#[test]
fn each_term_is_summed_over_its_own_indices() {
    let a = sparse([2, 2], &[([0, 0], 1), ([0, 1], 2)]);
    let operands: [(_, &dyn Operand); 3] = [("A", &a), ("x", &[10, 100]), ("b", &[3, 4])];
    assert_eq!(entries(&parse("y(i) = A(i,j) * x(j) + b(i)"), &operands), [([0], 213), ([1], 4)]);
    assert_eq!(
        entries(&parse("y(i) = sum(j, A(i,j) * x(j) + b(i))"), &operands),
        [([0], 216), ([1], 8)]
    );
    assert_eq!(entries(&parse("y(i) = A(i,j) * (x(j) + b(i))"), &operands), [([0], 219)]);
    assert_eq!(
        entries(&parse("y(i) = b(i) * sum(i, x(i)) - A(i,i)"), &operands),
        [([0], 329), ([1], 440)]
    );
}

#[test]
fn addend_is_replicated_over_an_index_that_it_lacks() {
    let (b, c) = (sparse([2], &[([1], 1)]), sparse([2], &[([0], 2)]));
    let a = entries(&parse("A(i,j) = b(i) + c(j)"), &[("b", &b), ("c", &c)]);
    assert_eq!(a, [([0, 0], 2), ([1, 0], 3), ([1, 1], 1)]);
}

#[test]
fn absence_annihilates_a_nan_and_an_absent_divisor_is_zero() {
    let (a, b) =
        (sparse([3], &[([0], 6.0), ([1], 1.0)]), sparse([3], &[([0], 2.0), ([2], f64::NAN)]));
    let operands: [(_, &dyn Operand); 2] = [("a", &a), ("b", &b)];
    assert_eq!(entries(&parse("y(i) = a(i) * b(i)"), &operands), [([0], 12.0)]);
    assert_eq!(
        entries(&parse("y(i) = a(i) / b(i)"), &operands),
        [([0], 3.0), ([1], f64::INFINITY)]
    );
}

#[test]
fn function_stays_sparse_only_if_it_keeps_the_semirings_zero() {
    let x = sparse([2], &[([1], 0.0)]);
    let exp = parse("y(i) = exp(x(i))");
    assert_eq!(entries(&exp, &[("x", &x)]), [([0], 1.0), ([1], 1.0)]);
    assert_eq!(entries(&exp.over(Semiring::MinPlus), &[("x", &x)]), [([1], 1.0)]);
    assert_eq!(entries(&parse("y(i) = [x(i)] * exp(x(i))"), &[("x", &x)]), [([1], 1.0)]);
    let z = sparse([2], &[([1], Complex::new(1.0, 2.0))]);
    assert_eq!(
        entries(&parse("y(i) = conj(z(i))"), &[("z", &z)]),
        [([1], Complex::new(1.0, -2.0))]
    );
    let square = Function::new("square", |x: Sym<i32>| x * x).unwrap();
    let norm = tensor("x", ["i"]).apply(square).sum("i").scalar_output();
    assert_eq!(entries(&norm, &[("x", &[3, 4])]), [([], 25)]);
}

#[test]
fn absent_entry_is_the_semirings_zero_in_a_predicate_unless_the_type_differs() {
    let unseen = parse("y(i) = [m(i) == 0]").over(Semiring::MinPlus);
    assert_eq!(entries(&unseen, &[("m", &sparse([2], &[([1], 0.0)]))]), [([1], 0.0)]);
    assert_eq!(entries(&unseen, &[("m", &sparse([2], &[([1], true)]))]), [([0], 0.0)]);
}

#[test]
fn diagonal_is_written_and_an_empty_scalar_is_zero() {
    let x = sparse([3], &[([2], 7.0)]);
    assert_eq!(entries(&parse("D(i,i) = x(i)"), &[("x", &x)]), [([2, 2], 7.0)]);
    let least = parse("s = x(i) * [i < 2]").over(Semiring::MinPlus);
    assert_eq!(entries(&least, &[("x", &x)]), [([], f64::INFINITY)]);
}

#[test]
fn implicit_operand_takes_its_extents_from_elsewhere() {
    let table = Implicit::new(|[i, j]| (i * 10 + j).cast::<i32>()).unwrap();
    let (statement, x) = (parse("y(i) = T(i,j) * x(j)"), sparse([5], &[([3], 2)]));
    let operands: [(_, &dyn Operand); 2] = [("T", &table), ("x", &x)];
    assert_eq!(entries(&statement.with_extent("i", 2), &operands), [([0], 6), ([1], 26)]);
    assert_eq!(
        evaluate::<i32>(&statement, &operands),
        Err(Error::UnknownExtent { index: "i".into() })
    );
}

#[test]
fn shipped_semirings_find_predecessors_and_derivatives_and_keep_factors_in_order() {
    let step = parse("y(j) = d(i) * W(i,j)").over(shortest_path());
    let d = sparse([3], &[([0], (0.0, 0_u32, u32::MAX)), ([1], (1.0, 1, 0))]);
    let w = sparse([3, 3], &[([0, 2], (5.0, 1_u32, 0_u32)), ([1, 2], (2.0, 1, 1))]);
    assert_eq!(entries(&step, &[("d", &d), ("W", &w)]), [([2], (3.0, 2_u32, 1_u32))]);

    let cube = parse("y = x * x * x").over(dual_numbers());
    assert_eq!(entries(&cube, &[("x", &(2.0, 1.0))]), [([], (8.0, 12.0))]);

    let (up, down) = (Tensor::scalar([0.0, 1.0, 0.0, 0.0]), Tensor::scalar([0.0, 0.0, 1.0, 0.0]));
    let commutator = parse("c = a * b - b * a").over(matrices_2x2());
    assert_eq!(entries(&commutator, &[("a", &up), ("b", &down)]), [([], [1.0, 0.0, 0.0, -1.0])]);
}

#[test]
fn work_follows_the_entries_and_not_the_extents() {
    let (count, gap, extent) = (2000, 1 << 50, 1 << 62);
    let ring: Vec<_> = (0..count).map(|n| ([n * gap, (n + 1) % count * gap], 2)).collect();
    let a = sparse([extent; 2], &ring);
    let square = entries::<i32, 2>(&parse("C(i,k) = A(i,j) * A(j,k) + A(k,i)"), &[("A", &a)]);
    assert_eq!((square.len(), square[0]), (2 * count, ([0, 2 * gap], 4)));
    let shift = parse("y(k) = A(i,j) * [k == j + 1] * [i < 1]").with_extent("k", extent);
    assert_eq!(entries(&shift, &[("A", &a)]), [([gap + 1], 2)]);
    let dense = evaluate::<i32>(&parse("C(i,j) = A(i,j) + 1"), &[("A", &a)]);
    assert!(matches!(dense, Err(Error::Limit { .. })));
}

#[test]
fn faults_in_the_operands_are_named() {
    let fault = |statement: &Statement, operands: &[(&str, &dyn Operand)]| {
        evaluate::<i32>(statement, operands).unwrap_err().to_string()
    };
    let (dot, two) = (parse("s = a(i) * b(i)"), [1, 2]);
    assert_eq!(
        fault(&dot, &[("a", &two), ("b", &vec![1])]),
        "index `i` has extent 2 in `a` (axis 0) but 1 in `b` (axis 0)"
    );
    assert_eq!(
        fault(&dot.with_extent("i", 3), &[("a", &two), ("b", &two)]),
        "index `i` has extent 3 as stated but 2 in `a` (axis 0)"
    );
    assert_eq!(fault(&dot, &[("a", &two), ("b", &1)]), "`b` has order 0 but is used as `b(i)`");
    assert!(fault(&dot, &[("a", &two), ("b", &[1.0, 2.0])]).starts_with("`b` holds f64"));
    assert!(fault(&dot, &[("a", &two)]).starts_with("`b` is not bound"));
    assert!(fault(&dot, &[("a", &two), ("b", &two), ("c", &two)]).contains("does not use it"));
    assert!(fault(&parse("s = a / a"), &[("a", &1)]).contains("has no `/`"));
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 24, rng_seed: RngSeed::Fixed(1), ..Default::default() })]

    /// A dense operand has no support to narrow, and `[A(i,j) != 0]` gives it the sparse structure.
    #[test]
    fn skipping_coordinates_loses_no_entry(
        cells in prop::collection::vec(([0..20_usize, 0..20], 1..4), 0..60),
        relation in prop::sample::select(vec!["<", "<=", "==", "!=", ">=", ">"]),
        offset in -3..4,
    ) {
        let a = sparse([20, 20], &cells);
        let dense = a.to_format(&Format::dense()).unwrap();
        let statement = |entry: fn(&str) -> String, test: &str| {
            let [ij, jk, ki] = ["i,j", "j,k", "k,i"].map(entry);
            parse(&format!("C(i,k) = {ij} * {jk} - {ki} * [{test}] + [!(k - i != 5 || !({test}))]"))
        };
        let narrowed = statement(|at| format!("A({at})"), &format!("i + {offset} {relation} k"));
        // No range is worked out for a doubled index.
        let doubled = format!("i + i + {offset} + {offset} {relation} k + k");
        let exhaustive = statement(|at| format!("[A({at}) != 0] * A({at})"), &doubled);
        prop_assert_eq!(entries::<i32, 2>(&narrowed, &[("A", &a)]), entries(&exhaustive, &[("A", &dense)]));
    }
}
