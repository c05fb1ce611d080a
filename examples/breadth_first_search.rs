//! The depth of each vertex that a source reaches.
//!
//! `cargo run --features io --example breadth_first_search -- [GRAPH [SOURCE]]`
//!
//! The frontier is sparse and `seen` is dense, so a step costs only the frontier's edges.

mod support;

use einstream::{Engine, sprs::CsVec};
use std::io::Write;
use support::Result;

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> Result {
    let edges = support::graph(arguments.first())?;
    let n = edges.shape()[0];
    let source = support::vertex(arguments.get(1), n)?;

    let (mut frontier, mut seen) = (CsVec::new(n, vec![source], vec![true]), vec![false; n]);
    let mut step = Engine::new()?.compile::<CsVec<bool>>(
        &"next(j) = frontier(i) * [A(i,j)] * [seen(j) == 0]".parse()?,
        &[("frontier", &frontier), ("A", &edges), ("seen", &seen)],
    )?;
    let mut depth = 0;
    while frontier.nnz() > 0 {
        for &vertex in frontier.indices() {
            seen[vertex] = true;
            writeln!(out, "{} {depth}", vertex + 1)?;
        }
        frontier = step.run(&[&frontier, &edges, &seen])?;
        depth += 1;
    }
    Ok(())
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
