//! Distributed tensors and statements. Each test starts this program again under `mpirun`, to run that test alone.

// The random cases and the examples come from other programs, of which not all is used.
#![allow(dead_code, unused_imports, unused_macros, clippy::duplicate_mod)]

#[path = "../suite/agreement"]
mod agreement {
    pub mod case;
    pub mod domains;
    pub mod grammar;
    pub mod programs;
    pub mod results;
}
#[path = "../suite/support/mod.rs"]
mod support;

mod command_line;
mod examples;
mod failures;
mod files;
mod launch;
mod random;
mod tensors;
mod traffic;
