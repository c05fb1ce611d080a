//! The shortest path from a source to each vertex that it reaches, by Bellman–Ford.
//!
//! `cargo run --features io --example shortest_paths -- [GRAPH [SOURCE]]`

mod support;

use einstream::semiring::{Function, Sym, shortest_path};
use einstream::{Engine, Statement, Tensor, sprs::CsVec};
use std::io::Write;
use support::Result;

/// A path's length, its number of edges, and its last vertex but one.
type Path = (f64, u32, u32);

fn search(weights: &Tensor<f64>, source: usize) -> Result<Vec<Option<Path>>> {
    let n = weights.shape()[0];
    let step = Function::from_fn("step", |length: Sym<f64>, edges: Sym<u32>, from: Sym<u32>| {
        (length, edges, from)
    })?;
    let steps =
        Statement::parse_with("E(i,j) = [A(i,j)] * step(A(i,j), u32(1), u32(#i))", &[step])?;
    let engine = Engine::new()?;
    let edges: Tensor<Path> = engine.eval(&steps.over(shortest_path()), &[("A", weights)])?;

    let mut best: Vec<Option<Path>> = vec![None; n];
    let mut found = CsVec::new(n, vec![source], vec![(0.0, 0, u32::MAX)]);
    let statement: Statement = "found(j) = improved(i) * E(i,j)".parse()?;
    let mut extend = engine.compile::<CsVec<Path>>(
        &statement.over(shortest_path()),
        &[("improved", &found), ("E", &edges)],
    )?;
    for _ in 0..=n {
        let mut improved = CsVec::empty(n);
        for (vertex, &path) in found.iter() {
            if best[vertex].is_none_or(|known| path.0 < known.0) {
                best[vertex] = Some(path);
                improved.append(vertex, path);
            }
        }
        if improved.nnz() == 0 {
            return Ok(best);
        }
        found = extend.run(&[&improved, &edges])?;
    }
    Err("the graph has a cycle of negative length".into())
}

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> Result {
    let weights = support::graph(arguments.first())?;
    let best = search(&weights, support::vertex(arguments.get(1), weights.shape()[0])?)?;
    let previous = |&vertex: &usize| best[vertex].filter(|p| p.1 > 0).map(|p| p.2 as usize);
    for (vertex, path) in best.iter().enumerate() {
        let Some((length, ..)) = path else { continue };
        let route = std::iter::successors(Some(vertex), previous).take(best.len());
        let mut route: Vec<_> = route.map(|vertex| vertex + 1).collect();
        route.reverse();
        writeln!(out, "{} {length} {route:?}", vertex + 1)?;
    }
    Ok(())
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
