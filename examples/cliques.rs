//! Counts triangles, 4-cycles and cliques, ignoring direction and loops. Each is one join.
//!
//! `cargo run --features io --example cliques -- [GRAPH [LARGEST_CLIQUE]]`

mod support;

use einstream::{Engine, Expr, Index, Statement, Tensor, tensor, when};
use std::io::Write;
use support::Result;

/// An edge between each pair of vertices. They ascend, so that a clique counts once.
fn cliques(size: usize) -> Statement {
    let v: Vec<_> = (0..size).map(|n| Index::new(format!("v{n}"))).collect();
    let pairs = (0..size).flat_map(|b| (0..b).map(move |a| (a, b)));
    let edges = pairs.map(|(a, b)| when(tensor("E", [&v[a], &v[b]]).stored()));
    let ascending = v.windows(2).map(|pair| when(pair[0].less(&pair[1])));
    edges.chain(ascending).product::<Expr>().scalar_output()
}

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> Result {
    let engine = Engine::new()?;
    let edges: Tensor<bool> = engine.eval(
        &"E(i,j) = [A(i,j)] + [A(j,i)]".parse()?,
        &[("A", &support::graph(arguments.first())?)],
    )?;
    let count = |statement: Statement| engine.eval::<u64>(&statement, &[("E", &edges)]);

    let triangles = "n = [E(a,b) && E(b,c) && E(a,c)] * [a < b && b < c]";
    writeln!(out, "triangles: {}", count(triangles.parse()?)?)?;
    let cycles = "n = [E(a,b) && E(b,c) && E(c,d) && E(d,a)] * [a < b && b < d && a < c]
                    * [b != c && c != d]";
    writeln!(out, "4-cycles: {}", count(cycles.parse()?)?)?;
    for size in 4..=support::number_or(arguments.get(1), 4)? {
        writeln!(out, "{size}-cliques: {}", count(cliques(size))?)?;
    }
    Ok(())
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
