//! `einstream::io`, and the files in `written`, which the release wrote.

use super::commands::scratch_folder;
use super::{X, matrix};
use einstream::io::{self, Cause, Contents, FileKind, Reader, Value};
use einstream::num_complex::Complex64;
use einstream::{Format, Semiring, Tensor};

pub(super) const WRITTEN: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/tests/releases/release_6bfb85b/written");

/// The file has this shape, and exactly these entries.
#[track_caller]
fn check<T: Value, const N: usize>(name: &str, shape: [usize; N], entries: &[([usize; N], T)]) {
    let tensor: Tensor<T> = io::read(format!("{WRITTEN}/{name}")).unwrap();
    assert_eq!((tensor.shape(), tensor.nnz()), (shape.to_vec(), entries.len()), "{name}");
    for (at, value) in entries {
        assert_eq!(tensor.get(at), Some(*value), "{name} at {at:?}");
    }
}

#[test]
fn the_releases_files_open_whole() {
    let a = [([0, 0], 1.0), ([0, 1], 2.0), ([1, 2], 3.0), ([2, 0], 4.0), ([2, 2], 5.0)];
    for name in ["a.mtx", "a.mtx.gz", "a.tns", "a.npz", "a_csc.npz", "a_csc.tns", "a_f32.npz"] {
        check(name, [3, 3], &a);
    }
    let cells = [([0, 0], 1), ([0, 1], 2), ([0, 2], 3), ([1, 0], 4), ([1, 1], 5), ([1, 2], 6)];
    for name in ["dense.mtx", "dense.npy", "dense_i32.npy", "dense.tns"] {
        check::<i32, 2>(name, [2, 3], &cells);
    }
    for name in ["x.npy", "x.tns"] {
        check(name, [3], &[([0], 1.0), ([1], 10.0), ([2], 100.0)]);
    }
    check("x.mtx", [3, 1], &[([0, 0], 1.0), ([1, 0], 10.0), ([2, 0], 100.0)]);
    check("cube.tns", [2, 2, 3], &[([0, 1, 0], 2.0), ([1, 0, 2], -0.5)]);
    check("scalar.npy", [], &[([], 2.5)]);
    check("scalar.tns", [], &[([], 2.5)]);
    for extension in ["mtx", "npz"] {
        check(&format!("tall.{extension}"), [5_000_000_000, 4], &[([4_499_999_999, 1], 7.0)]);
        check::<f64, 2>(&format!("empty.{extension}"), [2, 3], &[]);
    }
    for extension in ["mtx", "npz", "tns"] {
        let edges = [([0, 0], 0.0), ([0, 1], f64::NEG_INFINITY), ([1, 0], 5e-324), ([1, 1], 0.1 + 0.2)];
        check(&format!("floats.{extension}"), [2, 2], &edges);
        check(&format!("i64.{extension}"), [1, 2], &[([0, 0], i64::MIN), ([0, 1], (1 << 53) + 1)]);
        check(&format!("bool.{extension}"), [2, 2], &[([0, 1], true), ([1, 0], false)]);
        let z = [([0, 0], Complex64::new(3.0, 0.0)), ([1, 1], Complex64::new(1.5, -2.0))];
        check(&format!("complex.{extension}"), [2, 2], &z);
    }
    // These could be taken for a list of edges, a dense table and a matrix under its size line.
    check("like_edges.tns", [3], &[([0], 2), ([1], 3), ([2], 1)]);
    check("like_table.tns", [3, 3], &[([0, 1], 3), ([1, 0], 1), ([2, 2], 9)]);
    check("like_header.tns", [3, 3], &[([1, 1], 2), ([1, 2], 1), ([2, 0], 1)]);
}

#[test]
fn a_reader_works_in_steps() -> io::Result<()> {
    let reader = Reader::open(format!("{WRITTEN}/complex.npz"))?;
    assert_eq!((reader.kind(), reader.is_complex()), (FileKind::Npz, true));

    let mut contents: Contents<f64> = Reader::new("column.tns", &b"2 1 5\n2 1 3\n"[..])?.read()?;
    assert_eq!((contents.shape(), contents.states_shape()), (&[2, 1][..], false));
    contents.grow(0, 3);
    contents.adapt_order(1);
    let least = contents.into_tensor(Some(&Format::dense()), &Semiring::MinPlus)?;
    assert_eq!(least.values(), [f64::INFINITY, 3.0, f64::INFINITY]);

    let text = b"%%MatrixMarket matrix coordinate real general\n2 2 1\n3 1 1\n";
    let error = Reader::new("bad.mtx", &text[..]).and_then(Reader::read::<f64>).unwrap_err();
    assert_eq!((error.file(), error.line()), ("bad.mtx", Some(3)));
    assert!(matches!(error.cause(), Cause::Invalid(_)));
    let error = io::read::<f64>(format!("{WRITTEN}/missing.mtx")).unwrap_err();
    assert!(matches!(error.cause(), Cause::System(cause) if cause.kind() == std::io::ErrorKind::NotFound));
    Ok(())
}

#[test]
fn what_is_written_reads_back() -> io::Result<()> {
    let (folder, a) = (scratch_folder("files"), Tensor::<f64>::from_operand(&matrix(), &Format::csr())?);
    for (name, kind) in [("a.mm", FileKind::MatrixMarket), ("a.tns.gz", FileKind::Frostt), ("a.npz", FileKind::Npz)] {
        assert_eq!(FileKind::from_path(name), Some(kind));
        io::write(folder.join(name), &a)?;
        assert!(io::read::<f64>(folder.join(name))?.iter().eq(&a), "{name}");
    }
    io::write_over(folder.join("a.npy"), &a, &Semiring::MinPlus)?;
    assert_eq!(io::read::<f64>(folder.join("a.npy"))?.get(&[0, 2]), Some(f64::INFINITY));

    let (mut bytes, x) = (Vec::new(), Tensor::from_dense(&[3], X.to_vec())?);
    io::write_to(&mut bytes, FileKind::Npy, &x, &Semiring::PlusTimes)?;
    assert_eq!(Reader::new("", &bytes[..])?.read()?.into_tensor(None, &Semiring::PlusTimes)?, x);
    Ok(())
}
