//! NumPy's `.npy` and SciPy's `.npz`, put together here byte by byte.

use crate::{assert_refused, cells, read, try_read, zipped};
use einstream::Format;
use einstream::num_complex::Complex64;
use zip::CompressionMethod;

pub fn npy(dtype: &str, fortran_order: &str, shape: &str, data: &[u8]) -> Vec<u8> {
    let header =
        format!("{{'descr': '{dtype}', 'fortran_order': {fortran_order}, 'shape': ({shape}), }}\n");
    [b"\x93NUMPY\x01\x00", &(header.len() as u16).to_le_bytes()[..], header.as_bytes(), data]
        .concat()
}

fn integers(shape: &str, values: &[i32]) -> Vec<u8> {
    let data: Vec<_> = values.iter().flat_map(|value| value.to_le_bytes()).collect();
    npy("<i4", "False", shape, &data)
}

/// A 2×3 matrix whose values are 7, 8 and 9.
fn npz(format: &str, indices: &[(&str, &[i32])], method: CompressionMethod) -> Vec<u8> {
    let mut members = vec![
        ("format", npy("|S3", "False", "", format.as_bytes())),
        ("shape", integers("2,", &[2, 3])),
        ("data", integers("3,", &[7, 8, 9])),
    ];
    members.extend(indices.iter().map(|&(name, values)| match name {
        "coords" => (name, integers("2, 3", values)),
        _ => (name, integers(&format!("{},", values.len()), values)),
    }));
    archive(&members, method)
}

fn archive(members: &[(&str, Vec<u8>)], method: CompressionMethod) -> Vec<u8> {
    let named = members.iter().map(|(name, bytes)| (format!("{name}.npy"), bytes));
    zipped(&Vec::from_iter(named), method)
}

/// With no `format` if it is empty, as older versions of pydata/sparse save.
fn sparse(format: &str, shape: &[i32], arrays: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut members = vec![("shape", integers(&format!("{},", shape.len()), shape))];
    members.extend(
        (!format.is_empty()).then(|| ("format", npy("|S3", "False", "", format.as_bytes()))),
    );
    archive(&[&members, arrays].concat(), CompressionMethod::Deflated)
}

#[test]
fn both_memory_orders_give_row_major_values() {
    let data = Vec::from_iter(0..12);
    let by_row = read::<u8>("a.npy", npy("|u1", "False", "2, 3, 2", &data));
    assert_eq!((by_row.shape(), by_row.values()), (vec![2, 3, 2], &data[..]));
    assert_eq!(by_row.values().as_ptr().addr() % 64, 0);
    let by_column = read::<u8>("a.npy", npy("|u1", "True", "2, 3, 2", &data));
    assert_eq!(by_column.values(), [0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11]);
}

#[test]
fn each_dtype_converts_in_either_byte_order() {
    for (dtype, data, expected) in [
        ("|b1", &[1][..], 1.0),
        ("|i1", &[0xfe], -2.0),
        ("<u2", &[1, 2], 513.0),
        (">i2", &[1, 2], 258.0),
        ("<i8", &(-5_i64).to_le_bytes(), -5.0),
        ("<f2", &[0x00, 0xbe], -1.5),
        (">f4", &2.5_f32.to_be_bytes(), 2.5),
        (">f8", &0.1_f64.to_be_bytes(), 0.1),
    ] {
        assert_eq!(read::<f64>("a.npy", npy(dtype, "False", "", data)).values(), [expected]);
    }
    let parts = [1_f32.to_be_bytes(), 2_f32.to_be_bytes()].concat();
    let complex = read::<Complex64>("a.npy", npy(">c8", "False", "1,", &parts));
    assert_eq!(complex.values(), [Complex64::new(1.0, 2.0)]);
}

#[test]
fn broken_arrays_are_refused_with_their_cause() {
    for (bytes, cause) in [
        (npy("<f8", "False", "1000000000000,", &[0; 8]), "ends inside the array's data"),
        (npy("|u1", "False", "1,", &[0; 2]), "more data follows"),
        (npy("|O", "False", "1,", &[0; 8]), "dtype `|O` is not supported"),
        (npy("<f8", "False", "-1,", &[]), "not that of an array of numbers"),
        (npy("<f8", "False", "10000000000, 10000000000", &[]), "too large"),
        (b"1 2 3 4 5 6".to_vec(), "not a NumPy array"),
    ] {
        assert_refused::<f64>("a.npy", bytes, None, cause);
    }
}

#[test]
fn csr_csc_and_coo_archives_hold_one_matrix() {
    for method in [CompressionMethod::Stored, CompressionMethod::Deflated] {
        for (name, indices, format) in [
            ("csr", &[("indptr", &[0, 2, 3][..]), ("indices", &[0, 1, 2])][..], Format::csr()),
            ("csc", &[("indptr", &[0, 1, 2, 3]), ("indices", &[0, 0, 1])], Format::csc()),
            ("coo", &[("row", &[0, 0, 1]), ("col", &[0, 1, 2])], Format::csr()),
            ("coo", &[("coords", &[0, 0, 1, 0, 1, 2])], Format::csr()),
        ] {
            let matrix = read::<f64>("no extension", npz(name, indices, method));
            assert_eq!((matrix.format(), cells(&matrix)), (format, vec![7., 8., 0., 0., 0., 9.]));
        }
    }
}

#[test]
fn diagonals_drop_their_padding_and_blocks_keep_their_zeros() {
    let diagonals =
        [("data", integers("2, 3", &[5, 1, 2, 3, 5, 5])), ("offsets", integers("2,", &[1, -1]))];
    let matrix = read::<i32>("a.npz", sparse("dia", &[2, 4], &diagonals));
    assert_eq!((matrix.nnz(), cells(&matrix)), (3, vec![0, 1, 0, 0, 3, 0, 2, 0]));

    for data in [integers("1, 2, 2", &[1, 2, 0, 4]), npy("|u1", "True", "1, 2, 2", &[1, 0, 2, 4])] {
        let blocks = [
            ("data", data),
            ("indptr", integers("2,", &[0, 1])),
            ("indices", integers("1,", &[1])),
        ];
        let matrix = read::<i32>("a.npz", sparse("bsr", &[2, 4], &blocks));
        assert_eq!((matrix.nnz(), cells(&matrix)), (4, vec![0, 0, 1, 2, 0, 0, 0, 4]));
        assert_refused::<i32>("a.npz", sparse("bsr", &[3, 4], &blocks), None, "do not tile");
    }
}

#[test]
fn the_layouts_of_pydata_sparse_are_read_if_they_fill_with_zero() {
    let coo = vec![("coords", integers("3, 1", &[1, 2, 3]))];
    let gcxs = vec![
        ("compressed_axes", integers("1,", &[1])),
        ("indptr", integers("4,", &[0, 0, 0, 1])),
        ("indices", integers("1,", &[7])),
    ];
    for (format, arrays) in [("", &coo), ("coo", &coo), ("", &gcxs), ("gcxs", &gcxs)] {
        let filled = |fill| {
            let values = [("data", integers("1,", &[9])), ("fill_value", integers("", &[fill]))];
            sparse(format, &[2, 3, 4], &[&values, &arrays[..]].concat())
        };
        assert_eq!(
            read::<i32>("a.npz", filled(0)).iter().collect::<Vec<_>>(),
            [(vec![1, 2, 3], 9)]
        );
        assert_refused::<i32>("a.npz", filled(5), None, "in `fill_value`, absent cells are 5");
    }
}

#[test]
fn duplicate_booleans_are_one_in_any_type() {
    let arrays =
        [("data", npy("|b1", "False", "2,", &[1, 1])), ("coords", integers("2, 2", &[0, 0, 1, 1]))];
    assert_eq!(cells(&read::<f64>("a.npz", sparse("coo", &[1, 2], &arrays))), [0.0, 1.0]);
}

#[test]
fn one_array_is_read_of_those_that_were_saved_together() {
    let arrays = [("data", integers("2,", &[1, 2])), ("b", integers("1, 1", &[3]))];
    let [one, both] = [&arrays[..1], &arrays].map(|own| archive(own, CompressionMethod::Stored));
    assert_eq!(read::<i32>("a.npz", one).values(), [1, 2]);
    assert_refused::<i32>("a.npz", &both, None, "more than one array: `data`, `b`");
    let reader = einstream::io::ReadOptions::new().member("b").open_stream("a.npz", &both[..]);
    assert_eq!(reader.unwrap().read::<i32>().unwrap().shape(), [1, 1]);
}

#[test]
fn unsorted_and_repeated_indices_are_sorted_and_summed() {
    let indices = [("indptr", &[0, 3, 3][..]), ("indices", &[2, 0, 2])];
    let matrix = read::<i32>("a.npz", npz("csr", &indices, CompressionMethod::Stored));
    assert_eq!(matrix.iter().collect::<Vec<_>>(), [(vec![0, 0], 8), (vec![0, 2], 16)]);
}

#[test]
fn broken_archives_are_refused_with_their_cause() {
    for (format, offsets, indices, cause) in [
        ("csr", &[0, 3, 2][..], &[0, 1, 2][..], "in `indptr`, the offsets must rise"),
        ("csr", &[1, 2, 3], &[0, 1, 2], "the offsets must rise"),
        ("csr", &[0, 3], &[0, 1, 2], "should be [3]"),
        ("csr", &[0, 2, 3], &[0, 1, 3], "index 3 is out of range"),
        ("csr", &[0, 2, 3], &[0, 1, -1], "in `indices`, -1 is out of"),
        ("csr", &[0, 2, 3], &[0, 1], "there are 3 values"),
        ("coo", &[0, 2, 3], &[0, 1, 2], "no `coords` array"),
        ("lil", &[0, 2, 3], &[0, 1, 2], "save it as CSR, CSC or COO"),
    ] {
        let indices = [("indptr", offsets), ("indices", indices)];
        let bytes = npz(format, &indices, CompressionMethod::Stored);
        assert_refused::<f64>("a.npz", bytes, None, cause);
    }
}

#[test]
fn a_changed_value_fails_the_checksum() {
    let indices = [("indptr", &[0, 2, 3][..]), ("indices", &[0, 1, 2])];
    let mut bytes = npz("csr", &indices, CompressionMethod::Stored);
    let value = bytes.windows(5).position(|window| window == [8, 0, 0, 0, 9]).unwrap();
    bytes[value] = 1;
    let message = try_read::<f64>("a.npz", bytes).unwrap_err().to_string();
    assert!(message.contains("checksum"), "{message}");
}
