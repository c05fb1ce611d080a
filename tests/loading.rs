//! Finding LLVM at run time. A process loads it once, so each case runs in a child.

#![cfg(target_os = "linux")]

use einstream::codegen::{Function, Kind, Llvm, Math, Target, Type};
use einstream::{Engine, Error, einsum};
use std::path::{Path, PathBuf};
use std::process::Command;

const VARIABLE: &str = "EINSTREAM_LLVM";

/// Prints which LLVM computed a sum, or why none could.
#[test]
#[ignore = "the other tests run it"]
fn child() {
    match Engine::new() {
        Ok(engine) => {
            assert_eq!(einsum("i->", &[&[1, 2, 3]]), Ok(6));
            eprint!("{}", engine.llvm().path().unwrap().display());
        }
        Err(error) => {
            assert!(matches!(error, Error::Codegen(_)), "{error:?}");
            assert_eq!(einsum::<i32>("i->", &[&[1, 2, 3]]), Err(error.clone()));
            let cause = Llvm::get().unwrap_err();
            assert_eq!(Target::host().err(), Some(cause.clone()));
            assert_eq!(function_of_every_construct().finish().err(), Some(cause));
            eprint!("{error}");
        }
    }
}

fn function_of_every_construct() -> Function {
    let f = Function::new();
    let (n, ty) =
        (f.in_prologue(|| f.load(Kind::I64, f.argument())), Type::vector(Kind::F64, 2, 2));
    let total = f.variable(f.constant(ty, 0));
    f.for_range(f.int(0), n, |i| {
        let is_odd = f.and(f.equal(f.rem(i, 2), 1), f.bool(true));
        f.fail_if(f.less(i, 0));
        let add = || f.set(total, f.math(Math::Exp, &[f.add(f.get(total), f.iota(ty))]));
        f.if_else(is_odd, add, || f.fence());
        let word = f.if_or_zero(is_odd, || vec![f.load_constant(Kind::I64, f.table(&[7]))])[0];
        let whole = f.cast(f.lane(f.inline_math(Math::Log, &[f.get(total)]), 3), Kind::I64);
        f.store(f.argument(), f.select(is_odd, word, whole));
    });
    f
}

/// What `child` prints in an environment of these variables alone.
fn outcome(folder: &Path, variables: &[(&str, &Path)]) -> String {
    let mut child = Command::new(std::env::current_exe().unwrap());
    child.args(["--exact", "child", "--ignored", "--nocapture"]).current_dir(folder);
    let output = child.env_clear().envs(variables.iter().copied()).output().unwrap();
    let printed = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{printed}");
    printed
}

fn stating(place: &Path) -> String {
    outcome("/".as_ref(), &[(VARIABLE, place)])
}

/// The library of this process, and a folder that has it as `lib/libLLVM.so.19.1`. There are none if
/// a feature links LLVM.
fn library_and_prefix() -> Option<(&'static Path, tempfile::TempDir, PathBuf)> {
    let (library, prefix) = (Llvm::get().unwrap().path()?, tempfile::tempdir().unwrap());
    let link = prefix.path().join("lib/libLLVM.so.19.1");
    std::fs::create_dir(prefix.path().join("lib")).unwrap();
    std::os::unix::fs::symlink(library, &link).unwrap();
    Some((library, prefix, link))
}

#[test]
fn stated_file_folder_or_prefix_is_used() {
    let Some((_, prefix, link)) = library_and_prefix() else { return };
    for place in [&link, &prefix.path().join("lib"), prefix.path()] {
        assert_eq!(Path::new(&stating(place)), link);
    }
}

#[test]
fn bad_stated_place_is_an_error_that_names_it_and_the_remedy() {
    let Some((_, prefix, link)) = library_and_prefix() else { return };
    std::fs::remove_file(&link).unwrap();
    let assert_refused = |place: &Path, cause: &str| {
        let error = stating(place);
        let parts = [VARIABLE, place.to_str().unwrap(), cause, "apt-get install libllvm19"];
        assert!(parts.iter().all(|part| error.contains(part)), "{error}");
    };
    assert_refused(&link, "No such file");
    assert_refused(prefix.path(), "no LLVM 19 or later");
    std::fs::write(&link, [b'x'; 5000]).unwrap();
    assert_refused(&link, "ELF");

    let maps = std::fs::read_to_string("/proc/self/maps").unwrap();
    let other = maps.split_whitespace().find(|word| word.contains("/libgcc_s.so")).unwrap();
    assert_refused(other.as_ref(), "not LLVM 19 or later");
}

#[test]
fn search_passes_over_a_broken_library() {
    let Some((_, prefix, link)) = library_and_prefix() else { return };
    std::fs::write(prefix.path().join("libLLVM.so.19.1"), [0; 5000]).unwrap();
    let folders = std::env::join_paths([prefix.path(), link.parent().unwrap()]).unwrap();
    assert_eq!(Path::new(&outcome("/".as_ref(), &[("LD_LIBRARY_PATH", folders.as_ref())])), link);
}

#[test]
fn empty_environment_suffices_and_the_working_directory_is_ignored() {
    let Some((_, prefix, _)) = library_and_prefix() else { return };
    let (here, found) = (prefix.path().join("lib"), outcome("/".as_ref(), &[]));
    assert!(Path::new(&found).is_file(), "{found}");
    let relative =
        ["LD_LIBRARY_PATH", "PATH", "HOME", "RUSTUP_HOME"].map(|name| (name, ".".as_ref()));
    assert_eq!(outcome(&here, &relative), found);
    let error = outcome(&here, &[(VARIABLE, "libLLVM.so.19.1".as_ref())]);
    assert!(error.contains("must be an absolute path"), "{error}");
}

#[test]
fn function_of_every_construct_compiles_with_llvm() {
    let code = function_of_every_construct().finish().unwrap().compile(&Target::host().unwrap());
    let mut word = 2_i64;
    // SAFETY: the function reads and writes one word.
    assert!(unsafe { code.unwrap().call((&raw mut word).cast()) });
    assert_eq!(word, 7);
}
