//! What users of release 6bfb85b wrote. It relies on documented behaviour alone, and so on no
//! message, plan or generated code, and on no crate but einstream.

mod codegen;
mod commands;
mod engine;
mod expressions;
mod files;
mod package;
mod semirings;
mod tensors;

use einstream::sprs::CsMat;
use einstream::{Engine, Operand, Output, Statement};

const X: [f64; 3] = [1.0, 10.0, 100.0];

/// ```text
/// 1 2 .
/// . . 3
/// 4 . 5
/// ```
fn matrix() -> CsMat<f64> {
    CsMat::new((3, 3), vec![0, 2, 3, 5], vec![0, 1, 2, 0, 2], vec![1.0, 2.0, 3.0, 4.0, 5.0])
}

fn parse(text: &str) -> Statement {
    text.parse().unwrap()
}

#[track_caller]
fn eval<R: Output>(statement: &Statement, operands: &[(&str, &dyn Operand)]) -> R {
    Engine::new().unwrap().eval(statement, operands).unwrap()
}

#[track_caller]
fn assert_near(found: &[f64], expected: &[f64], case: &str) {
    let is_near = |(a, b): (&f64, &f64)| a == b || (a / b - 1.0).abs() < 1e-12;
    let agrees = found.len() == expected.len() && found.iter().zip(expected).all(is_near);
    assert!(agrees, "{case}: {found:?}, not {expected:?}");
}
