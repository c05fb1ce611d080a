//! Lending a tensor's arrays and handing them over. An array that keeps its address was not copied.

use crate::{MATRIX_FORMATS, assert_is_sample, assert_refused, banded, eval, sample};
use einstream::ndarray::{Array2, ArrayD, array};
use einstream::sprs::{CsMat, CsMatI, CsVec, CsVecI};
use einstream::tensor::{BorrowedLevel, Level};
use einstream::{Error, Format, Semiring, Tensor, TensorView, io};
use std::borrow::Cow;

#[test]
fn levels_rebuild_the_tensor() {
    for layout in MATRIX_FORMATS {
        let tensor = sample(layout);
        let view = TensorView::from_levels(tensor.levels(), tensor.values()).unwrap();
        assert_eq!(Tensor::from_operand(&view, &tensor.format()).as_ref(), Ok(&tensor));
        let (levels, values) = tensor.clone().into_levels().unwrap();
        assert_eq!(Tensor::from_levels(levels, values), Ok(sample(layout)));
    }
    let (levels, values) = banded().into_levels().unwrap();
    assert_refused(levels[1].as_borrowed().offsets::<u32>(), "custom level");
    assert_eq!(Tensor::from_levels(levels, values), Ok(banded()));
    assert_refused(banded().into_levels().unwrap().0.remove(1).into_arrays::<u32, u32>(), "custom");
}

#[test]
fn indices_are_borrowed_at_their_width_and_copied_at_another() {
    let tensor = sample("csc");
    let [columns, rows] = tensor.levels()[..] else { panic!() };
    assert_eq!((columns.mode(), columns.extent(), rows.mode(), rows.extent()), (1, 4, 0, 3));
    assert!(columns.coordinates::<u32>().unwrap().is_empty());
    assert!(matches!(rows.offsets::<i32>(), Ok(Cow::Borrowed([0, 1, 2, 3, 4]))));
    assert!(matches!(rows.coordinates::<u32>(), Ok(Cow::Borrowed([0, 2, 0, 2]))));
    assert!(matches!(rows.coordinates::<usize>(), Ok(Cow::Owned(c)) if c == [0, 2, 0, 2]));
}

#[test]
fn indices_that_do_not_fit_are_refused() {
    let vector = |at: u32| {
        Tensor::from_coordinates(&[1 << 31], vec![vec![at]], vec![1], &Format::csf()).unwrap()
    };
    assert_eq!(*vector(65_535).levels()[0].coordinates::<u16>().unwrap(), [65_535]);
    let overflow = vector(65_536).levels()[0].coordinates::<u16>().map(drop);
    assert!(matches!(overflow, Err(Error::IndexOverflow { needed: 65_536, .. })));
    let wide = Level::coordinate(0, 1 << 32, vec![u32::MAX]).into_arrays::<u32, i32>();
    assert!(matches!(wide, Err(Error::IndexOverflow { .. })));
    assert_refused(BorrowedLevel::coordinate(0, 9, &[-1]).coordinates::<u32>(), "-1 is negative");
    assert_refused(vector(0).into_output::<CsVecI<i32, u16>>(), "use a wider one");
}

#[test]
fn arrays_come_back_where_they_were() {
    let build = || {
        let (offsets, columns, values) = (vec![0_u32, 1, 2], vec![2_u16, 0], vec![5, 6]);
        let addresses = (offsets.as_ptr(), columns.as_ptr(), values.as_ptr());
        let levels = [Level::dense(0, 2), Level::compressed(1, 3, offsets, columns)];
        (Tensor::from_levels(levels, values).unwrap(), addresses)
    };
    let (tensor, addresses) = build();
    let (mut levels, values) = tensor.into_levels().unwrap();
    let (offsets, columns) = levels.remove(1).into_arrays().unwrap();
    assert_eq!((offsets.as_ptr(), columns.as_ptr(), values.as_ptr()), addresses);

    let (tensor, addresses) = build();
    let (offsets, columns, values) =
        tensor.into_output::<CsMatI<i32, u16, u32>>().unwrap().into_raw_storage();
    assert_eq!((offsets.as_ptr(), columns.as_ptr(), values.as_ptr()), addresses);

    let (tensor, addresses) = build();
    let widened: CsMat<i32> = tensor.into_output().unwrap();
    assert_eq!((widened.indices(), widened.data().as_ptr()), (&[2, 0][..], addresses.2));

    let values = vec![1, 2, 3, 4, 5, 6];
    let address = values.as_ptr();
    let by_columns = Tensor::from_levels([Level::dense(1, 3), Level::dense(0, 2)], values).unwrap();
    let array: Array2<i32> = by_columns.into_output().unwrap();
    assert_eq!((array.as_ptr(), &array), (address, &array![[1, 3, 5], [2, 4, 6]]));
}

#[test]
fn shared_arrays_stay_with_the_other_tensor() {
    let tensor = sample("csr");
    let doubled: Tensor<f64> = eval("C(i,j) = 2 * A(i,j)", &[("A", &tensor)]);
    for (taken, first) in [(doubled, 2.0), (tensor.clone(), 1.0)] {
        let (mut offsets, mut columns, mut values) =
            taken.into_output::<CsMatI<f64, u32>>().unwrap().into_raw_storage();
        assert_eq!((&columns[..], values[0]), (&[0, 2, 1, 3][..], first));
        offsets.fill(9);
        columns.fill(9);
        values.fill(9.0);
    }
    assert_is_sample(&tensor);
}

#[test]
fn handing_over_gives_what_copying_does() {
    for layout in MATRIX_FORMATS {
        assert_eq!(sample(layout).into_output::<CsMat<f64>>(), sample(layout).to());
        assert_eq!(sample(layout).into_output::<ArrayD<f64>>(), sample(layout).to());
        assert_eq!(sample(layout).into_output(), Ok(sample(layout)));
        assert_refused(sample(layout).into_output::<Vec<f64>>(), "has order 2");
    }
    assert_eq!(banded().into_output::<CsMat<i32>>().unwrap().data(), [1, 2, 3, 4, 5, 6, 7]);
    let sparse =
        || Tensor::from_coordinates(&[2], vec![vec![1]], vec![3.0], &Format::csf()).unwrap();
    assert_eq!(sparse().into_output(), Ok(CsVec::new(2, vec![1], vec![3.0])));
    assert_eq!(sparse().into_output_over(&Semiring::MinPlus), Ok(vec![f64::INFINITY, 3.0]));
    assert_eq!(Tensor::from_dense(&[3], vec![1, 2, 3]).unwrap().into_output(), Ok(vec![1, 2, 3]));
    assert_eq!(Tensor::scalar(4).into_output(), Ok(4));
}

#[test]
fn files_are_read_as_any_output() {
    let folder = tempfile::tempdir().unwrap();
    for (name, layout) in [("a.mtx", "csr"), ("a.npz", "csc"), ("a.npy", "dense")] {
        let (path, tensor) = (folder.path().join(name), sample(layout));
        io::write(&path, &tensor).unwrap();
        assert_eq!(io::read_as::<CsMat<f64>>(&path).ok(), tensor.to().ok());
        assert_eq!(io::read_as::<Array2<f64>>(&path).ok(), tensor.to().ok());
        assert_eq!(io::read_as(&path).ok(), Some(tensor));
        assert_refused(io::read_as::<Vec<f64>>(&path), "has order 2");
        assert_refused(io::read_as::<Vec<f64>>(&path), name);
    }
    let path = folder.path().join("x.mtx");
    std::fs::write(&path, "%%MatrixMarket matrix coordinate real general\n3 1 1\n2 1 5\n").unwrap();
    assert_eq!(io::read_as::<Vec<f64>>(&path).unwrap(), [0.0, 5.0, 0.0]);
    let contents = io::Reader::open(&path).unwrap().read().unwrap();
    assert_eq!(contents.into_output::<Vec<u8>>(&Semiring::MinPlus).unwrap(), [255, 5, 255]);
}
