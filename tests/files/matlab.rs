//! MATLAB's `.mat`, put together here byte by byte.

use crate::{assert_refused, cells, read, try_read};
use einstream::Format;
use einstream::io::{ReadOptions, Setting};
use einstream::num_complex::Complex64;
use std::io::Write;

const DOUBLE: i32 = 6;
const SPARSE: i32 = 5;

fn element(tag: i32, content: &[u8]) -> Vec<u8> {
    let mut bytes = [&tag.to_le_bytes(), &(content.len() as i32).to_le_bytes(), content].concat();
    bytes.resize(bytes.len().next_multiple_of(if tag == 15 { 1 } else { 8 }), 0);
    bytes
}

fn integers(values: &[i32]) -> Vec<u8> {
    element(5, &Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes())))
}

fn array(flags: i32, shape: &[i32], name: &str, parts: &[Vec<u8>]) -> Vec<u8> {
    let head = [integers(&[flags, 0]), integers(shape), element(1, name.as_bytes())];
    element(14, &[head.concat(), parts.concat()].concat())
}

fn compressed(variable: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), Default::default());
    encoder.write_all(variable).unwrap();
    element(15, &encoder.finish().unwrap())
}

fn file(variables: &[Vec<u8>]) -> Vec<u8> {
    [format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file").into_bytes(), variables.concat()].concat()
}

/// [[7, 0, 8], [0, 0, 9]], with room for one more entry.
fn sparse(name: &str) -> Vec<u8> {
    let parts = [integers(&[0, 0, 1, 0]), integers(&[0, 1, 1, 3]), integers(&[7, 8, 9, 0])];
    array(SPARSE, &[2, 3], name, &parts)
}

const CELLS: [i32; 6] = [7, 0, 8, 0, 0, 9];

#[test]
fn dense_and_sparse_arrays_are_read_by_columns() {
    let dense = array(DOUBLE, &[2, 3], "A", &[element(2, &[7, 0, 0, 0, 8, 9])]);
    for (variable, format) in [(dense, Format::dense()), (sparse("A"), Format::csc())] {
        for variable in [compressed(&variable), variable] {
            let matrix = read::<i32>("no extension", file(&[variable]));
            assert_eq!((matrix.format(), cells(&matrix)), (format.clone(), CELLS.into()));
        }
    }
    let complex = array(DOUBLE | 0x800, &[1, 1], "z", &[integers(&[1]), integers(&[-2])]);
    assert_eq!(read::<Complex64>("z.mat", file(&[complex])).values(), [Complex64::new(1.0, -2.0)]);
    let parts = [integers(&[1]), integers(&[0, 1]), element(9, &[1])];
    let logical = array(SPARSE | 0x200, &[2, 1], "b", &parts);
    assert_eq!(cells(&read::<i32>("b.mat", file(&[logical]))), [0, 1]);
}

#[test]
fn one_variable_is_chosen_or_must_be_named() {
    let scalar = array(DOUBLE, &[1, 1], "n", &[integers(&[3])]);
    let text = array(4, &[1, 2], "title", &[element(16, b"hi")]);
    assert_eq!(cells(&read::<i32>("a.mat", file(&[scalar, text, sparse("A")]))), CELLS);

    let vector = |name| array(DOUBLE, &[2, 1], name, &[integers(&[4, 5])]);
    let fields = [integers(&[2]), element(1, b"b\0A\0"), vector(""), sparse("")];
    assert_eq!(cells(&read::<i32>("a.mat", file(&[array(2, &[1, 1], "Problem", &fields)]))), CELLS);

    let both = file(&[compressed(&sparse("A")), compressed(&vector("b"))]);
    assert_refused::<i32>("a.mat", &both, None, "more than one numeric array: `A`, `b`");
    let reader = ReadOptions::new().member("b").open_stream("a.mat", &both[..]).unwrap();
    assert_eq!(reader.read::<i32>().unwrap().shape(), [2, 1]);
    let error = ReadOptions::new().unpack_limit(100).open_stream("a.mat", &both[..]).unwrap_err();
    assert_eq!(error.setting(), Some(Setting::UnpackLimit));
}

#[test]
fn version_4_is_read_in_either_byte_order() {
    for (order, word) in [(0, i32::to_le_bytes as fn(i32) -> _), (1000, i32::to_be_bytes)] {
        let variable = |class: i32, [rows, columns]: [i32; 2], values: &[i32]| {
            let header = [order + 20 + class, rows, columns, 0, 2].map(word).concat();
            [header, b"A\0".into(), values.iter().copied().flat_map(word).collect()].concat()
        };
        let triplets = [1, 1, 2, 2, 1, 3, 3, 3, 7, 8, 9, 0];
        for bytes in [variable(0, [2, 3], &[7, 0, 0, 0, 8, 9]), variable(2, [4, 3], &triplets)] {
            assert_eq!(cells(&read::<i32>("a.mat", bytes)), CELLS);
        }
    }
}

#[test]
fn broken_files_are_refused() {
    let huge = array(DOUBLE, &[1 << 30, 1 << 30], "A", &[integers(&[1])]);
    assert_refused::<f64>("a.mat", file(&[huge]), None, "has 1 values where it needs");
    let outside = array(SPARSE, &[2, 1], "A", &[integers(&[2]), integers(&[0, 1]), integers(&[5])]);
    assert_refused::<f64>("a.mat", file(&[outside]), None, "outside the shape");
    assert_refused::<f64>("a.mat", format!("{:124}\0\x02IM", "MATLAB 7.3"), None, "-v7");
    for whole in [file(&[sparse("A")]), file(&[compressed(&sparse("A"))])] {
        for length in 124..whole.len() {
            assert!(try_read::<f64>("a.mat", &whole[..length]).is_err(), "cut to {length}");
        }
    }
}
