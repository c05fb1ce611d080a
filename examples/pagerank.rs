//! The PageRank of each vertex. One without edges gives its rank to all.
//!
//! `cargo run --features io --example pagerank -- [GRAPH [ITERATIONS]]`

mod support;

use einstream::Engine;
use std::io::Write;
use support::Result;

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> Result {
    let edges = support::graph(arguments.first())?;
    let engine = Engine::new()?;
    let degree: Vec<f64> = engine.eval(&"degree(i) = [A(i,j)]".parse()?, &[("A", &edges)])?;

    let n = degree.len() as f64;
    let mut rank = vec![1.0 / n; degree.len()];
    let statement = "next(j) = 0.15 / n
                             + 0.85 * [A(i,j)] * rank(i) / degree(i)
                             + 0.85 * [degree(k) == 0] * rank(k) / n";
    let mut step = engine.compile::<Vec<f64>>(
        &statement.parse()?,
        &[("A", &edges), ("degree", &degree), ("n", &n), ("rank", &rank)],
    )?;
    for _ in 0..support::number_or(arguments.get(1), 100_usize)? {
        rank = step.run(&[&edges, &degree, &n, &rank])?;
    }

    for (vertex, rank) in (1..).zip(rank) {
        writeln!(out, "{vertex} {rank}")?;
    }
    Ok(())
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
