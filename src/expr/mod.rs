//! Named-index expressions: the builder, the parsers, their checks and the canonical shape.
//!
//! A [`Statement`] is parsed from text, read from NumPy subscripts, or built from [`tensor`]s:
//!
//! ```
//! use einstream::{Index, Statement, tensor};
//!
//! let [i, j, k] = ["i", "j", "k"].map(Index::new);
//! let built = (tensor("A", [&i, &j]) * tensor("B", [&j, &k])).sum(&j).output([&i, &k]);
//! assert_eq!(built, "C(i,k) = A(i,j) * B(j,k)".parse::<Statement>()?);
//! # Ok::<(), einstream::Error>(())
//! ```

mod builder;
pub(crate) mod checked;
mod condition;
mod display;
mod einsum;
mod implicit_sum;
mod index;
mod lexer;
mod numbering;
mod parse_condition;
mod parser;
pub(crate) mod shape;
mod statement;
#[cfg(test)]
mod tests;
mod tree;

pub use builder::{Expr, constant, scalar, tensor};
pub use condition::{Condition, when};
pub use index::{Index, IndexSum};
pub use statement::{Statement, TensorUse};
