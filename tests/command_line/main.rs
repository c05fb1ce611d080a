//! The `einstream` command, run as scripts run it.

mod documentation;
mod eval;
mod faults;
mod files;
mod other_commands;
mod programs;
#[cfg(target_os = "linux")]
mod terminal;

use std::process::{Command, Output};
use tempfile::TempDir;

/// A scratch folder with a few small files.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        // [[1, 2, 0], [0, 0, 3], [4, 0, 5]]
        folder.matrix("a.mtx", "coordinate real", "3 3 5\n1 1 1\n1 2 2\n2 3 3\n3 1 4\n3 3 5\n");
        folder.matrix("x.mtx", "array real", "3 1\n1\n10\n100\n");
        folder.matrix("half.mtx", "coordinate real", "3 3 1\n1 2 0.5\n");
        folder.write("t.tns", "1 2 1 2\n2 1 2 3\n");
        folder
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    fn matrix(&self, name: &str, kind: &str, body: &str) {
        self.write(name, &format!("%%MatrixMarket matrix {kind} general\n{body}"));
    }

    /// Runs a shell command line in the folder, with the binary under test on its path.
    fn run(&self, line: &str) -> Output {
        let binaries = std::path::Path::new(env!("CARGO_BIN_EXE_einstream")).parent().unwrap();
        let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
        let mut shell = Command::new("sh");
        shell.args(["-ec", line]).env("PATH", path).current_dir(&self.0).output().unwrap()
    }

    /// The standard output of a line that must succeed without a message.
    #[track_caller]
    fn output(&self, line: &str) -> String {
        let Output { status, stdout, stderr } = self.run(line);
        let message = String::from_utf8_lossy(&stderr);
        assert!(status.success() && message.is_empty(), "{line}: {status}: {message}");
        String::from_utf8(stdout).unwrap()
    }

    #[track_caller]
    fn eval(&self, arguments: &str) -> String {
        self.output(&format!("einstream eval {arguments}"))
    }

    /// The standard output and the warning of an `eval` that must succeed with one.
    #[track_caller]
    fn warned(&self, arguments: &str) -> (String, String) {
        let Output { status, stdout, stderr } = self.run(&format!("einstream eval {arguments}"));
        let [output, warning] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(status.success() && warning.starts_with("warning: "), "{arguments}: {warning}");
        (output, warning)
    }

    /// The message of an `eval` that must exit with `status` and print no result.
    #[track_caller]
    fn refusal(&self, status: i32, arguments: &str) -> String {
        let output = self.run(&format!("einstream eval {arguments}"));
        let message = String::from_utf8(output.stderr).unwrap();
        assert_eq!((output.status.code(), output.stdout.len()), (Some(status), 0), "{message}");
        message
    }
}
