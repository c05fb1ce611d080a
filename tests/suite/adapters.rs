//! sprs and ndarray types, into and out of a `Tensor`.

use crate::support::{Data, format};
use einstream::ndarray::{Array1, Array2, Array3, ArrayD, arr0, array, s};
use einstream::sprs::{CsMat, CsMatI, CsVec, CsVecI, TriMat};
use einstream::{Error, Format, Operand, Tensor};

fn matrix() -> Data<i32> {
    Data::new([3, 2], &[([0, 0], 1), ([0, 1], 2), ([1, 0], 3), ([2, 1], 4)])
}

fn dense(operand: &dyn Operand) -> ArrayD<i32> {
    Tensor::from_operand(operand, &Format::dense()).unwrap().to().unwrap()
}

#[test]
fn sprs_matrices_keep_their_storage_order() {
    let csr = CsMat::new((3, 2), vec![0, 2, 3, 4], vec![0, 1, 0, 1], vec![1, 2, 3, 4]);
    assert_eq!(matrix().tensor("coo").to(), Ok(csr.clone()));
    assert_eq!(matrix().tensor("csc").to(), Ok(csr.to_csc()));
    assert_eq!(matrix().tensor("dcsr").to::<CsMatI<_, i16, u64>>(), Ok(csr.to_other_types()));
    assert_eq!(Tensor::from_operand(&csr.to_csc(), &Format::csr()), Ok(matrix().tensor("csr")));
}

#[test]
fn sliced_sprs_views_start_at_their_own_first_row() {
    let csr: CsMat<i32> = matrix().tensor("csr").to().unwrap();
    assert_eq!(dense(&csr.slice_outer(1..3)), array![[3, 0], [0, 4]].into_dyn());
    assert_eq!(dense(&csr.slice_outer(1..2).transpose_into()), array![[3], [0]].into_dyn());
    assert_eq!(dense(&csr.slice_outer(2..2)).shape(), [0, 2]);
    assert_eq!(dense(&csr.outer_view(2).unwrap()), array![0, 4].into_dyn());
}

#[test]
fn sprs_vector_appended_past_its_end_is_refused() {
    let mut vector = CsVec::empty(3);
    vector.append(3, 1.0);
    let result = Tensor::<f64>::from_operand(&vector, &Format::dense());
    assert!(matches!(result, Err(Error::InvalidTensor(_))), "{result:?}");
}

#[test]
fn index_type_too_narrow_is_an_error() {
    let long = Data::new([40_000], &[([39_999], 1)]).tensor("c");
    assert_eq!(long.to::<CsVecI<_, u16>>().unwrap().indices(), [39_999]);
    assert!(matches!(long.to::<CsVecI<_, i16>>(), Err(Error::IndexOverflow { .. })));
    let full = Tensor::from_dense(&[300, 300], vec![1; 90_000]).unwrap();
    assert!(matches!(full.to::<CsMatI<_, u16, u16>>(), Err(Error::IndexOverflow { .. })));
    assert_eq!(full.to::<CsMatI<_, u16, u32>>().unwrap().nnz(), 90_000);
}

#[test]
fn triplets_round_trip_with_duplicates_added() {
    let (rows, columns) = (vec![2, 0, 1, 0, 2], vec![1, 1, 0, 0, 1]);
    let triplets = TriMat::from_triplets((3, 2), rows, columns, vec![5, 2, 3, 1, -1]);
    let tensor = Tensor::from_triplets(&triplets, &Format::csc()).unwrap();
    assert_eq!(tensor, matrix().tensor("csc"));
    assert_eq!(tensor.to_triplets::<usize>().unwrap().to_csr::<usize>(), triplets.to_csr());
}

#[test]
fn arrays_are_read_with_any_strides() {
    let cube = Array3::from_shape_fn((40, 3, 70), |(i, j, k)| (1000 * i + 100 * j + k) as i32);
    let row = cube.slice(s![1, 2, ..]);
    // `view` must be ndarray's, although `Operand` is imported.
    let permuted = cube.view().permuted_axes([2, 0, 1]);
    let broadcast = row.broadcast((2, 3, 70)).unwrap();
    for view in
        [permuted, broadcast, cube.slice(s![..;-1, 1.., ..;-3]), cube.slice(s![.., ..0, ..])]
    {
        assert_eq!(dense(&view), view.into_dyn());
        let sparse = Tensor::<i32>::from_operand(&view, &format("ccc:1,2,0")).unwrap();
        assert_eq!(sparse.to::<Array3<_>>().unwrap(), view);
    }
    assert_eq!(dense(&cube.to_shared()), cube.into_dyn());
}

#[test]
fn column_major_tensor_gives_a_column_major_array() {
    let array: Array2<_> = matrix().tensor("dd:1,0").to().unwrap();
    assert_eq!(array, array![[1, 2], [3, 0], [0, 4]]);
    assert_eq!(array.strides(), [1, 3]);
}

#[test]
fn vectors_and_scalars_are_operands() {
    let expected = array![1, 2].into_dyn();
    for operand in [&vec![1, 2] as &dyn Operand, &[1, 2], &&[1, 2][..], &Box::<[_]>::from([1, 2])] {
        assert_eq!(dense(operand), expected);
    }
    assert_eq!(dense(&7), arr0(7).into_dyn());
    assert_eq!(Tensor::scalar(7).to(), Ok(7));
}

#[test]
fn wrong_order_or_element_type_is_named() {
    let order = matrix().tensor("csr").to::<Array1<_>>().unwrap_err().to_string();
    assert!(order.contains("has order 2") && order.contains("`Array2`"), "{order}");
    let element = Tensor::<f64>::from_operand(&vec![1_i32], &Format::dense()).unwrap_err();
    assert_eq!(element.to_string(), "the operand holds i32, not f64");
}
