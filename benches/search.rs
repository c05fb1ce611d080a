//! Breadth-first search as one kernel call a step, beside a plain queue.
//!
//! A road network takes hundreds of steps with a small frontier, so this shows the cost of a call,
//! and whether work follows the frontier. Run with
//! `cargo bench --features io --bench search [-- FILE.mtx]`; without a file it generates a grid.

mod support;

use einstream::sprs::CsVecI;
use einstream::{Kernel, io};
use std::collections::VecDeque;
use support::inputs::{Matrix, Random};
use support::timing::{in_turns, show};
use support::{Result, argument, engine, parse};

type Frontier = CsVecI<bool, u32>;

const UNREACHED: u32 = u32::MAX;

fn only(graph: &Matrix<bool>, node: usize) -> Frontier {
    Frontier::new(graph.rows(), vec![node as u32], vec![true])
}

/// Of a few evenly spaced nodes, the first that reaches most, since some lie on small islands.
fn choose_source(graph: &Matrix<bool>) -> usize {
    let unreached = |&node: &usize| {
        depths_by_queue(graph, node).into_iter().filter(|&depth| depth == UNREACHED).count()
    };
    (0..16).map(|n| n * graph.rows() / 16).min_by_key(unreached).unwrap()
}

fn depths_by_kernel(graph: &Matrix<bool>, source: usize, step: &mut Kernel<Frontier>) -> Vec<u32> {
    let (mut depths, mut seen) = (vec![UNREACHED; graph.rows()], vec![false; graph.rows()]);
    let (mut frontier, mut depth) = (only(graph, source), 0);
    while frontier.nnz() > 0 {
        for (node, _) in frontier.iter() {
            (depths[node], seen[node]) = (depth, true);
        }
        frontier = step.run(&[&frontier, graph, &seen]).unwrap();
        depth += 1;
    }
    depths
}

fn depths_by_queue(graph: &Matrix<bool>, source: usize) -> Vec<u32> {
    let (mut depths, mut queue) = (vec![UNREACHED; graph.rows()], VecDeque::from([source]));
    let (offsets, targets) = (graph.proper_indptr(), graph.indices());
    depths[source] = 0;
    while let Some(node) = queue.pop_front() {
        for &next in &targets[offsets[node] as usize..offsets[node + 1] as usize] {
            if depths[next as usize] == UNREACHED {
                depths[next as usize] = depths[node] + 1;
                queue.push_back(next as usize);
            }
        }
    }
    depths
}

fn main() -> Result {
    let weights: Matrix = match argument() {
        Some(path) => io::read::<f64>(path)?.to()?,
        None => Random::default().roads(360),
    };
    if weights.rows() != weights.cols() || weights.rows() == 0 {
        return Err("the matrix must be square, with at least one row".into());
    }
    let graph = weights.map(|_| true);
    let source = choose_source(&graph);
    let mut step = engine(1).compile(
        &parse("q(j) = f(i) * A(i,j) * [seen(j) == 0]"),
        &[("f", &only(&graph, source)), ("A", &graph), ("seen", &vec![false; graph.rows()])],
    )?;

    let depths = depths_by_queue(&graph, source);
    assert!(depths_by_kernel(&graph, source, &mut step) == depths, "the searches disagree");
    let reached = Vec::from_iter(depths.into_iter().filter(|&depth| depth != UNREACHED));
    let steps = reached.iter().max().map_or(0, |deepest| deepest + 1);
    let (nodes, edges) = (graph.rows(), graph.nnz());
    println!(
        "{nodes} nodes, {edges} edges; node {source} reaches {} in {steps} steps",
        reached.len()
    );

    let times = in_turns(
        || depths_by_kernel(&graph, source, &mut step),
        || depths_by_queue(&graph, source),
    );
    for (name, seconds) in ["einstream", "queue"].into_iter().zip(times) {
        println!("{name:9} {}, or {} a step", show(seconds), show(seconds / f64::from(steps)));
    }
    println!("einstream takes {:.2}x the queue's time", times[0] / times[1]);
    Ok(())
}
