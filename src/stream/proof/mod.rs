//! The programs that `make prove` gives to the solver.
//!
//! Each is the IR that the shipping combinators emit, over operands of which nothing is known but the laws.
//! A [driver](drivers) uses the result in every way that a loop may, and reports what it sees. What those
//! reports must say is in `scripts/prove`, under the part of the program's name before its first dot.

mod cases;
mod drivers;
mod errata;
mod forms;
mod operands;
mod program;
mod unknown;

use std::path::PathBuf;

#[test]
fn programs_are_emitted() {
    let folder = std::env::var_os("EINSTREAM_PROOF_DIR").map(PathBuf::from);
    let mut programs = program::Programs::default();
    cases::add_all(&mut programs);
    errata::add_all(&mut programs);
    if let Some(folder) = folder {
        programs.write(&folder);
    }
}
