//! The types of nalgebra and nalgebra-sparse.

use crate::{assert_is_sample, assert_refused, eval, parse, sample};
use einstream::nalgebra::{DMatrix, DMatrixViewMut, DVector, Dyn, Matrix2, Matrix3x4, Matrix3xX};
use einstream::nalgebra::{RowDVector, RowVector4, Vector3};
use einstream::nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix, pattern::SparsityPattern};
use einstream::{Engine, Error, Tensor, TensorView, einsum};

fn fixed() -> Matrix3x4<f64> {
    Matrix3x4::from_row_slice(sample("dense").values())
}

fn dynamic() -> DMatrix<f64> {
    DMatrix::from_row_slice(3, 4, sample("dense").values())
}

#[test]
fn dense_operands() {
    assert_is_sample(&fixed());
    assert_is_sample(&dynamic());
    let spread = DMatrix::from_fn(6, 12, |i, j| fixed()[(i / 2, j / 3)] + (i % 2 + j % 3) as f64);
    assert_is_sample(&spread.view_with_steps((0, 0), (3, 4), (1, 2)));
}

#[test]
fn a_type_with_one_row_or_column_is_a_vector() {
    let a = dynamic();
    assert_eq!(einsum("i->i", &[&a.row(2)]), Ok(vec![0.0, 3.0, 0.0, 4.0]));
    assert_eq!(einsum("i,i->", &[&a.column(0), &Vector3::new(5.0, 6.0, 7.0)]), Ok(5.0));
    assert_eq!(einsum("ij->", &[&a.columns(1, 1)]), Ok(3.0));
}

#[test]
fn dense_results() {
    let a = sample("csr");
    assert_eq!(einsum("ij->ij", &[&a]), Ok(dynamic()));
    assert_eq!(einsum("ij->ij", &[&a]), Ok(fixed()));
    assert_eq!(a.to::<Matrix3xX<f64>>().unwrap(), fixed());
    assert_eq!(einsum("ij->i", &[&a]), Ok(DVector::from_vec(vec![3.0, 0.0, 7.0])));
    assert_eq!(einsum("ij->i", &[&a]), Ok(RowDVector::from_vec(vec![3.0, 0.0, 7.0])));
    assert_eq!(einsum("ij->j", &[&a]), Ok(RowVector4::new(1.0, 3.0, 2.0, 4.0)));
    assert_eq!(einsum("ij,kj->ik", &[&dynamic(), &a]), Ok(dynamic() * dynamic().transpose()));
    assert_refused(a.to::<Matrix2<f64>>(), "shape [3, 4], but its nalgebra type has [2, 2]");
    assert_refused(einsum::<Matrix3xX<f64>>("ij->ji", &[&a]), "type has [3, 3]");
    assert_refused(a.to::<DVector<f64>>(), "vector has order 1");
}

#[test]
fn dense_outputs_are_written_in_place() {
    let (a, statement) = (sample("csr"), parse("C(i,j) = A(i,j)"));
    let mut copy = Engine::new().unwrap().compile::<Tensor<f64>>(&statement, &[("A", &a)]).unwrap();
    let (mut small, mut big) = (Matrix3x4::repeat(9.0), DMatrix::repeat(5, 5, 1.0));
    copy.run_into(&[&a], &mut small).unwrap();
    copy.accumulate_into(&[&a], &mut big.view_mut((1, 0), (3, 4))).unwrap();
    assert_eq!((small, big.sum(), big[(3, 3)]), (fixed(), 35.0, 5.0));

    let mut cells = [0.0; 18];
    let mut woven =
        DMatrixViewMut::<f64, Dyn, Dyn>::from_slice_with_strides_mut(&mut cells, 3, 4, 4, 3);
    assert_refused(copy.run_into(&[&a], &mut woven), "interleave");
}

#[test]
fn sparse_operands_and_results() {
    let mut triplets = CooMatrix::new(3, 4);
    for (i, j, value) in [(2, 3, 4.0), (0, 2, 0.5), (0, 0, 1.0), (2, 1, 3.0), (0, 2, 1.5)] {
        triplets.push(i, j, value);
    }
    let (rows, columns) = (CsrMatrix::from(&triplets), CscMatrix::from(&triplets));
    assert_is_sample(&triplets);
    assert_is_sample(&rows);
    assert_is_sample(&columns);
    let checked = TensorView::try_from(&columns).unwrap();
    assert_eq!(checked.values().as_ptr(), columns.values().as_ptr());
    assert_is_sample(&checked);

    assert_eq!(einsum("ij->ij", &[&rows]).as_ref(), Ok(&columns));
    assert_eq!(einsum("ij,kj->ik", &[&rows, &columns]), Ok(&rows * rows.transpose()));
    assert_eq!(einsum("ij->ij", &[&triplets]), Ok(CooMatrix::from(&rows)));
    assert_eq!(sample("csc").into_output().as_ref(), Ok(&rows));
    assert_eq!(sample("coo").into_output(), Ok(CooMatrix::from(&rows)));
    assert_eq!(eval::<f64>("s = A(i,j)", &[("A", &CooMatrix::<f64>::new(1 << 50, 1 << 50))]), 0.0);
}

#[test]
fn invalid_matrices_are_refused() {
    for (offsets, columns) in [([0, 1, 2], [1 << 40, 0]), ([0, 9, 2], [0, 1]), ([0, 1, 2], [0, 2])]
    {
        // SAFETY: the pattern is invalid, but nalgebra-sparse only stores it and lends its arrays.
        let pattern = unsafe {
            SparsityPattern::from_offset_and_indices_unchecked(2, 2, offsets.into(), columns.into())
        };
        let a = CsrMatrix::try_from_pattern_and_values(pattern, vec![1.0; 2]).unwrap();
        let product = einsum::<Vec<f64>>("ij,j->i", &[&a, &[1.0; 2]]);
        assert!(matches!(product, Err(Error::InvalidTensor(_))), "{product:?}");
        assert!(matches!(TensorView::try_from(&a), Err(Error::InvalidTensor(_))));
    }
}
