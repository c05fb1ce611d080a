//! An output file appears whole or not at all.

use einstream::Tensor;
use einstream::io::{self, Cause, FileKind};
use einstream::semiring::Semiring;
use std::fs;

fn matrix() -> Tensor<f64> {
    Tensor::from_dense(&[2, 2], vec![1.0, 2.0, 3.0, 4.0]).unwrap()
}

#[test]
fn the_extension_picks_the_kind_and_gzip() {
    let folder = tempfile::tempdir().unwrap();
    for (name, start) in [
        ("a.mtx", &b"%%MatrixMarket matrix array real general\n2 2\n1\n3\n2\n4\n"[..]),
        ("a.tns", b"1 1 1\n1 2 2\n2 1 3\n2 2 4\n"),
        ("a.NPY", b"\x93NUMPY"),
        ("a.npz", b"PK"),
        ("a.tns.gz", b"\x1f\x8b"),
    ] {
        let path = folder.path().join(name);
        io::write(&path, &matrix()).unwrap();
        assert!(fs::read(&path).unwrap().starts_with(start), "{name}");
        assert_eq!(io::read::<f64>(&path).unwrap().values(), matrix().values());
    }
    let error = io::write(folder.path().join("a.csv"), &matrix()).unwrap_err();
    assert!(error.to_string().contains("the extension must be"), "{error}");
}

#[test]
fn a_failure_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("a.mtx");
    fs::write(&path, "old").unwrap();
    let cube = Tensor::from_dense(&[1, 1, 1], vec![1.0]).unwrap();
    let error = io::write(&path, &cube).unwrap_err();
    assert!(error.to_string().contains("cannot hold a tensor of order 3"), "{error}");
    assert_eq!(fs::read_to_string(&path).unwrap(), "old");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_stream_that_fills_up_is_an_error_at_any_byte() {
    for kind in [FileKind::MatrixMarket, FileKind::Frostt, FileKind::Npy, FileKind::Npz] {
        let mut whole = Vec::new();
        io::write_to(&mut whole, kind, &matrix(), &Semiring::PlusTimes).unwrap();
        for room in 0..whole.len() {
            let written = io::write_to(&mut whole[..room], kind, &matrix(), &Semiring::PlusTimes);
            assert!(matches!(written.unwrap_err().cause(), Cause::System(_)));
        }
    }
}

#[test]
fn a_tensor_that_cannot_be_converted_leaves_the_stream_empty() {
    let by_columns = matrix().to_format(&"dd:1,0".parse().unwrap()).unwrap();
    for kind in [FileKind::MatrixMarket, FileKind::Npy, FileKind::Npz] {
        let mut stream = Vec::new();
        let error = io::write_to(&mut stream, kind, &by_columns, &Semiring::OrAnd).unwrap_err();
        assert!(matches!(error.cause(), Cause::Tensor(_)), "{error}");
        assert!(stream.is_empty(), "{kind:?}: {}", stream.escape_ascii());
    }
}

#[cfg(unix)]
#[test]
fn replacing_a_file_keeps_its_links_and_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = tempfile::tempdir().unwrap();
    let (file, link) = (folder.path().join("a.tns"), folder.path().join("link.tns"));
    fs::write(&file, "old").unwrap();
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink("a.tns", &link).unwrap();
    io::write(&link, &matrix()).unwrap();
    assert!(link.is_symlink());
    assert_eq!(io::read::<f64>(&file).unwrap().nnz(), 4);
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
}
