//! The ten vertices of highest PageRank, across MPI ranks. One without edges gives its rank to all.
//!
//! `cargo build --release --features io,mpi --example distributed_pagerank`, and then
//! `mpirun -n 4 target/release/examples/distributed_pagerank [GRAPH [ITERATIONS]]`
//!
//! The graph is a square matrix.

mod support;

use einstream::distributed::{Cluster, DistributedTensor, Distribution};
use einstream::{Format, Statement, Tensor};
use std::io::Write;
use support::Result;

pub(crate) fn run(cluster: &Cluster, arguments: &[String], out: &mut dyn Write) -> Result {
    let edges = match arguments.first() {
        Some(path) => DistributedTensor::<f64>::read(cluster, path)?,
        None => DistributedTensor::replicated(cluster, support::graph(None)?)?
            .redistribute(&Distribution::balanced(0))?,
    };
    let degree = cluster.eval::<f64>(&"degree(i) = [A(i,j)]".parse()?, &[("A", &edges)])?;

    let n = degree.shape()[0] as f64;
    let start = "rank(i) = [degree(i)] / n".parse()?;
    let mut rank = cluster.eval::<f64>(&start, &[("degree", &degree), ("n", &n)])?;
    let statement = "next(j) = 0.15 / n
                             + 0.85 * [A(i,j)] * rank(i) / degree(i)
                             + 0.85 * [degree(k) == 0] * rank(k) / n";
    let mut step = cluster.compile::<f64>(
        &statement.parse()?,
        &[("A", &edges), ("degree", &degree), ("n", &n), ("rank", &rank)],
    )?;
    for _ in 0..support::number_or(arguments.get(1), 100_usize)? {
        rank = step.run(&[&edges, &degree, &n, &rank])?;
    }

    let best = "best(i) = topk(i, 10, rank(i))".parse::<Statement>()?.with_format(Format::csf());
    let best: Tensor<f64> = cluster.eval::<f64>(&best, &[("rank", &rank)])?.gather()?;
    for (vertex, rank) in &best {
        writeln!(out, "{} {rank}", vertex[0] + 1)?;
    }
    Ok(())
}

fn main() -> std::process::ExitCode {
    support::main_on_ranks(run)
}
