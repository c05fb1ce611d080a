//! Faults that users of other sparse libraries and compilers have met.

use crate::support::{Data, engine, engine_for, eval, evaluate, format, parse};
use einstream::ndarray::{Array1, Array2, ShapeBuilder, array, s};
use einstream::sprs::{CsMat, CsMatI, CsVec};
use einstream::{Element, Engine, Error, Format, Semiring, Tensor};

const PRODUCT: &str = "C(i,j) = A(i,k) * B(k,j)";
const MATRIX_VECTOR: &str = "y(i) = A(i,j) * x(j)";

/// Stores the entries that are not 0.
fn csr<T: Element + Default, const N: usize>(rows: &[[T; N]]) -> CsMat<T> {
    let mut matrix = CsMat::zero((rows.len(), N));
    for (n, &value) in rows.as_flattened().iter().enumerate() {
        if value != T::default() {
            matrix.insert(n / N, n % N, value);
        }
    }
    matrix
}

fn stored_as(text: &str, spelling: &str) -> einstream::Statement {
    parse(text).with_format(format(spelling))
}

#[test]
fn empty_row_leaves_no_entry_in_sparse_output() {
    let a = csr(&[[1, 0, 0, 0], [0, 0, 2, 3], [0; 4]]);
    let b = csr(&[[0, 4], [5, 0], [0, 0], [0, 0]]);
    let c: CsMat<i32> = eval(PRODUCT, &[("A", &a), ("B", &b)]);
    assert_eq!(c.into_raw_storage(), (vec![0, 1, 1, 1], vec![1], vec![4]));
}

#[test]
fn doubly_compressed_product_stores_no_empty_row() {
    let a = Data::new([2, 2], &[([0, 0], 1), ([0, 1], 2)]).tensor("dcsr");
    let b = Data::new([2, 2], &[([0, 1], 3), ([1, 0], 4), ([1, 1], 5)]).tensor("dcsr");
    let expected = Data::new([2, 2], &[([0, 0], 8), ([0, 1], 13)]);
    // A stored row would show as zeros in `cd`.
    for spelling in ["dcsr", "cd"] {
        let c: Tensor<i32> = evaluate(&stored_as(PRODUCT, spelling), &[("A", &a), ("B", &b)]);
        assert_eq!(c, expected.tensor(spelling));
    }
}

#[test]
fn disjoint_operands_give_a_valid_empty_vector() {
    let a = Data::new([2, 2], &[([0, 0], 1), ([0, 1], 2)]).tensor("cd");
    let c = CsVec::new(2, vec![1], vec![5]);
    let y: CsVec<i32> = eval("y(i) = A(j,i) * c(j)", &[("A", &a), ("c", &c)]);
    assert_eq!(y, CsVec::empty(2));
}

#[test]
fn dense_level_under_a_stored_row_is_padded_with_zeros() {
    let (b, c) = (csr(&[[1, 0], [2, 3]]), csr(&[[0, 4], [5, 0]]));
    let statement = stored_as("A(i,j) = B(i,j) * C(i,j)", "cd");
    let a: Tensor<i32> = evaluate(&statement, &[("B", &b), ("C", &c)]);
    assert_eq!(Data::of(&a), Data::new([2, 2], &[([1, 0], 10), ([1, 1], 0)]));
}

#[test]
fn sparse_product_is_sorted_and_feeds_the_next_kernel() {
    let (a, b) = (csr(&[[1, 2], [1, 2]]), csr(&[[1, 2, 3], [4, 5, 6]]));
    let c: CsMat<i32> = eval(PRODUCT, &[("A", &a), ("B", &b)]);
    assert_eq!(c, csr(&[[9, 12, 15], [9, 12, 15]]));
    let next: CsMat<i32> = eval("D(i,j) = C(i,j) * B(i,j)", &[("C", &c), ("B", &b)]);
    assert_eq!(next, csr(&[[9, 24, 45], [36, 60, 90]]));
}

#[test]
fn cancelled_sum_is_a_stored_zero() {
    let c: CsMat<i32> = eval(PRODUCT, &[("A", &csr(&[[1, 1]])), ("B", &csr(&[[1], [-1]]))]);
    assert_eq!(c.data(), [0]);
}

#[test]
fn coordinate_list_adds_to_itself() {
    let list =
        |n| Data::new([2, 3], &[([0, 0], n), ([0, 2], 2 * n), ([1, 1], 3 * n)]).tensor("coo");
    let c: Tensor<i32> =
        evaluate(&stored_as("C(i,j) = A(i,j) + A(i,j)", "coo"), &[("A", &list(1))]);
    assert_eq!(c, list(2));
}

#[test]
fn output_that_grows_many_times_is_complete() {
    // One full column and one full row: averages foresee a thousandth of the product.
    let n = 400;
    let column = CsMat::new((n, n), (0..=n).collect(), vec![0; n], (1..=n as i32).collect());
    let row: CsMat<i32> = column.transpose_view().to_csr();
    let expected = Array2::from_shape_fn((n, n), |(i, j)| ((i + 1) * (j + 1)) as i32);
    for spelling in ["csr", "csc", "dcsr", "cd", "coo"] {
        let c: Tensor<i32> =
            evaluate(&stored_as(PRODUCT, spelling), &[("A", &column), ("B", &row)]);
        assert!(c.nnz() == n * n && c.to::<Array2<_>>().unwrap() == expected, "{spelling}");
    }
}

#[test]
fn addend_is_replicated_over_an_index_that_it_lacks() {
    let (b, c) = (CsVec::new(3, vec![1], vec![1]), CsVec::new(3, vec![2], vec![2]));
    let a: CsMat<i32> = eval("A(i,j) = b(i) + c(j)", &[("b", &b), ("c", &c)]);
    assert_eq!(a, csr(&[[0, 0, 2], [1, 1, 3], [0, 0, 2]]));
}

#[test]
fn sparse_plus_dense_keeps_every_dense_entry() {
    let b = CsVec::new(3, vec![1], vec![5]);
    assert_eq!(eval::<Vec<i32>>("a(i) = b(i) + c(i)", &[("b", &b), ("c", &[1, 2, 3])]), [1, 7, 3]);
}

#[test]
fn entry_only_on_the_right_of_a_minus_is_negated() {
    let (b, c) = (CsVec::new(3, vec![0, 1], vec![5, 2]), CsVec::new(3, vec![1, 2], vec![1, 3]));
    let a: CsVec<i32> = eval("a(i) = b(i) - c(i)", &[("b", &b), ("c", &c)]);
    assert_eq!(a.data(), [5, 1, -3]);
}

#[test]
fn addend_outside_a_sum_is_added_once() {
    let (h, text) = (csr(&[[-1, 0], [0, -1]]), "F(i) = H(i,j) * y(j) + f(i)");
    assert_eq!(eval::<Vec<i32>>(text, &[("H", &h), ("y", &[0, 0]), ("f", &[3, 0])]), [3, 0]);
}

#[test]
fn repeated_index_reads_the_diagonal() {
    let a = csr(&[[1, 2, 0], [0, 0, 3], [4, 0, 5]]);
    assert_eq!(eval::<Vec<i32>>("d(i) = A(i,i)", &[("A", &a)]), [1, 0, 5]);
    assert_eq!(eval::<i32>("t = A(i,i)", &[("A", &a)]), 6);
}

#[test]
fn each_use_of_a_tensor_has_its_own_cursor() {
    let b = CsVec::new(3, vec![0, 2], vec![1, 2]);
    let a: CsVec<i32> = eval("a(i) = b(i) + b(i)", &[("b", &b)]);
    assert_eq!(a, CsVec::new(3, vec![0, 2], vec![2, 4]));
}

#[test]
fn addends_may_have_opposite_orders() {
    let (a, g) = (csr(&[[1, 2], [0, 0]]), csr(&[[0, 3], [4, 0]]));
    let f: CsMat<i32> = eval("F(i,j) = A(i,j) + G(j,i)", &[("A", &a), ("G", &g)]);
    assert_eq!(f, csr(&[[1, 6], [3, 0]]));
}

#[test]
fn columns_times_rows_into_columns_need_not_be_square() {
    let (a, b) = (csr(&[[1], [0], [2]]).to_csc(), csr(&[[3, 4]]));
    let c: CsMat<i32> = evaluate(&stored_as(PRODUCT, "csc"), &[("A", &a), ("B", &b)]);
    assert_eq!(c, csr(&[[3, 4], [0, 0], [6, 8]]).to_csc());
}

#[test]
fn strided_output_is_overwritten_and_its_gaps_are_not() {
    let (a, x) = (csr(&[[1, 2], [0, 0], [0, 4]]), [1, 1]);
    let statement = parse(MATRIX_VECTOR);
    let mut kernel = engine().compile::<Vec<i32>>(&statement, &[("A", &a), ("x", &x)]).unwrap();
    let mut buffer = Array1::from_elem(6, 99);
    kernel.run_into(&[&a, &x], &mut buffer.slice_mut(s![..;2])).unwrap();
    assert_eq!(buffer, array![3, 99, 0, 99, 4, 99]);
    kernel.run_into(&[&a, &x], &mut buffer.slice_mut(s![..3])).unwrap();
    assert_eq!(buffer, array![3, 0, 4, 99, 4, 99]);
}

#[test]
fn sliced_matrix_starts_at_its_own_first_row() {
    let a = csr(&[[1, 2], [3, 0], [0, 4]]);
    let y: Vec<i32> = eval(MATRIX_VECTOR, &[("A", &a.slice_outer(1..3)), ("x", &[1, 1])]);
    assert_eq!(y, [3, 4]);
}

#[test]
fn extents_of_zero_and_one_work() {
    let (x, empty, flat) = ([0.0; 0], CsMat::<f64>::zero((0, 0)), CsMat::<f64>::zero((2, 0)));
    assert_eq!(eval::<Vec<f64>>(MATRIX_VECTOR, &[("A", &empty), ("x", &x)]), [0.0; 0]);
    assert_eq!(eval::<Vec<f64>>(MATRIX_VECTOR, &[("A", &flat), ("x", &x)]), [0.0; 2]);
    let shortest = parse(MATRIX_VECTOR).over(Semiring::MinPlus);
    assert_eq!(evaluate::<Vec<f64>>(&shortest, &[("A", &flat), ("x", &x)]), [f64::INFINITY; 2]);
    let one_row = csr(&[[2; 1000]]);
    assert_eq!(eval::<Vec<i32>>(MATRIX_VECTOR, &[("A", &one_row), ("x", &[3; 1000])]), [6000]);
}

#[test]
fn extent_of_one_is_not_stretched() {
    let result = engine().eval::<i32>(&parse("s = a(i) * b(i)"), &[("a", &[1, 2]), ("b", &[3])]);
    assert!(
        matches!(&result, Err(Error::ExtentMismatch { index, .. }) if index == "i"),
        "{result:?}"
    );
}

#[test]
fn transpose_widens_indices() {
    let mut a = CsMatI::<i32, u16, u32>::zero((0, 2));
    a.insert(0, 0, 1);
    a.insert(65_536, 1, 2);
    let gram = parse("G(j,k) = A(i,j) * A(i,k)");
    for statement in [gram.clone(), gram.with_order(["j", "k", "i"])] {
        assert_eq!(evaluate::<CsMat<i32>>(&statement, &[("A", &a)]), csr(&[[1, 0], [0, 4]]));
    }
}

#[test]
fn count_too_large_for_its_pointers_is_an_error() {
    let (a, outer) =
        (CsVec::new(300, (0..300).collect(), vec![1; 300]), parse("C(i,j) = a(i) * b(j)"));
    for engine in [engine(), engine_for(None, 3)] {
        let result =
            engine.eval::<CsMatI<i32, u16>>(&outer, &[("a", &a), ("b", &a)]).map(|c| c.nnz());
        assert!(matches!(result, Err(Error::IndexOverflow { .. })), "{result:?}");
    }
}

#[test]
fn huge_result_is_fine_sparse_and_an_error_dense() {
    let (n, text) = (1 << 31, "A(i,j) = B(i,j,k) * c(k)");
    let b = Data::new([n, n, 1], &[([0, 0, 0], 2)]).tensor("csf");
    let a: Tensor<i32> = evaluate(&stored_as(text, "dcsr"), &[("B", &b), ("c", &[3])]);
    assert_eq!(Data::of(&a), Data::new([n, n], &[([0, 0], 6)]));
    let dense = engine().eval::<Tensor<i32>>(&stored_as(text, "dense"), &[("B", &b), ("c", &[3])]);
    assert!(
        matches!(dense, Err(Error::MemoryLimit { .. } | Error::OutOfMemory { .. })),
        "{dense:?}"
    );
}

#[test]
fn absent_entry_annihilates_nan() {
    let (a, b) =
        (csr(&[[f64::NAN, 1.0], [2.0, 3.0]]).to_csc(), csr(&[[0.0, 0.0], [0.0, 1.0]]).to_csc());
    let statement = parse(PRODUCT).with_format(Format::csc());
    let c: CsMat<f64> = evaluate(&statement, &[("A", &a), ("B", &b)]);
    assert_eq!(c, csr(&[[0.0, 1.0], [0.0, 3.0]]).to_csc());
}

#[test]
fn boolean_sum_does_not_wrap() {
    assert!(eval::<bool>("s = a(i) * b(i)", &[("a", &[true; 256]), ("b", &[true; 256])]));
}

#[test]
fn integer_infinity_absorbs() {
    let (a, statement) = (csr(&[[-1, 5]]), parse(MATRIX_VECTOR).over(Semiring::MinPlus));
    assert_eq!(evaluate::<Vec<i32>>(&statement, &[("A", &a), ("x", &[i32::MAX, 2])]), [7]);
    assert_eq!(evaluate::<Vec<i32>>(&statement, &[("A", &a), ("x", &[i32::MAX; 2])]), [i32::MAX]);
}

#[test]
fn stored_zero_is_an_edge_and_semirings_do_not_share_code() {
    let a = CsMat::new((2, 2), vec![0, 2, 3], vec![0, 1, 0], vec![0, 2, 3]);
    let square = parse("C(i,j) = A(i,k) * A(k,j)");
    let shortest: CsMat<i32> = evaluate(&square.over(Semiring::MinPlus), &[("A", &a)]);
    assert_eq!(shortest.data(), [0, 2, 3, 5]);
    assert_eq!(evaluate::<CsMat<i32>>(&square, &[("A", &a)]).data(), [6, 0, 0, 6]);
}

#[test]
fn expression_is_not_confused_with_one_that_contains_it() {
    assert_eq!(eval::<i32>("c = a", &[("a", &1)]), 1);
    assert_eq!(eval::<i32>("c = a + b", &[("a", &1), ("b", &2)]), 3);
    assert_eq!(eval::<i32>("c = a", &[("a", &1)]), 1);
}

#[test]
fn index_types_and_memory_orders_do_not_share_code() {
    let (engine, statement) = (Engine::new().unwrap(), parse(MATRIX_VECTOR));
    let wide = csr(&[[1, 2, 0], [0, 3, 4]]);
    let narrow: CsMatI<i32, u32> = wide.to_other_types();
    let by_rows = wide.to_dense();
    let by_columns = Array2::from_shape_fn((2, 3).f(), |cell| by_rows[cell]);
    for a in [&wide as &dyn einstream::Operand, &narrow, &by_rows, &by_columns].repeat(2) {
        assert_eq!(engine.eval(&statement, &[("A", a), ("x", &[1, 10, 100])]), Ok(vec![21, 430]));
    }
}
