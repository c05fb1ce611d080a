//! Breadth-first search from the first node, as one kernel call a step, beside a plain queue.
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

fn source(graph: &Matrix<bool>) -> Frontier {
    Frontier::new(graph.rows(), vec![0], vec![true])
}

fn depths_by_kernel(graph: &Matrix<bool>, step: &mut Kernel<Frontier>) -> Vec<u32> {
    let (mut depths, mut seen) = (vec![UNREACHED; graph.rows()], vec![false; graph.rows()]);
    let (mut frontier, mut depth) = (source(graph), 0);
    while frontier.nnz() > 0 {
        for (node, _) in frontier.iter() {
            (depths[node], seen[node]) = (depth, true);
        }
        frontier = step.run(&[&frontier, graph, &seen]).unwrap();
        depth += 1;
    }
    depths
}

fn depths_by_queue(graph: &Matrix<bool>) -> Vec<u32> {
    let (mut depths, mut queue) = (vec![UNREACHED; graph.rows()], VecDeque::from([0]));
    let (offsets, targets) = (graph.proper_indptr(), graph.indices());
    depths[0] = 0;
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
    let mut step = engine(1).compile(
        &parse("q(j) = f(i) * A(i,j) * [seen(j) == 0]"),
        &[("f", &source(&graph)), ("A", &graph), ("seen", &vec![false; graph.rows()])],
    )?;

    let depths = depths_by_queue(&graph);
    assert!(depths_by_kernel(&graph, &mut step) == depths, "the searches disagree");
    let reached = Vec::from_iter(depths.into_iter().filter(|&depth| depth != UNREACHED));
    let steps = reached.iter().max().map_or(0, |deepest| deepest + 1);
    let (nodes, edges) = (graph.rows(), graph.nnz());
    println!("{nodes} nodes, {edges} edges; {} reached in {steps} steps", reached.len());

    let times = in_turns(|| depths_by_kernel(&graph, &mut step), || depths_by_queue(&graph));
    for (name, seconds) in ["einstream", "queue"].into_iter().zip(times) {
        println!("{name:9} {}, or {} a step", show(seconds), show(seconds / f64::from(steps)));
    }
    println!("einstream takes {:.2}x the queue's time", times[0] / times[1]);
    Ok(())
}
