//! Labels each vertex with the lowest one that it is connected to, ignoring direction.
//!
//! `cargo run --features io --example components -- [GRAPH]`

mod support;

use einstream::Engine;
use std::io::Write;
use support::Result;

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> Result {
    let edges = support::graph(arguments.first())?;
    let mut labels: Vec<usize> = (1..=edges.shape()[0]).collect();
    let statement =
        "lowest(i) = label(i) + [A(i,j)] * label(j) + [A(k,i)] * label(k) over min-plus";
    let mut spread = Engine::new()?
        .compile::<Vec<usize>>(&statement.parse()?, &[("A", &edges), ("label", &labels)])?;
    loop {
        let lowest = spread.run(&[&edges, &labels])?;
        if lowest == labels {
            break;
        }
        labels = lowest;
    }

    for (vertex, label) in (1..).zip(labels) {
        writeln!(out, "{vertex} {label}")?;
    }
    Ok(())
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
