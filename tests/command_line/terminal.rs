//! What a person at a terminal sees, and what Ctrl-C leaves.

use crate::Folder;
use std::fs::{self, File};
use std::io::Read;
use std::os::fd::FromRawFd;
use std::process::{Child, Command, Stdio};
use std::ptr::{null, null_mut};

/// Starts the command on a new terminal, whose other end is returned too.
fn on_terminal(folder: &Folder, arguments: &[&str]) -> (Child, File) {
    let (mut screen, mut terminal) = (0, 0);
    // SAFETY: the two descriptors are written, and the optional arguments are null.
    assert_eq!(unsafe { libc::openpty(&mut screen, &mut terminal, null_mut(), null(), null()) }, 0);
    // SAFETY: both are open, and have no other owner.
    let [screen, terminal] = [screen, terminal].map(|own| unsafe { File::from_raw_fd(own) });
    let mut command = Command::new(env!("CARGO_BIN_EXE_einstream"));
    command.args(arguments).current_dir(&folder.0).env("TERM", "xterm").stdin(Stdio::null());
    (command.stdout(terminal.try_clone().unwrap()).stderr(terminal).spawn().unwrap(), screen)
}

/// What is shown up to the end of `last`.
fn read_until(screen: &mut File, last: &str) -> String {
    let mut shown = Vec::new();
    while !shown.ends_with(last.as_bytes()) {
        let mut byte = [0];
        screen.read_exact(&mut byte).expect(last);
        shown.extend(byte);
    }
    String::from_utf8_lossy(&shown).into()
}

#[test]
fn a_large_result_is_cut_short_only_on_a_terminal() {
    let folder = Folder::new();
    let (mut child, mut screen) = on_terminal(&folder, &["eval", "y(i) = 7", "--dim", "i=50000"]);
    assert_eq!(read_until(&mut screen, "50,000 entries in all").lines().count(), 21);
    assert!(child.wait().unwrap().success());
    assert_eq!(folder.eval("'y(i) = 7' --dim i=50000").lines().count(), 50_002);
}

#[test]
fn long_work_shows_a_spinner() {
    let arguments = ["eval", "s = A(i,j)", "A=a.mtx", "--repeat", "1000000000"];
    let folder = Folder::new();
    let (mut child, mut screen) = on_terminal(&folder, &arguments);
    let shown = read_until(&mut screen, "computing");
    child.kill().and_then(|()| child.wait()).unwrap();
    assert!(!shown.contains('\n'), "{shown}");
}

#[test]
fn an_interrupted_write_leaves_no_file() {
    let folder = Folder::new();
    let files = || fs::read_dir(&folder.0).unwrap().count();
    let before = files();
    let arguments = ["eval", "y(i) = 0.1", "--dim", "i=30000000", "-o", "y.tns.bz2"];
    let (mut child, mut screen) = on_terminal(&folder, &arguments);
    read_until(&mut screen, "writing");
    // No handler runs for this signal, so Ctrl-C can leave no more.
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(files(), before);
}
