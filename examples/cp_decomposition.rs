//! Fits `X(i,j,k) ≈ A(i,r) * B(j,r) * C(k,r)` to a sparse tensor with no negative entry, by
//! multiplicative updates.
//!
//! `cargo run --features io --example cp_decomposition -- [TENSOR [RANK [SWEEPS]]]`
//!
//! No statement makes the dense model: the planner turns its sums into small Gram matrices.

mod support;

use einstream::{Engine, Format, Operand, Program, Statement, Tensor, ndarray::Array2};
use std::io::Write;
use support::Result;

const SWEEP: &str = "
    A2(i,r) = A(i,r) * sum(j, k, X(i,j,k) * B(j,r) * C(k,r))
            / (1e-12 + sum(j, k, s, A(i,s) * B(j,s) * C(k,s) * B(j,r) * C(k,r)));
    B2(j,r) = B(j,r) * sum(i, k, X(i,j,k) * A2(i,r) * C(k,r))
            / (1e-12 + sum(i, k, s, A2(i,s) * B(j,s) * C(k,s) * A2(i,r) * C(k,r)));
    C2(k,r) = C(k,r) * sum(i, j, X(i,j,k) * A2(i,r) * B2(j,r))
            / (1e-12 + sum(i, j, s, A2(i,s) * B2(j,s) * C(k,s) * A2(i,r) * B2(j,r)))";

const ERROR: &str = "total = X(i,j,k)^2;
                     squared = total - 2 * X(i,j,k) * A(i,r) * B(j,r) * C(k,r)
                             + A(i,r) * B(j,r) * C(k,r) * A(i,s) * B(j,s) * C(k,s);
                     error = sqrt(abs(squared / total))";

/// Two blocks, so its rank is 2.
const BLOCKS: &str = "X(i,j,k) = [i < 4 && j < 5 && k < 3] + [i >= 4 && j >= 3 && k >= 6]";

fn operands<'a>(x: &'a Tensor<f64>, f: &'a [Array2<f64>; 3]) -> [(&'a str, &'a dyn Operand); 4] {
    [("X", x), ("A", &f[0]), ("B", &f[1]), ("C", &f[2])]
}

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> Result {
    let engine = Engine::new()?;
    let x: Tensor<f64> = match arguments.first() {
        Some(path) => einstream::io::read(path)?,
        None => {
            let blocks = BLOCKS.parse::<Statement>()?.with_format(Format::csf());
            engine.eval(&blocks.with_shape(&[8, 9, 10]), &[])?
        }
    };
    let shape: [usize; 3] = x.shape().try_into().map_err(|_| "the tensor must have order 3")?;
    let rank = support::number_or(arguments.get(1), 2)?;
    let scattered = |(row, r): (usize, usize)| 1.1 + ((row * rank + r) as f64).powi(2).sin();
    let mut factors = shape.map(|rows| Array2::from_shape_fn((rows, rank), scattered));

    let sweep = SWEEP.parse::<Program>()?.with_results(["A2", "B2", "C2"]);
    for _ in 0..support::number_or(arguments.get(2), 50_usize)? {
        let mut new = engine.run::<f64>(&sweep, &operands(&x, &factors))?;
        factors = [new.take("A2")?, new.take("B2")?, new.take("C2")?];
    }
    let error: f64 = engine.run::<f64>(&ERROR.parse()?, &operands(&x, &factors))?.take("error")?;
    Ok(writeln!(out, "relative error: {error:.6}")?)
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
