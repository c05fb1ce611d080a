//! Results that keep the pattern of an operand, and those that turn out not to.

use crate::support::{Bindings, Data, Random, engine, eval, evaluate, format, parse};
use einstream::sprs::{CsMat, CsMatI};
use einstream::tensor::Level;
use einstream::{Tensor, reference};

#[test]
fn kept_pattern_has_nothing_for_an_empty_fibre() {
    let a = Data::new([5, 4], &[([1, 0], 1_i64), ([1, 3], 2), ([3, 2], 3)]);
    let scaled = Data::new([5, 4], &[([1, 0], 1), ([1, 3], 8), ([3, 2], 9)]);
    let x = [1_i64, 2, 3, 4];
    for (input, output) in [("csr", "csr"), ("csr", "dcsr"), ("dcsr", "csr"), ("dcsr", "dcsr")] {
        let statement = parse("C(i,j) = A(i,j) * x(j)").with_format(format(output));
        let bindings: &Bindings = &[("A", &a.tensor(input)), ("x", &x)];
        let plan = engine().explain::<Tensor<i64>>(&statement, bindings).unwrap().to_string();
        assert_eq!(plan.contains("with the pattern of A"), input == output, "{plan}");
        assert_eq!(evaluate::<Tensor<i64>>(&statement, bindings), scaled.tensor(output));
    }
    // The fibres under (0, 2) and (2, 1), which is all of its row, are stored and empty.
    let levels = [
        Level::dense(0, 4),
        Level::compressed(1, 3, vec![0_u32, 2, 2, 3, 4], vec![0_u32, 2, 1, 1]),
        Level::compressed(2, 4, vec![0_u32, 2, 2, 2, 3], vec![0_u32, 3, 1]),
    ];
    let t = Tensor::from_levels(levels, vec![1_i64, 2, 3]).unwrap();
    for output in ["csr", "dcsr"] {
        let statement = parse("C(i,j) = T(i,j,k) * x(k)").with_format(format(output));
        let c: Tensor<i64> = evaluate(&statement, &[("T", &t), ("x", &x)]);
        assert_eq!(c, Data::new([4, 3], &[([0, 0], 9), ([3, 1], 6)]).tensor(output));
    }
    // The same with dense blocks.
    let m = einstream::ndarray::Array2::from_shape_fn((4, 8), |(k, r)| (k + r) as i64);
    let statement = parse("C(i,j,r) = T(i,j,k) * M(k,r)").with_format(format("ccd"));
    let c: Tensor<i64> = evaluate(&statement, &[("T", &t), ("M", &m)]);
    let expected = (0..8).map(|r| 3 * r + 6).chain((0..8).map(|r| 3 * r + 3));
    assert_eq!(c.values(), expected.collect::<Vec<_>>());
}

#[test]
fn stored_empty_row_is_not_kept() {
    let levels = [
        Level::compressed(0, 9, vec![0_u32, 3], vec![1_u32, 4, 7]),
        Level::compressed(1, 3, vec![0_u32, 1, 1, 2], vec![2_u32, 0]),
    ];
    let a = Tensor::from_levels(levels, vec![1_i64, 2]).unwrap();
    let doubled: Tensor<i64> =
        evaluate(&parse("C(i,j) = 2 * A(i,j)").with_format(format("dcsr")), &[("A", &a)]);
    assert_eq!(doubled, Data::new([9, 3], &[([1, 2], 2), ([7, 0], 4)]).tensor("dcsr"));
    // Dense blocks show each stored row.
    assert_eq!(doubled.to_format(&format("cd")).unwrap().nnz(), 6);
}

#[test]
fn result_outlives_the_operand_whose_pattern_it_shares() {
    let mut a = Data::new([3, 4], &[([0, 1], 1_i64), ([2, 0], 2), ([2, 3], 3)]).tensor("csr");
    let mut square: Tensor<i64> = eval("C(i,j) = A(i,j) * A(i,j)", &[("A", &a)]);
    a.values_mut().unwrap().fill(0);
    drop(a);
    square.values_mut().unwrap()[0] = 7;
    assert_eq!(square, Data::new([3, 4], &[([0, 1], 7), ([2, 0], 4), ([2, 3], 9)]).tensor("csr"));
}

#[test]
fn pattern_of_a_slice_is_copied_from_its_start_and_at_the_width_asked_for() {
    let a = CsMat::new((3, 3), vec![0, 2, 3, 5], vec![0, 1, 2, 0, 2], vec![1_i64, 2, 3, 4, 5]);
    let negated: CsMatI<i64, u16> = eval("C(i,j) = -A(i,j)", &[("A", &a.slice_outer(1..))]);
    assert_eq!(negated, CsMatI::new((2, 3), vec![0, 1, 3], vec![2, 0, 2], vec![-3, -4, -5]));
}

#[test]
fn absent_factor_leaves_nothing_of_the_pattern() {
    let a = Data::new([2, 2], &[([0, 1], 1_i64)]).tensor("csr");
    let bindings: &Bindings = &[("A", &a), ("x", &Vec::<i64>::new())];
    assert_eq!(eval::<Tensor<i64>>("C(i,j) = A(i,j) * x(k)", bindings).nnz(), 0);
}

#[test]
fn complemented_mask_takes_entries_out_of_the_pattern() {
    let data = |shape: &[usize], seed| {
        Data::random(shape, 80, &mut Random(seed), |r| r.below(9) as i64 + 1)
    };
    let (a, mut v) = (data(&[60, 40], 1).tensor("csr"), data(&[40], 2));
    // No vector of a row's entries is masked whole, which would show that the pattern is lost.
    v.entries.retain(|cell, _| cell[0] < 2);
    v.entries.insert(vec![0], 1);
    let bindings: &Bindings = &[("A", &a), ("v", &v.tensor("csf"))];
    let statement = parse("C(i,j) = A(i,j) * [!v(j)]");
    let expected = reference::evaluate::<i64>(&statement, bindings).unwrap().to().unwrap();
    assert_eq!(evaluate::<CsMat<i64>>(&statement, bindings), expected);
}
