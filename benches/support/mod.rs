//! What the benchmarks share: seeded inputs, the plain loops that they race, and a clock.

#![allow(dead_code, reason = "each benchmark uses a part")]

pub mod inputs;
pub mod loops;
pub mod timing;

use einstream::{Engine, Operand, Statement};

pub type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;
pub type Bindings<'a> = &'a [(&'a str, &'a dyn Operand)];

pub const SPMV: &str = "y(i) = A(i,j) * x(j)";
pub const SPMM: &str = "Y(i,k) = A(i,j) * X(j,k)";
pub const SDDMM: &str = "C(i,j) = A(i,j) * U(i,k) * W(j,k)";
pub const MMUL1: &str = "C(i,k) = A(i,j) * A(j,k)";
pub const MMUL2: &str = "C(i,j) = A(i,k) * A(j,k)";
pub const TTV: &str = "R(i,j) = T(i,j,k) * v(k)";
pub const TTM: &str = "R(i,j,r) = T(i,j,k) * M(k,r)";
pub const MTTKRP: &str = "R(i,r) = T(i,j,k) * B(j,r) * C(k,r)";
pub const INNER3: &str = "s = T(i,j,k) * U(i,j,k)";

pub fn engine(threads: usize) -> Engine {
    Engine::builder().threads(threads).build().unwrap()
}

pub fn parse(text: &str) -> Statement {
    text.parse().unwrap()
}

pub fn parse_as(text: &str, format: &str) -> Statement {
    parse(text).with_format(format.parse().unwrap())
}

/// What follows `--` in `cargo bench --bench NAME -- ARGUMENT`. Cargo adds a flag of its own.
pub fn argument() -> Option<String> {
    std::env::args().skip(1).find(|argument| !argument.starts_with("--"))
}

/// Whether the argument, if there is one, is part of this name.
pub fn is_selected(name: &str) -> bool {
    argument().is_none_or(|filter| name.contains(&filter))
}
