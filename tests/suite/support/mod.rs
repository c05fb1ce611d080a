//! What the test modules share: seeded choices, plain data, and the ways to hold it as an operand.

pub mod choices;
pub mod data;
pub mod engines;
pub mod guarded;
pub mod holder;

pub use choices::{Choices, Random, check};
pub use data::{Data, Levels};
pub use engines::{OLDEST_CPU, cpus, engine, engine_for, plain_engine};
pub use guarded::Arena;
pub use holder::Holder;

use einstream::{Format, Operand, Output, Statement};
use std::fmt::Debug;

pub type Bindings<'a> = [(&'a str, &'a dyn Operand)];

pub fn format(text: &str) -> Format {
    text.parse().unwrap()
}

#[track_caller]
pub fn parse(text: &str) -> Statement {
    text.parse().unwrap()
}

/// The bindings that a statement's text names.
pub fn used<'a>(text: &str, all: &Bindings<'a>) -> Vec<(&'a str, &'a dyn Operand)> {
    all.iter().copied().filter(|(name, _)| text.contains(&format!("{name}("))).collect()
}

/// The result, which must be the same on one thread and on eight.
#[track_caller]
pub fn evaluate<R: Output + Debug + PartialEq>(statement: &Statement, bindings: &Bindings) -> R {
    let result: R = engine().eval(statement, bindings).unwrap();
    let threaded: R = engine_for(None, 8).eval(statement, bindings).unwrap();
    assert_eq!(threaded, result, "`{statement}` differs on eight threads");
    result
}

#[track_caller]
pub fn eval<R: Output + Debug + PartialEq>(text: &str, bindings: &Bindings) -> R {
    evaluate(&parse(text), bindings)
}
