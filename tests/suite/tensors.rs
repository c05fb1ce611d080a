//! Formats, and the checks and accessors of `Tensor` and `TensorView`.

#[allow(dead_code)]
#[path = "../../examples/banded_level.rs"]
mod banded_level;

use crate::support::engines::engine;
use crate::support::{Data, format};
use einstream::tensor::{BorrowedLevel, Level};
use einstream::{Error, Format, Result, Tensor, TensorView, limits};

#[track_caller]
fn assert_invalid<T: std::fmt::Debug>(result: Result<T>, cause: &str) {
    assert!(matches!(&result, Err(Error::InvalidTensor(why)) if why.contains(cause)), "{result:?}");
}

fn matrix() -> Data<f64> {
    Data::new([2, 3], &[([0, 2], 5.0), ([1, 0], 6.0), ([1, 1], 0.0)])
}

#[test]
fn formats_print_as_they_parse() {
    for text in "dense csr csc dcsr coo csf c dcc cd:1,0 ccc:2,0,1 coo:1,0".split(' ') {
        assert_eq!(format(text).to_string(), text);
    }
    assert_eq!(format("dc"), Format::csr());
    assert_eq!(format("cc:0,1"), Format::dcsr());
    assert_eq!(Format::new("dense", &[1, 0]), Ok(format("dd:1,0")));
}

#[test]
fn malformed_formats_are_refused() {
    for text in ["", "x", "CSR", "dc:", "dc:0", "dc:0,0", "dc:1,2", "dc:-1,0", "csr:1,0", "é:0"] {
        assert!(matches!(text.parse::<Format>(), Err(Error::InvalidArgument(_))), "{text}");
    }
    assert!(matches!("c".repeat(limits::ORDER + 1).parse::<Format>(), Err(Error::Limit { .. })));
    let refusal = matrix().tensor("csr").to_format(&format("dcc")).unwrap_err();
    assert!(refusal.to_string().contains("is for order 3"), "{refusal}");
}

#[test]
fn malformed_compressed_levels_are_refused_owned_and_borrowed() {
    let cases: [(&[i32], &[i16], usize, &str); 10] = [
        (&[0, 1], &[0], 1, "has 2 offsets"),
        (&[], &[], 0, "has 0 offsets"),
        (&[1, 1, 2], &[0, 1], 2, "must run from 0"),
        (&[0, 1, 1], &[0, 1], 2, "must run from 0"),
        (&[0, 9, 2], &[0, 1], 2, "must run from 0"),
        (&[0, -1, 2], &[0, 1], 2, "must run from 0"),
        (&[0, 2, 2], &[1, 1], 2, "strictly increase"),
        (&[0, 2, 2], &[1, 0], 2, "strictly increase"),
        (&[0, 1, 2], &[0, -1], 2, "coordinate -1"),
        (&[0, 1, 2], &[0, 1], 3, "hold 2 values, but 3"),
    ];
    for (offsets, columns, count, cause) in cases {
        // The extent is wide enough that a negative coordinate would fit if read as unsigned.
        let (extent, values) = (100_000, vec![1.0; count]);
        let borrowed = BorrowedLevel::compressed(1, extent, offsets, columns);
        assert_invalid(
            TensorView::from_levels([BorrowedLevel::dense(0, 2), borrowed], &values),
            cause,
        );
        let owned = Level::compressed(1, extent, offsets.to_vec(), columns.to_vec());
        assert_invalid(Tensor::from_levels([Level::dense(0, 2), owned], values), cause);
    }
}

#[test]
fn levels_that_do_not_fit_together_are_refused() {
    let build = |levels: [Level; 2], count| Tensor::from_levels(levels, vec![1; count]);
    let column = |mode, coordinates: &[u32]| Level::coordinate(mode, 3, coordinates.to_vec());
    assert_invalid(build([Level::dense(0, 1), Level::dense(0, 1)], 1), "each number below 2");
    assert_invalid(build([Level::dense(0, 1), column(1, &[0])], 1), "cannot be mixed");
    assert_invalid(build([column(0, &[0, 1]), column(1, &[0])], 2), "1 coordinates for 2");
    assert_invalid(build([column(0, &[1, 1]), column(1, &[2, 2])], 2), "does not come after");
    assert_invalid(build([column(0, &[3]), column(1, &[0])], 1), "outside the extent 3");
    let decreasing = Level::compressed(1, 3, vec![0_u32, 2, 1, 2], vec![0_u32, 1]);
    assert_invalid(build([Level::dense(0, 3), decreasing], 2), "decrease");
    // The number of cells would wrap to 0.
    assert_invalid(Tensor::<f64>::from_dense(&[1 << 32, 1 << 32], vec![]), "but 0 were given");
}

#[test]
fn malformed_coordinates_are_refused() {
    let build = |columns: Vec<Vec<i64>>| {
        Tensor::from_coordinates(&[2, 2], columns, vec![1.0], &Format::csr())
    };
    assert_invalid(build(vec![vec![0]]), "1 columns");
    assert_invalid(build(vec![vec![0], vec![]]), "mode 1 has 0 coordinates");
    assert_invalid(build(vec![vec![0], vec![2]]), "coordinate 2");
    assert_invalid(build(vec![vec![-1], vec![0]]), "coordinate -1");
}

#[test]
fn orders_and_extents_stop_at_their_limits() {
    let empty = |shape: &[usize]| {
        Tensor::<f64>::from_coordinates::<u64>(
            shape,
            vec![vec![]; shape.len()],
            vec![],
            &Format::csf(),
        )
    };
    assert_eq!(empty(&[limits::EXTENT; limits::ORDER]).unwrap().nnz(), 0);
    assert!(matches!(empty(&[limits::EXTENT + 1]), Err(Error::Limit { .. })));
    assert!(matches!(empty(&[1; limits::ORDER + 1]), Err(Error::Limit { .. })));
    let endless = std::iter::repeat_with(|| Level::dense(0, 1));
    assert!(matches!(Tensor::from_levels(endless, vec![1.0]), Err(Error::Limit { .. })));
}

#[test]
fn dense_level_too_large_for_memory_is_an_error() {
    let huge = Data::new([limits::EXTENT; 2], &[([7, 9], 1.0)]).tensor("dcsr");
    for target in ["dense", "csr", "csc", "cd"] {
        let result = huge.to_format(&format(target));
        assert!(matches!(result, Err(Error::OutOfMemory { .. })), "{target}: {result:?}");
    }
}

#[test]
fn get_tells_a_stored_zero_from_an_absent_entry() {
    for text in ["csr", "csc", "dcsr", "coo", "coo:1,0"] {
        let tensor = matrix().tensor(text);
        assert_eq!(tensor.get(&[1, 1]), Some(0.0));
        for absent in [&[0, 0][..], &[1, 2], &[2, 0], &[0, usize::MAX], &[1], &[1, 1, 0]] {
            assert_eq!(tensor.get(absent), None, "{text} at {absent:?}");
        }
    }
}

#[test]
fn equality_ignores_index_types_but_not_formats() {
    let columns = Level::compressed(1, 3, vec![0_i64, 1, 3], vec![2_u16, 0, 1]);
    let narrow = Tensor::from_levels([Level::dense(0, 2), columns], vec![5.0, 6.0, 0.0]).unwrap();
    assert_eq!(narrow, matrix().tensor("csr"));
    assert_ne!(narrow, matrix().tensor("dcsr"));
    assert_ne!(narrow, Data::new([2, 3], &[([0, 2], 5.0), ([1, 0], 6.0)]).tensor("csr"));
}

#[test]
fn owned_and_borrowed_tensors_do_not_copy_values() {
    let values = vec![1.0, 2.0];
    let address = values.as_ptr();
    assert_eq!(TensorView::from_dense(&[2], &values).unwrap().values().as_ptr(), address);
    let level = Level::compressed(0, 9, vec![0_u32, 2], vec![3_u32, 4]);
    let tensor = Tensor::from_levels([level], values).unwrap();
    assert_eq!(tensor.to_format(&Format::csf()).unwrap().values().as_ptr(), address);
}

#[test]
fn growing_keeps_the_entries_and_leaves_clones_alone() {
    for (text, shape) in [("csr", [9, 1 << 40]), ("csc", [1 << 40, 4]), ("coo", [5, 7])] {
        let original = matrix().tensor(text);
        let mut grown = original.clone();
        grown.grow(&shape).unwrap();
        assert_eq!(grown, Data { shape: shape.into(), ..matrix() }.tensor(text));
        assert_eq!(original, matrix().tensor(text));
    }
    for (text, shape) in [("csr", &[1, 3][..]), ("csr", &[2]), ("dense", &[3, 3]), ("cd", &[2, 4])]
    {
        let mut tensor = matrix().tensor(text);
        assert!(matches!(tensor.grow(shape), Err(Error::InvalidArgument(_))));
        assert_eq!(tensor, matrix().tensor(text));
    }
}

#[test]
fn tuples_need_a_semiring_only_for_zeros_and_duplicates() {
    let build = |coordinates: Vec<u32>, text| {
        Tensor::from_coordinates(
            &[3],
            vec![coordinates],
            vec![(1.5, 2_u8), (2.5, 3)],
            &format(text),
        )
    };
    assert_eq!(build(vec![2, 0], "c").unwrap().values(), [(2.5, 3), (1.5, 2)]);
    assert!(matches!(build(vec![2, 0], "d"), Err(Error::Unsupported(_))));
    assert!(matches!(build(vec![2, 2], "c"), Err(Error::Unsupported(_))));
}

#[test]
fn changed_values_reach_a_kept_kernel_and_leave_clones_alone() {
    let mut tensors: Vec<_> = ["dense", "csr", "csc", "dcsr", "cd", "coo"]
        .map(|text| {
            let columns = vec![vec![0, 2, 2], vec![1, 0, 2]];
            Tensor::from_coordinates(&[3, 3], columns, vec![1, 2, 3], &format(text)).unwrap()
        })
        .into();
    // A band has positions outside the matrix, which a conversion would drop.
    let band = Level::custom(1, 3, banded_level::Band { below: 1, above: 1 });
    tensors.push(Tensor::from_levels([Level::dense(0, 3), band], (1..=9).collect()).unwrap());

    let statement = "y(i) = A(i,j) * A(j,i)".parse().unwrap();
    for mut a in tensors {
        let mut kernel = engine().compile::<Vec<i32>>(&statement, &[("A", &a)]).unwrap();
        let (original, values) = (a.clone(), a.values().to_vec());
        let (mut first, mut y) = (vec![0; 3], vec![0; 3]);
        kernel.run_into(&[&a], &mut first).unwrap();
        // The first change copies the arrays, and the second is in place.
        for scale in [2, 4] {
            a.values_mut().unwrap().iter_mut().for_each(|value| *value *= 2);
            assert!(a.values().iter().copied().eq(values.iter().map(|value| value * scale)));
            kernel.run_into(&[&a], &mut y).unwrap();
            assert!(y.iter().copied().eq(first.iter().map(|y| y * scale * scale)), "{a:?}");
        }
        assert_eq!(original.values(), values);
    }
}
