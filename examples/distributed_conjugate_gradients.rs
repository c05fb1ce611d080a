//! Solves `A x = b` by conjugate gradients across MPI ranks. Each iteration sends only the halo of `p`, and two sums.
//!
//! `cargo build --release --features io,mpi --example distributed_conjugate_gradients`, and then
//! `mpirun -n 4 target/release/examples/distributed_conjugate_gradients [MATRIX]`
//!
//! The matrix must be symmetric and positive definite. `b` is chosen so that `x` is all ones.

mod support;

use einstream::distributed::{Cluster, DistributedTensor};
use einstream::{Format, Semiring};
use std::io::Write;
use support::Result;

type Tensor = DistributedTensor<'static, f64>;

fn solve(cluster: &Cluster, a: &Tensor, b: &Tensor) -> Result<(Tensor, usize)> {
    let mut multiply =
        cluster.compile::<f64>(&"q(i) = A(i,j) * p(j)".parse()?, &[("A", a), ("p", b)])?;
    let mut dot = cluster.compile::<f64>(&"s = u(i) * v(i)".parse()?, &[("u", b), ("v", b)])?;
    let mut add = cluster
        .compile::<f64>(&"y(i) = u(i) + s * v(i)".parse()?, &[("u", b), ("s", &1.0), ("v", b)])?;

    let (mut x, mut r, mut p) = (add.run(&[b, &-1.0, b])?, b.clone(), b.clone());
    let mut squared: f64 = dot.run(&[&r, &r])?.gather()?;
    let tolerance = 1e-20 * squared;
    for iterations in 0..=100 * b.shape()[0] {
        if squared <= tolerance {
            return Ok((x, iterations));
        }
        let q = multiply.run(&[a, &p])?;
        let step = squared / dot.run(&[&p, &q])?.gather::<f64>()?;
        x = add.run(&[&x, &step, &p])?;
        r = add.run(&[&r, &-step, &q])?;

        let previous = std::mem::replace(&mut squared, dot.run(&[&r, &r])?.gather()?);
        p = add.run(&[&r, &(squared / previous), &p])?;
    }
    Err("no convergence: the matrix is ill-conditioned, or not symmetric positive definite".into())
}

/// The Laplacian of a line, of which each rank lists some rows.
fn laplacian(cluster: &Cluster, n: usize) -> Result<Tensor> {
    let rows = (cluster.rank()..n).step_by(cluster.ranks());
    let entries =
        rows.flat_map(|i| [((i, i.wrapping_sub(1)), -1.0), ((i, i), 2.0), ((i, i + 1), -1.0)]);
    let ((rows, columns), values) = entries.filter(|((_, j), _)| *j < n).unzip();
    let (format, semiring) = (Format::csr(), Semiring::PlusTimes);
    Ok(Tensor::from_coordinates(cluster, &[n, n], vec![rows, columns], values, &format, &semiring)?)
}

pub(crate) fn run(cluster: &Cluster, arguments: &[String], out: &mut dyn Write) -> Result {
    let a = match arguments.first() {
        Some(path) => Tensor::read(cluster, path)?,
        None => laplacian(cluster, 100)?,
    };
    let b = cluster.eval(&"b(i) = A(i,j)".parse()?, &[("A", &a)])?;
    let (x, iterations) = solve(cluster, &a, &b)?;
    let error: f64 =
        cluster.eval::<f64>(&"e = max(i, abs(x(i) - 1))".parse()?, &[("x", &x)])?.gather()?;
    Ok(writeln!(out, "iterations: {iterations}\nlargest error: {error:.1e}")?)
}

fn main() -> std::process::ExitCode {
    support::main_on_ranks(run)
}
