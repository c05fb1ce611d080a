//! An output file appears whole or not at all.

use einstream::Tensor;
use einstream::io::{self, Cause, FileKind};
use einstream::semiring::Semiring;
use std::fs;

fn matrix() -> Tensor<f64> {
    Tensor::from_dense(&[2, 2], vec![1.0, 2.0, 3.0, 4.0]).unwrap()
}

#[test]
fn the_extension_picks_the_kind_and_compression() {
    let folder = tempfile::tempdir().unwrap();
    for (name, start) in [
        ("a.mtx", &b"%%MatrixMarket matrix array real general\n2 2\n1\n3\n2\n4\n"[..]),
        ("a.tns", b"# FROSTT shape: 2 2\n1 1 1\n1 2 2\n2 1 3\n2 2 4\n"),
        ("a.NPY", b"\x93NUMPY"),
        ("a.npz", b"PK"),
        ("a.csv", b"1.0,2\n3,4\n"),
        ("a.tsv", b"1.0\t2\n3\t4\n"),
        ("a.tns.gz", b"\x1f\x8b"),
        ("a.csv.bz2", b"BZh"),
        ("a.mtx.zst", b"\x28\xb5\x2f\xfd"),
    ] {
        let path = folder.path().join(name);
        io::write(&path, &matrix()).unwrap();
        assert!(fs::read(&path).unwrap().starts_with(start), "{name}");
        assert_eq!(io::read::<f64>(&path).unwrap().values(), matrix().values());
    }
    let error = io::write(folder.path().join("a.mat"), &matrix()).unwrap_err();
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
fn an_unsuitable_path_is_found_without_writing() {
    let folder = tempfile::tempdir().unwrap();
    fs::create_dir(folder.path().join("folder.mtx")).unwrap();
    let check = |name, shape: &[usize]| io::check_write::<f64>(folder.path().join(name), shape);
    for (name, shape, cause) in [
        ("a.xlsx", &[2, 2][..], "the extension must be"),
        ("a.mtx.gz", &[2, 2, 2], "cannot hold a tensor of order 3"),
        ("a.npy", &[1 << 30, 1 << 30], "more cells than memory"),
        ("missing/a.npz", &[2], "its folder does not exist"),
        ("folder.mtx", &[2], "it is a folder"),
    ] {
        let message = check(name, shape).unwrap_err().to_string();
        assert!(message.contains(name) && message.contains(cause), "{message}");
    }
    check("a.npz", &[1 << 30; 3]).unwrap();
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_stream_that_fills_up_is_an_error_at_any_byte() {
    for kind in [
        FileKind::MatrixMarket,
        FileKind::Frostt,
        FileKind::Npy,
        FileKind::Npz,
        FileKind::Table,
        FileKind::Edges,
    ] {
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
