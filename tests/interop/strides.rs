//! Strided views of a slice.

use crate::assert_refused;
use einstream::{Format, Tensor, TensorView, einsum};

#[test]
fn a_view_is_accepted_just_if_it_stays_in_the_slice() {
    let values: Vec<i64> = (0..12).map(|n| n * n).collect();
    for (down, across, first) in (0..9 * 9 * 13).map(|n| (n % 9 - 4, n / 9 % 9 - 4, n / 81)) {
        let places = (0..6).map(|n| first + n / 2 * down + n % 2 * across);
        let cells: Option<Vec<_>> = places.map(|at| values.get(at as usize).copied()).collect();
        let view = TensorView::from_strides(&[3, 2], &[down, across], first as usize, &values);
        let Some(cells) = cells else {
            assert_refused(view, "but there are 12 values");
            continue;
        };
        let view = view.unwrap();
        assert_eq!(view.nnz(), 6);
        assert_eq!(Tensor::<i64>::from_operand(&view, &Format::dense()).unwrap().values(), cells);
        let expected: Vec<_> = cells.chunks(2).map(|row| row[0] + 1000 * row[1]).collect();
        assert_eq!(einsum("ij,j->i", &[&view, &[1_i64, 1000]]), Ok(expected));
    }
}

#[test]
fn long_overlapping_windows() {
    let signal: Vec<i32> = (0..1000).collect();
    let windows = TensorView::from_strides(&[901, 100], &[1, 1], 0, &signal).unwrap();
    let expected: Vec<i32> = signal.windows(100).map(|window| window.iter().sum()).collect();
    assert_eq!(einsum("ij->i", &[&windows]), Ok(expected));
}

#[test]
fn extreme_shapes_and_strides() {
    let view = |shape: &[usize], strides: &[isize], first| {
        TensorView::from_strides(shape, strides, first, &[7, 8])
    };
    assert_eq!(einsum("ij->", &[&view(&[1, 2], &[isize::MIN, -1], 1).unwrap()]), Ok(15));
    assert_eq!(einsum("ij->", &[&view(&[0, 5], &[9, isize::MAX], usize::MAX).unwrap()]), Ok(0));
    assert_eq!(einsum("->", &[&view(&[], &[], 1).unwrap()]), Ok(8));
    assert_refused(view(&[], &[], 2), "there are 2 values");
    assert_refused(view(&[2], &[], 0), "0 strides were given for order 1");
    assert_refused(view(&[1 << 62; 32], &[isize::MIN; 32], 0), "there are 2 values");
    assert_refused(view(&[1 << 40; 2], &[0; 2], 0), "too many entries");
    assert_refused(view(&[usize::MAX], &[0], 0), "past the limit");
    assert_refused(view(&[1; 33], &[0; 33], 0), "past the limit");
}
