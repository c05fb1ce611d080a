//! Kernels kept on disk. A new engine shares nothing with the last but the folder.

use crate::support::{cpus, parse};
use einstream::{Engine, EngineBuilder, Error};
use std::fs::{self, Permissions};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::path::{Path, PathBuf};

/// A folder that does not exist yet, and the one that holds it.
fn new_folder() -> (tempfile::TempDir, PathBuf) {
    let parent = tempfile::tempdir().unwrap();
    let folder = parent.path().join("new/kernels");
    (parent, folder)
}

fn keeping(folder: &Path) -> EngineBuilder {
    Engine::builder().threads(1).cache_dir(folder)
}

/// Runs a kernel whose code holds `n`, and returns whether it came from the disk.
fn is_loaded(engine: &Engine, n: u64) -> bool {
    let before = engine.statistics().disk_hits();
    let sum = engine.eval(&parse(&format!("s = x(i) * [i < {n}]")), &[("x", &[1_u64; 50])]);
    assert_eq!(sum, Ok(n));
    engine.statistics().disk_hits() > before
}

fn files(folder: &Path) -> Vec<PathBuf> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}

/// Compiles kernel `n`, and returns its file.
fn file_of(folder: &Path, n: u64) -> PathBuf {
    let engine = keeping(folder).build().unwrap();
    let before = files(folder);
    assert!(!is_loaded(&engine, n));
    files(folder).into_iter().find(|file| !before.contains(file)).unwrap()
}

#[test]
fn later_engines_load_the_kernel_while_the_first_still_has_it() {
    let (_parent, folder) = new_folder();
    let engines = [(); 3].map(|()| keeping(&folder).build().unwrap());
    assert_eq!(engines.each_ref().map(|engine| is_loaded(engine, 7)), [false, true, true]);
    assert!(!is_loaded(&engines[1], 8));
    assert_eq!(folder.metadata().unwrap().permissions().mode() & 0o777, 0o700);
}

#[test]
fn each_cpu_has_its_own_code() {
    let (_parent, folder) = new_folder();
    for expected in [false, true] {
        for cpu in cpus().into_iter().flatten() {
            assert_eq!(is_loaded(&keeping(&folder).target_cpu(cpu).build().unwrap(), 7), expected);
        }
    }
}

#[test]
fn damaged_or_foreign_file_costs_one_compile() {
    let (parent, folder) = new_folder();
    let (file, other) = (file_of(&folder, 7), file_of(&folder, 8));
    let (whole, moved) = (fs::read(&file).unwrap(), parent.path().join("moved"));
    let assert_mended = || {
        let loaded = [(); 2].map(|()| is_loaded(&keeping(&folder).build().unwrap(), 7));
        assert_eq!(loaded, [false, true]);
    };
    let flipped = [0, 33, whole.len() / 2, whole.len() - 1].map(|n| {
        let mut bytes = whole.clone();
        bytes[n] ^= 1;
        bytes
    });
    let cut = [0, 35, whole.len() - 1].map(|len| whole[..len].to_vec());
    for bytes in flipped.into_iter().chain(cut).chain([fs::read(other).unwrap()]) {
        fs::write(&file, bytes).unwrap();
        assert_mended();
    }
    fs::set_permissions(&file, Permissions::from_mode(0o666)).unwrap();
    assert_mended();
    fs::rename(&file, &moved).unwrap();
    symlink(moved, &file).unwrap();
    assert_mended();
}

#[test]
fn folder_that_others_can_write_or_that_is_a_file_is_refused() {
    let (_parent, folder) = new_folder();
    let assert_refused = |path: &Path, cause| match keeping(path).build() {
        Err(Error::InvalidArgument(message)) => {
            assert!(
                message.contains(path.to_str().unwrap()) && message.contains(cause),
                "{message}"
            )
        }
        other => panic!("{other:?}"),
    };
    assert_refused(&file_of(&folder, 7), "exists");
    for mode in [0o770, 0o702, 0o1777] {
        fs::set_permissions(&folder, Permissions::from_mode(mode)).unwrap();
        assert_refused(&folder, "other users can write");
    }
}

#[test]
fn folder_stays_under_its_limit() {
    let (_parent, folder) = new_folder();
    let limit = 4 * file_of(&folder, 49).metadata().unwrap().len();
    let engine = keeping(&folder).cache_dir_limit(limit).build().unwrap();
    for n in 1..12 {
        assert!(!is_loaded(&engine, n));
        assert!(
            files(&folder).iter().map(|file| file.metadata().unwrap().len()).sum::<u64>() <= limit
        );
    }
    assert!(is_loaded(&keeping(&folder).build().unwrap(), 11));
}

#[test]
fn folder_that_vanishes_costs_only_compiles() {
    let (parent, folder) = new_folder();
    let engine = keeping(&folder).build().unwrap();
    parent.close().unwrap();
    assert!(!is_loaded(&engine, 7));
}

#[test]
fn engines_fill_one_folder_at_once() {
    let (_parent, folder) = new_folder();
    let run = || {
        let engine = keeping(&folder).build().unwrap();
        (1..=4).filter(|&n| is_loaded(&engine, n)).count()
    };
    std::thread::scope(|scope| (0..4).for_each(|_| drop(scope.spawn(run))));
    assert_eq!(run(), 4);
}
