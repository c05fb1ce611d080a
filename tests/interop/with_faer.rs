//! faer's dense and sparse types.

use crate::{assert_is_sample, assert_refused, eval, parse, sample};
use einstream::faer::reborrow::{Reborrow, ReborrowMut};
use einstream::faer::sparse::{SparseColMat, SparseRowMat, SymbolicSparseRowMat};
use einstream::faer::{Col, Mat, Row};
use einstream::{Engine, Error, Format, Tensor, TensorView, einsum};

fn dense() -> Mat<f64> {
    Mat::from_fn(3, 4, |i, j| sample("dense").get(&[i, j]).unwrap())
}

/// A matrix of 3×4 that faer accepts.
fn by_rows(
    offsets: [usize; 4],
    counts: Option<[usize; 3]>,
    entries: &[(usize, f64)],
) -> SparseRowMat<usize, f64> {
    let ((columns, values), counts) = (entries.iter().copied().unzip(), counts.map(Vec::from));
    let pattern = SymbolicSparseRowMat::new_unsorted_checked(3, 4, offsets.into(), counts, columns);
    SparseRowMat::new(pattern, values)
}

const SORTED: [(usize, f64); 4] = [(0, 1.0), (2, 2.0), (1, 3.0), (3, 4.0)];
const UNSORTED: [(usize, f64); 4] = [(2, 2.0), (0, 1.0), (3, 4.0), (1, 3.0)];
const SPARE: (usize, f64) = (99, f64::NAN);

#[test]
fn dense_operands() {
    let mut a = dense();
    assert_is_sample(&a);
    assert_is_sample(&a.as_mut());
    assert_is_sample(&Mat::from_fn(4, 3, |j, i| a[(2 - i, j)]).transpose().reverse_rows());
    assert_eq!(einsum("i->i", &[&a.row(2)]), Ok(vec![0.0, 3.0, 0.0, 4.0]));
    assert_eq!(einsum("i->i", &[&a.col(0).reverse_rows()]), Ok(vec![0.0, 0.0, 1.0]));
    assert_eq!(einsum("i,i->", &[&Col::from_fn(3, |i| i), &Row::from_fn(3, |i| i)]), Ok(5_usize));
}

#[test]
fn dense_results() {
    let a = sample("csr");
    assert_eq!(einsum("ij->ij", &[&a]), Ok(dense()));
    assert_eq!(a.to(), Ok(dense()));
    assert_eq!(sample("dense").into_output(), Ok(dense()));
    assert_eq!(einsum("ij->i", &[&a]), Ok(Col::from_fn(3, |i| [3.0, 0.0, 7.0][i])));
    assert_eq!(einsum("ij->i", &[&a]), Ok(Row::from_fn(3, |i| [3.0, 0.0, 7.0][i])));
    for shape in [[0, 1 << 40], [1 << 40, 0]] {
        let empty: Mat<f64> = Tensor::from_dense(&shape, vec![]).unwrap().to().unwrap();
        assert_eq!([empty.nrows(), empty.ncols()], shape);
    }
    assert_refused(einsum::<Mat<f64>>("ij->i", &[&a]), "a `Mat` has order 2");
}

#[test]
fn a_block_is_written_in_place() {
    let (a, mut big) = (sample("csr"), Mat::from_fn(5, 6, |_, _| -1.0));
    let engine = Engine::new().unwrap();
    let mut copy = engine.compile::<Mat<f64>>(&parse("C(i,j) = A(i,j)"), &[("A", &a)]).unwrap();
    copy.run_into(&[&a], &mut big.submatrix_mut(1, 1, 3, 4)).unwrap();
    let cell = |i: usize, j: usize| sample("dense").get(&[i.wrapping_sub(1), j.wrapping_sub(1)]);
    assert_eq!(big, Mat::from_fn(5, 6, |i, j| cell(i, j).unwrap_or(-1.0)));

    let mut sums = engine.compile::<Col<f64>>(&parse("y(j) = A(i,j)"), &[("A", &a)]).unwrap();
    let mut own = dense();
    sums.accumulate_into(&[&a], &mut own.row_mut(0)).unwrap();
    assert_eq!(own.row(0).iter().copied().collect::<Vec<_>>(), [2.0, 3.0, 4.0, 4.0]);
}

#[test]
fn sorted_matrices_are_borrowed() {
    let later = [&[SPARE][..], &SORTED, &[SPARE]].concat();
    for (mut a, first) in [
        (by_rows([0, 2, 2, 4], None, &SORTED), 0),
        (by_rows([0, 2, 2, 4], Some([2, 0, 2]), &SORTED), 0),
        (by_rows([1, 3, 3, 5], None, &later), 1),
    ] {
        assert_is_sample(&a);
        assert_is_sample(&a.rb());
        assert_is_sample(&a.rb_mut());
        let checked = TensorView::try_from(&a).unwrap();
        assert_eq!((checked.values().as_ptr(), checked.nnz()), (a.val()[first..].as_ptr(), 4));
        assert_is_sample(&checked);
    }
}

#[test]
fn unsorted_repeated_and_spaced_entries_mean_what_they_do_in_faer() {
    let [a, b, c, d] = SORTED;
    for matrix in [
        by_rows([0, 2, 2, 4], None, &UNSORTED),
        by_rows([0, 3, 3, 5], None, &[(2, 0.5), a, (2, 1.5), c, d]),
        by_rows([0, 3, 4, 7], Some([2, 0, 2]), &[a, b, SPARE, SPARE, c, d, SPARE]),
    ] {
        assert_eq!(matrix.to_dense(), dense());
        assert_is_sample(&matrix);
        assert!(matches!(TensorView::try_from(&matrix), Err(Error::InvalidTensor(_))));
        let back: Tensor<f64> = eval("C(j,i) = A(i,j)", &[("A", &matrix.transpose())]);
        assert_eq!(back.to_format(&Format::csr()), Ok(sample("csr")));
    }
}

#[test]
fn a_kept_kernel_takes_sorted_and_unsorted_matrices_in_turn() {
    let [sorted, unsorted] = [SORTED, UNSORTED].map(|all| by_rows([0, 2, 2, 4], None, &all));
    let (engine, b) = (Engine::new().unwrap(), sample("csr"));
    let statement = parse("y(i) = A(i,j) * B(i,j)");
    let mut kernel = engine.compile::<Vec<f64>>(&statement, &[("A", &sorted), ("B", &b)]).unwrap();
    for a in [&sorted, &sorted, &unsorted, &unsorted, &unsorted, &sorted] {
        assert_eq!(kernel.run(&[a, &b]), Ok(vec![5.0, 0.0, 25.0]));
    }
}

#[test]
fn invalid_matrices_are_refused() {
    for (offsets, counts, columns) in [
        ([0_u32, 1, 1, 2], None, [0, 4]),
        ([0, 2, 1, 2], None, [0, 1]),
        ([0, 9, 9, 2], None, [0, 1]),
        ([0, 1, 1, 2], Some(vec![1, 0, u32::MAX]), [0, 1]),
    ] {
        // SAFETY: the matrix is invalid, but faer only stores it and lends its arrays.
        let pattern = unsafe {
            SymbolicSparseRowMat::new_unchecked(3, 4, offsets.into(), counts, columns.into())
        };
        let sum = einsum::<f64>("ij->", &[&SparseRowMat::new(pattern, vec![1.0; 2])]);
        assert!(matches!(sum, Err(Error::InvalidTensor(_))), "{offsets:?}: {sum:?}");
    }
}

#[test]
fn sparse_results() {
    let a = sample("csr");
    let columns: SparseColMat<usize, f64> = einsum("ij->ij", &[&a]).unwrap();
    assert_eq!((columns.to_dense(), columns.row_idx()), (dense(), &[0, 2, 0, 2][..]));
    assert_is_sample(&columns);
    let address = a.levels()[1].coordinates::<u32>().unwrap().as_ptr();
    let rows: SparseRowMat<u32, f64> = a.into_output().unwrap();
    assert_eq!((rows.to_dense(), rows.col_idx().as_ptr()), (dense(), address));

    let stated = parse("C(i,j) = A(i,j)").with_format(Format::csr());
    let refused = Engine::new().unwrap().eval::<SparseColMat<u32, f64>>(&stated, &[("A", &rows)]);
    assert_refused(refused, "state `csc`");
    let wide = Tensor::from_coordinates(&[1, 1 << 31], vec![vec![0]; 2], vec![1.0], &Format::csr());
    assert_refused(wide.unwrap().to::<SparseRowMat<u32, f64>>(), "use a wider one");
}
