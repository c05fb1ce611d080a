//! One layer of a graph attention network: each vertex takes a softmax-weighted mean of itself and
//! its neighbours.
//!
//! `cargo run --features io --example graph_attention -- [GRAPH]`

mod support;

use einstream::ndarray::{Array1, Array2, array};
use einstream::{Engine, Tensor};
use std::io::Write;
use support::Result;

const LAYER: &str = "N(i,j) = [A(i,j) || i == j];
                     Z(i,f) = H(i,g) * W(g,f);
                     s(i)   = Z(i,f) * a(f);
                     t(j)   = Z(j,f) * b(f);
                     L(i,j) = N(i,j) * max(s(i) + t(j), 0.2 * (s(i) + t(j)));
                     m(i)   = max(j, L(i,j) where N(i,j));
                     E(i,j) = N(i,j) * exp(L(i,j) - m(i));
                     Y(i,f) = E(i,j) * Z(j,f) / sum(k, E(i,k))";

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> Result {
    let edges = support::graph(arguments.first())?;
    let h = Array2::from_shape_fn((edges.shape()[0], 3), |(i, g)| ((3 * i + g) as f64).sin());
    let w = array![[1.0, -0.5], [0.5, 1.0], [-1.0, 0.25]];
    let (a, b) = (array![0.5, -1.0], array![1.0, 0.75]);

    let y: Array2<f64> = Engine::new()?
        .run::<f64>(&LAYER.parse()?, &[("A", &edges), ("H", &h), ("W", &w), ("a", &a), ("b", &b)])?
        .take("Y")?;

    support::check(&y, &plain_layer(&edges, &h.dot(&w), &a, &b))?;
    for (vertex, features) in (1..).zip(y.rows()) {
        writeln!(out, "{vertex} {features:.4}")?;
    }
    Ok(())
}

/// The same layer by a loop over the edges, to check against.
fn plain_layer(
    edges: &Tensor<f64>,
    z: &Array2<f64>,
    a: &Array1<f64>,
    b: &Array1<f64>,
) -> Array2<f64> {
    let (mut sums, mut totals) = (Array2::zeros(z.dim()), Array2::<f64>::zeros((z.nrows(), 1)));
    let others = edges.iter().map(|(at, _)| (at[0], at[1])).filter(|(i, j)| i != j);
    for (i, j) in others.chain((0..z.nrows()).map(|i| (i, i))) {
        let score = z.row(i).dot(a) + z.row(j).dot(b);
        let weight = score.max(0.2 * score).exp();
        sums.row_mut(i).scaled_add(weight, &z.row(j));
        totals[[i, 0]] += weight;
    }
    sums / totals
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
