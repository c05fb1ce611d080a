//! `Tensor::entries`, against `Tensor::iter`.

use crate::{MATRIX_FORMATS, assert_refused, banded, banded_level::Band, format, sample};
use einstream::tensor::Level;
use einstream::{Element, Tensor};

/// By `next`, by `fold`, and by each number of one before the other.
#[track_caller]
fn assert_agrees<const N: usize, T: Element>(tensor: &Tensor<T>) {
    let expected: Vec<_> = tensor.iter().collect();
    for steps in 0..=expected.len() + 2 {
        let mut entries = tensor.entries::<N>().unwrap();
        let mut found: Vec<_> = (0..steps).filter_map(|_| entries.next()).collect();
        entries.for_each(|entry| found.push(entry));
        let found: Vec<_> = found.into_iter().map(|(at, value)| (at.to_vec(), value)).collect();
        assert_eq!(found, expected, "{}", tensor.format());
    }
}

#[test]
fn matrices_in_every_format() {
    for layout in MATRIX_FORMATS {
        assert_agrees::<2, _>(&sample(layout));
        for shape in [[0, 0], [0, 3], [3, 0], [2, 2]] {
            let empty = vec![Vec::<u32>::new(); 2];
            let empty = Tensor::<u8>::from_coordinates(&shape, empty, vec![], &format(layout));
            assert_agrees::<2, _>(&empty.unwrap());
        }
    }
    let columns = Level::compressed(1, 9, vec![0_u64, 0, 2], vec![3_i16, 8]);
    assert_agrees::<2, _>(&Tensor::from_levels([Level::dense(0, 2), columns], vec![1, 2]).unwrap());
}

#[test]
fn other_orders() {
    assert_agrees::<0, _>(&Tensor::scalar((1, 2.5)));
    for layout in ["d", "c", "coo"] {
        let vector = Tensor::from_coordinates(&[5], vec![vec![4, 1]], vec![7, 8], &format(layout));
        assert_agrees::<1, _>(&vector.unwrap());
    }
    for kinds in ["ddd", "ddc", "dcd", "dcc", "cdd", "cdc", "ccd", "ccc", "coo"] {
        for modes in ["0,1,2", "2,0,1", "1,2,0"] {
            let at = vec![vec![0, 0, 2, 2, 2], vec![1, 1, 0, 1, 1], vec![0, 3, 2, 2, 3]];
            let layout = format(&format!("{kinds}:{modes}"));
            let cube = Tensor::from_coordinates(&[3, 2, 4], at, vec![1, 2, 3, 4, 5], &layout);
            assert_agrees::<3, _>(&cube.unwrap());
        }
    }
}

#[test]
fn custom_levels() {
    assert_agrees::<2, _>(&banded());
    let band = Level::custom(1, 3, Band { below: 1, above: 0 });
    let blocks =
        Tensor::from_levels([Level::dense(0, 3), band, Level::dense(2, 2)], (0..12).collect());
    assert_agrees::<3, i32>(&blocks.unwrap());
}

#[test]
fn wrong_order_is_refused() {
    assert_refused(sample("csr").entries::<3>().map(Iterator::count), "has order 2");
}
