//! Solves `A x = b` by conjugate gradients, with four kernels that are compiled once.
//!
//! `cargo run --features io --example conjugate_gradients -- [MATRIX]`
//!
//! The matrix must be symmetric and positive definite. `b` is chosen so that `x` is all ones.

mod support;

use einstream::{Engine, Format, Tensor};
use std::io::Write;
use support::Result;

fn solve(engine: &Engine, a: &Tensor<f64>, b: &[f64]) -> Result<(Vec<f64>, usize)> {
    let mut multiply =
        engine.compile::<Vec<f64>>(&"q(i) = A(i,j) * p(j)".parse()?, &[("A", a), ("p", &b)])?;
    let mut dot = engine.compile::<f64>(&"s = u(i) * v(i)".parse()?, &[("u", &b), ("v", &b)])?;
    let mut add =
        engine.compile::<Vec<f64>>(&"y(i) += s * v(i)".parse()?, &[("s", &1.0), ("v", &b)])?;
    let mut turn = engine.compile::<Vec<f64>>(
        &"next(i) = r(i) + beta * p(i)".parse()?,
        &[("r", &b), ("beta", &1.0), ("p", &b)],
    )?;

    let (mut x, mut r, mut p, mut q) = (vec![0.0; b.len()], b.to_vec(), b.to_vec(), b.to_vec());
    let mut squared = dot.run(&[&r, &r])?;
    let tolerance = 1e-20 * squared;
    for iterations in 0..=100 * b.len() {
        if squared <= tolerance {
            return Ok((x, iterations));
        }
        multiply.run_into(&[a, &p], &mut q)?;
        let step = squared / dot.run(&[&p, &q])?;
        add.run_into(&[&step, &p], &mut x)?;
        add.run_into(&[&-step, &q], &mut r)?;

        let previous = std::mem::replace(&mut squared, dot.run(&[&r, &r])?);
        turn.run_into(&[&r, &(squared / previous), &p], &mut q)?;
        std::mem::swap(&mut p, &mut q);
    }
    Err("no convergence: the matrix is ill-conditioned, or not symmetric positive definite".into())
}

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> Result {
    let engine = Engine::new()?;
    let a: Tensor<f64> = match arguments.first() {
        Some(path) => einstream::io::read(path)?,
        None => {
            let laplacian: einstream::Statement =
                "A(i,j) = 2 * [i == j] - [i == j + 1] - [j == i + 1]".parse()?;
            engine.eval(&laplacian.with_shape(&[100, 100]).with_format(Format::csr()), &[])?
        }
    };
    let b: Vec<f64> = engine.eval(&"b(i) = A(i,j)".parse()?, &[("A", &a)])?;
    let (x, iterations) = solve(&engine, &a, &b)?;
    let error: f64 = engine.eval(&"e = max(i, abs(x(i) - 1))".parse()?, &[("x", &x)])?;
    Ok(writeln!(out, "iterations: {iterations}\nlargest error: {error:.1e}")?)
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
