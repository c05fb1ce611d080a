//! Matrix Market: every kind, as people save it, and broken in each usual way.

use crate::{assert_refused, cells, gzipped, read, try_read};
use einstream::Format;
use einstream::io::Reader;
use einstream::num_complex::Complex64;
use einstream::semiring::Semiring;
use std::io::Read;

const CLEAN: &str =
    "%%MatrixMarket matrix coordinate real general\n% café\n2 3 3\n1 1 1.5\n1 3 -2\n2 2 1000\n";

fn file(kind: &str, body: &str) -> String {
    format!("%%MatrixMarket matrix {kind}\n{body}")
}

#[test]
fn coordinates_load_as_csr_and_arrays_as_dense_by_column() {
    let sparse = read::<f64>("a.mtx", CLEAN);
    assert_eq!((sparse.format(), sparse.shape()), (Format::csr(), vec![2, 3]));
    assert_eq!(cells(&sparse), [1.5, 0.0, -2.0, 0.0, 1000.0, 0.0]);
    let dense = read::<i32>("a.mtx", file("array integer general", "2 3\n1\n2\n3\n4\n5\n6\n"));
    assert_eq!((dense.format(), dense.values()), (Format::dense(), &[1, 3, 5, 2, 4, 6][..]));
    assert_eq!(dense.values().as_ptr().addr() % 64, 0);
}

#[test]
fn nearly_empty_rows_load_as_dcsr_whatever_the_shape() {
    let body = "4000000000000 5000000000 2\n1 2 3\n4000000000000 5000000000 7\n";
    let matrix = read::<f64>("a.mtx", file("coordinate real general", body));
    assert_eq!(matrix.format(), Format::dcsr());
    assert_eq!(matrix.get(&[0, 1]), Some(3.0));
    assert_eq!(matrix.get(&[3_999_999_999_999, 4_999_999_999]), Some(7.0));
}

#[test]
fn symmetries_mirror_all_but_the_diagonal() {
    for (kind, body, expected) in [
        ("coordinate real symmetric", "2 2 2\n1 1 5\n2 1 3\n", &[5, 3, 3, 0][..]),
        ("coordinate real symmetric", "2 2 1\n1 2 3\n", &[0, 3, 3, 0]),
        ("coordinate pattern symmetric", "2 2 2\n2 1\n2 2\n", &[0, 1, 1, 1]),
        ("coordinate integer skew-symmetric", "2 2 1\n2 1 3\n", &[0, -3, 3, 0]),
        ("array real symmetric", "2 2\n1\n2\n3\n", &[1, 2, 2, 3]),
        ("array real skew-symmetric", "3 3\n1\n2\n3\n", &[0, -1, -2, 1, 0, -3, 2, 3, 0]),
    ] {
        assert_eq!(cells(&read::<i64>("a.mtx", file(kind, body))), expected, "{kind}");
    }
}

#[test]
fn hermitian_files_conjugate_the_mirror() {
    let expected = [(1., 0.), (2., -3.), (2., 3.), (4., 0.)].map(|(re, im)| Complex64::new(re, im));
    for text in [
        file("array complex hermitian", "2 2\n1 0\n2 3\n4 0\n"),
        file("coordinate complex hermitian", "2 2 3\n1 1 1 0\n2 1 2 3\n2 2 4 0\n"),
    ] {
        assert!(Reader::new("a.mtx", text.as_bytes()).unwrap().is_complex());
        assert_eq!(cells(&read::<Complex64>("a.mtx", &text)), expected);
        assert_refused::<f64>("a.mtx", &text, Some(4), "needs a complex type");
    }
}

#[test]
fn vectors_have_one_mode() {
    let dense = read::<f64>("v.mtx", "%%MatrixMarket vector array real general\n2\n4\n5\n");
    assert_eq!((dense.shape(), dense.values()), (vec![2], &[4.0, 5.0][..]));
    let text = "%%MatrixMarket vector coordinate real general\n3 2\n3 1\n3 2\n";
    assert_eq!(read::<f64>("v.mtx", text).iter().collect::<Vec<_>>(), [(vec![2], 3.0)]);
}

#[test]
fn duplicates_and_padding_follow_the_semiring() {
    let text = file("coordinate real general", "1 2 2\n1 1 5\n1 1 3\n");
    let contents = Reader::new("a.mtx", text.as_bytes()).unwrap().read::<f64>().unwrap();

    let dense = contents.into_tensor(Some(&Format::dense()), &Semiring::MinPlus).unwrap();
    assert_eq!(dense.values(), [3.0, f64::INFINITY]);
}

#[test]
fn files_as_people_save_them_read_as_the_clean_one() {
    let utf16 = |mark: &str, bytes: fn(u16) -> [u8; 2]| {
        format!("{mark}{CLEAN}").encode_utf16().flat_map(bytes).collect::<Vec<_>>()
    };
    let edits = [
        ("\n", "\r\n"),
        ("\n", "\r"),
        (" ", "\t"),
        ("\n", "  \n   "),
        ("\n", "\n\n"),
        ("1.5\n", "1.5\n% between entries\n"),
        ("1000\n", "1000"),
        ("%%", "\u{feff}%%"),
        ("%%", "%"),
        ("MatrixMarket matrix", "matrixmarket MATRIX"),
        ("real", "double"),
        ("1 1 1.5", "+1 +1 +1.5"),
        ("1000", "1.0D+03"),
        ("1.5", "1.50000000000000000000000000000"),
        ("1 1 1.5\n1 3 -2\n2 2 1000", "2 2 1000\n1 3 -2\n1 1 1.5"),
    ];
    let mut variants = edits.map(|(from, to)| CLEAN.replace(from, to).into_bytes()).to_vec();
    variants.extend([
        CLEAN.chars().map(|latin1| latin1 as u8).collect(),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("", u16::to_le_bytes),
        gzipped(CLEAN.as_bytes()),
        gzipped(&utf16("\u{feff}", u16::to_le_bytes)),
    ]);
    let clean = read::<f64>("a.mtx", CLEAN);
    for bytes in variants {
        for name in ["a.mtx", "no extension"] {
            assert_eq!(read::<f64>(name, &bytes), clean, "{}", bytes.escape_ascii());
        }
    }
}

#[test]
fn a_stream_may_yield_one_byte_at_a_time() {
    struct Trickle<'a>(&'a [u8]);
    impl Read for Trickle<'_> {
        fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
            self.0.by_ref().take(1).read(buffer)
        }
    }
    let text = CLEAN.replace("1000", "oops").replace('\n', "\r\n");
    let error = Reader::new("a.mtx", Trickle(text.as_bytes())).unwrap().read::<f64>().unwrap_err();
    assert_eq!(error.to_string(), "a.mtx, line 6: `oops` is not a number");
}

#[test]
fn integers_never_pass_through_a_float() {
    let body = "4 1\n9007199254740993\n1e3\n-9223372036854775808\n9.007199254740993e15\n";
    for kind in ["array integer general", "array real general"] {
        let expected = [(1 << 53) + 1, 1000, i64::MIN, (1 << 53) + 1];
        assert_eq!(read::<i64>("a.mtx", file(kind, body)).values(), expected);
    }
}

#[test]
fn values_convert_to_the_element_type_or_are_refused() {
    let text = file("array real general", "3 1\n0\n3e9\n0.5\n");
    let path = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&path, &text).unwrap();
    assert_eq!(einstream::io::read::<bool>(&path).unwrap().values(), [false, true, true]);
    assert_refused::<i32>("a.mtx", &text, Some(4), "out of the range of i32");
    assert_refused::<i64>("a.mtx", &text, Some(5), "`0.5` is not an integer");
    let huge = file("array real general", "1 1\n1e39\n");
    assert_refused::<f32>("a.mtx", huge, Some(3), "out of the range of f32");
}

#[test]
fn broken_files_are_refused_with_line_and_cause() {
    let real = "coordinate real general";
    for (kind, body, line, cause) in [
        (real, "2 2 1\n0 1 1\n", 3, "may count from 0"),
        (real, "2 2 1\n1 3 1\n", 3, "column index is 3, which is out of the range 1 to 2"),
        (real, "2 2 1\n-1 1 1\n", 3, "negative"),
        (real, "2 2 1\n1.5 1 1\n", 3, "not an integer"),
        (real, "2 2 2\n1 1 1\n", 3, "too few entries"),
        (real, "2 2 9000000000000000000\n1 1 1\n", 3, "too few entries"),
        (real, "2 2 1\n1 1 1\n2 2 1\n", 4, "too many entries"),
        (real, "2 2 1\n1 1\n", 3, "a field is missing"),
        (real, "2 2 1\n1 1 1 4\n", 3, "`4` is an extra field"),
        (real, "2 2 1\n1 1 1,5\n", 3, "decimal comma"),
        (real, "2 2 1\n1 1 1e999\n", 3, "too large"),
        (real, "2 2 1\n1 1 \x1b[2J\n", 3, "`\\u{1b}[2J` is not a number"),
        (real, "% only a comment\n", 2, "ends before its size line"),
        (real, "2 2\n", 2, "expected the number of entries"),
        (real, "9223372036854775808 1 0\n", 2, "past the limit"),
        ("coordinate real symmetric", "2 3 0\n", 2, "square"),
        ("coordinate integer general", "2 2 1\n1 1 0.5\n", 3, "not an integer"),
        ("coordinate integer general", "1 1 1\n1 1 99999999999999999999\n", 3, "too large"),
        ("coordinate quaternion general", "", 1, "`quaternion`"),
        ("array pattern general", "1 1\n", 1, "cannot be a pattern"),
        ("array real general", "1000000000 1000000000\n1\n", 3, "too few entries"),
        ("array real general", "10000000000 10000000000\n", 2, "too large"),
    ] {
        assert_refused::<f64>("a.mtx", file(kind, body), Some(line), cause);
    }
    assert_refused::<f64>("a.mtx", "2 2 1\n1 1 1\n", Some(1), "banner is missing");
    assert_refused::<f64>("a.mtx", "", Some(1), "banner is missing");
    assert_refused::<f64>("standard input", "", None, "there is no data");
    assert_refused::<f64>("a.mtx.xz", b"\xfd7zXZ\0", None, "compressed with xz");
}

#[test]
fn a_cut_or_damaged_gzip_file_is_refused() {
    let mut bytes = gzipped(CLEAN.as_bytes());
    for length in 2..bytes.len() {
        assert!(try_read::<f64>("a.mtx.gz", &bytes[..length]).is_err(), "cut to {length}");
    }
    let checksum = bytes.len() - 8;
    bytes[checksum] ^= 1;
    assert!(try_read::<f64>("a.mtx.gz", bytes).is_err());
}
