//! How time grows with size, on one thread, for expressions that a poor plan makes quadratic.
//!
//! Ten times the rows should take about ten times as long, and somewhat more as data leaves the
//! cache; a quadratic plan takes a hundred. Run with `cargo bench --bench scaling [-- FILTER]`.

mod support;

use einstream::Output;
use einstream::ndarray::Array1;
use support::inputs::{Matrix, Random, star};
use support::timing::{show, steady_seconds};
use support::{Bindings, engine, is_selected, parse};

const ROWS: [usize; 3] = [20_000, 63_000, 200_000];

type Graph = (&'static str, fn(usize) -> Matrix);

const STAR: Graph = ("star", star);
const UNIFORM: Graph = ("uniform", |rows| Random::default().graph(rows, 8));

/// Prints a row of the table. `expected` takes the matrix `A` and the vector `x`.
fn grow<R: Output + PartialEq>(
    (graph, generate): Graph,
    text: &str,
    expected: impl Fn(&Matrix, &Array1<f64>) -> R,
) {
    let name = format!("{graph:8} {text}");
    if !is_selected(&name) {
        return;
    }
    let (engine, statement) = (engine(1), parse(text));
    let times = ROWS.map(|rows| {
        let (a, x) = (generate(rows), Random::default().vector(rows));
        let bindings: Bindings = &[("A", &a), ("x", &x)];
        let bindings = &bindings[..statement.operand_names().unwrap().len()];
        let eval = || engine.eval::<R>(&statement, bindings).unwrap();
        assert!(eval() == expected(&a, &x), "{name}: wrong with {rows} rows");
        steady_seconds(eval)
    });
    let growth = times[2] / times[0];
    let exponent = growth.log(ROWS[2] as f64 / ROWS[0] as f64);
    println!("{name:45} {} {growth:6.1}x {exponent:9.2}", times.map(show).join(" "));
}

fn main() {
    let sizes = ROWS.map(|rows| format!("{rows:10}")).join(" ");
    println!("{:45} {sizes}  growth  exponent", "graph    expression, and its time by rows");

    // sprs would build the star's dense square, so these two are checked against closed forms.
    // Two of a triangle's three corners must be the hub.
    grow(STAR, "n = A(i,j) * A(j,k) * A(i,k)", |a, _| (3 * a.rows() - 2) as f64);
    grow(STAR, "C(i,k) = A(i,j) * A(j,k) * A(i,k)", |a, _| {
        let mut masked = a.clone();
        masked.set(0, 0, a.rows() as f64);
        masked
    });
    grow(STAR, "y(i) = A(i,j) * A(j,k) * x(k)", |a, x| a * &(a * x));
    grow(STAR, "s = A(i,j) * A(j,k)", |a, _| (a * &(a * &Array1::<f64>::ones(a.cols()))).sum());

    grow(UNIFORM, "C(i,j) = A(i,k) * A(j,k)", |a, _| a * &a.transpose_view());
    grow(UNIFORM, "C(i,j) = A(k,i) * A(k,j)", |a, _| &a.transpose_view().to_csr() * a);
    grow(UNIFORM, "C(i,j) = A(i,j) + A(j,i)", |a, _| a + &a.transpose_view().to_csr());
}
