//! Data that comes from, or goes to, other code: a tensor's own arrays, and other crates' types.

#[expect(dead_code, reason = "only its level is used")]
#[path = "../../examples/banded_level.rs"]
mod banded_level;

mod coming_from;
mod entries;
mod parts;
mod strides;
mod with_faer;
mod with_nalgebra;
mod with_petgraph;
mod with_serde;

use einstream::tensor::Level;
use einstream::{Engine, Format, Operand, Output, Statement, Tensor};
use std::fmt::{Debug, Display};

const MATRIX_FORMATS: [&str; 9] =
    ["csr", "csc", "dcsr", "cc:1,0", "cd", "coo", "coo:1,0", "dense", "dense:1,0"];

fn format(text: &str) -> Format {
    text.parse().unwrap()
}

fn parse(text: &str) -> Statement {
    text.parse().unwrap()
}

#[track_caller]
fn eval<R: Output>(text: &str, operands: &[(&str, &dyn Operand)]) -> R {
    Engine::new().unwrap().eval(&parse(text), operands).unwrap()
}

/// ```text
/// 1 . 2 .
/// . . . .
/// . 3 . 4
/// ```
fn sample(layout: &str) -> Tensor<f64> {
    let coordinates = vec![vec![0_u32, 0, 2, 2], vec![0, 2, 1, 3]];
    Tensor::from_coordinates(&[3, 4], coordinates, vec![1.0, 2.0, 3.0, 4.0], &format(layout))
        .unwrap()
}

/// A tridiagonal matrix of 3×3 in a custom level.
fn banded() -> Tensor<i32> {
    let band = banded_level::Band { below: 1, above: 1 };
    Tensor::from_levels([Level::dense(0, 3), Level::custom(1, 3, band)], (0..9).collect()).unwrap()
}

/// Checks that an operand has the values of `sample`, in plans that add, merge and convert its rows.
#[track_caller]
fn assert_is_sample(a: &dyn Operand) {
    let y: Vec<f64> = einstream::einsum("ij,j->i", &[a, &[1.0, 10.0, 100.0, 1000.0]]).unwrap();
    assert_eq!(y, [201.0, 0.0, 4030.0]);
    assert_eq!(eval::<f64>("s = A(i,j) * B(i,j)", &[("A", a), ("B", &sample("csr"))]), 30.0);
    let doubled: Tensor<f64> = eval("C(i,j) = 2 * A(i,j)", &[("A", a)]);
    assert_eq!(doubled.get(&[2, 1]), Some(6.0));
    assert_eq!(Tensor::from_operand(a, &Format::dense()), Ok(sample("dense")));
}

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T, impl Display>, cause: &str) {
    let message = result.map_err(|error| error.to_string()).unwrap_err();
    assert!(message.contains(cause), "{message}");
}
