//! `--distributed` prints and writes what the command does without it.

use crate::launch::{grid, mpirun, ramp};
use std::process::{Command, Output};
use tempfile::TempDir;

const PROGRAM: &str = env!("CARGO_BIN_EXE_einstream");

fn folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    einstream::io::write(folder.path().join("a.mtx"), &grid(4)).unwrap();
    einstream::io::write(folder.path().join("x.npy"), &ramp(&[16])).unwrap();
    std::fs::write(folder.path().join("edges.txt"), "2 3\n3 4\n4 2\n").unwrap();
    folder
}

fn on_three(folder: &TempDir, arguments: &[&str]) -> Output {
    mpirun(3)
        .arg("--quiet")
        .arg(PROGRAM)
        .args(arguments)
        .arg("--distributed")
        .current_dir(folder)
        .output()
        .unwrap()
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into()
}

#[test]
fn results_warnings_and_errors_are_those_of_one_machine() {
    let folder = folder();
    let commands: [(&[_], _); 7] = [
        (&["eval", "y(i) = s * A(i,j) * x(j)", "s=2", "A=a.mtx", "x=x.npy", "--repeat", "2"], 0),
        (
            &[
                "eval",
                "C(i,k) = A(i,j) * A(j,k)",
                "A=a.mtx",
                "--semiring",
                "min-plus",
                "--format",
                "A=csc",
            ],
            0,
        ),
        (
            &[
                "eval",
                "t(j) = E(i,j) * x(i); k = argmax(j, t(j))",
                "E=edges.txt",
                "x=x.npy",
                "--out",
                "t=-",
            ],
            0,
        ),
        (&["einsum", "ij,j->", "a.mtx", "x.npy", "--type", "i32"], 0),
        (&["eval", "y(i) = A(i,j) * x(j)", "A=a.mtx", "x=missing.npy"], 1),
        (&["eval", "y(i) = A(i,j) * x(j)", "A=a.mtx", "x=x.npy", "--dim", "j=3"], 1),
        (&["eval", "s = x(i)", "x=x.npy", "--cpu", "abacus"], 2),
    ];
    for (arguments, status) in commands {
        let alone = Command::new(PROGRAM).args(arguments).current_dir(&folder).output().unwrap();
        let shown =
            |output: &Output| (output.status.code(), text(&output.stdout), text(&output.stderr));
        assert_eq!(shown(&on_three(&folder, arguments)), shown(&alone), "{arguments:?}");
        assert_eq!(alone.status.code(), Some(status));
    }
}

#[test]
fn one_rank_prints_timings_and_plans() {
    let folder = folder();
    let json =
        text(&on_three(&folder, &["eval", "s = x(i)", "x=x.npy", "--json", "-o", "s.npy"]).stdout);
    let json: serde_json::Value = serde_json::from_str(&json).unwrap();
    let sum: f64 = ramp(&[16]).values().iter().sum();
    assert_eq!(
        (json["value"].as_f64(), einstream::io::read_as(folder.path().join("s.npy")).ok()),
        (Some(sum), Some(sum))
    );

    let plan =
        text(&on_three(&folder, &["explain", "y(i) = A(i,j) * x(j)", "A=a.mtx", "x=x.npy"]).stdout);
    assert_eq!(plan.matches("y: cut along i over 3 ranks").count(), 1, "{plan}");
    let piped = on_three(&folder, &["eval", "s = x(i)", "x=-"]);
    assert_eq!(
        text(&piped.stderr),
        "error: with `--distributed`, no operand can come from standard input\n"
    );
}
