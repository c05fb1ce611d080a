//! Runs `commands.txt`, in which each `$` line must succeed and print the lines that follow it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

pub(super) fn scratch_folder(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("release_6bfb85b").join(name);
    let _ = fs::remove_dir_all(&folder);
    fs::create_dir_all(&folder).unwrap();
    folder
}

#[test]
fn command_lines_print_what_they_did() {
    let folder = scratch_folder("commands");
    for file in fs::read_dir(super::files::WRITTEN).unwrap().map(Result::unwrap) {
        fs::copy(file.path(), folder.join(file.file_name())).unwrap();
    }
    let binaries = Path::new(env!("CARGO_BIN_EXE_einstream")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());

    let examples: Vec<_> = include_str!("commands.txt").split("$ ").skip(1).collect();
    assert!(examples.len() > 30);
    for example in examples {
        let (line, expected) = example.split_once('\n').unwrap();
        let mut shell = Command::new("sh");
        let output = shell.args(["-ec", line]).env("PATH", &path).current_dir(&folder).output().unwrap();
        // A later release may add warnings, so standard error is not compared.
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        assert_eq!(String::from_utf8_lossy(&output.stdout), expected, "{line}");
    }
}
