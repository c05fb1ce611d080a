//! Prints the public API of a crate, one item a line, from the path of its rustdoc JSON.

use std::error::Error;
use std::io::{Write, stdout};

/// Stable Rust cannot name these, so they promise nothing, and they vary with the compiler.
const UNSTABLE_TRAITS: [&str; 4] =
    ["::Freeze for ", "::StructuralPartialEq for ", "::TrivialClone for ", "::UnsafeUnpin for "];

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("usage: list-api CRATE.json")?;
    // Blanket implementations follow from the rest, and change with every dependency.
    let api = public_api::Builder::from_rustdoc_json(path).omit_blanket_impls(true).build()?;
    let mut out = stdout().lock();
    for line in api.items().map(ToString::to_string) {
        if !UNSTABLE_TRAITS.iter().any(|name| line.contains(name)) {
            writeln!(out, "{line}")?;
        }
    }
    Ok(())
}
