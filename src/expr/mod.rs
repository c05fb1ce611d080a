//! Named-index expressions, and the types that you meet in building or inspecting one.
//!
//! A [`Statement`](crate::Statement) is parsed from text, read from NumPy subscripts, or built from
//! [`tensor`](crate::tensor())s:
//!
//! ```
//! use einstream::{Index, Statement, tensor};
//!
//! let [i, j, k] = ["i", "j", "k"].map(Index::new);
//! let built = (tensor("A", [&i, &j]) * tensor("B", [&j, &k])).sum(&j).output([&i, &k]);
//! assert_eq!(built, "C(i,k) = A(i,j) * B(j,k)".parse::<Statement>()?);
//! # Ok::<(), einstream::Error>(())
//! ```

pub(crate) mod binding;
pub(crate) mod builder;
pub(crate) mod checked;
pub(crate) mod condition;
#[cfg(feature = "mpi")]
pub(crate) mod derived;
mod display;
mod einsum;
mod filler;
mod implicit_sum;
pub(crate) mod index;
mod lexer;
pub(crate) mod linear;
mod natural_type;
mod numbering;
mod parse_call;
mod parse_condition;
mod parser;
mod path;
pub(crate) mod program;
mod reductions;
pub(crate) mod shape;
pub(crate) mod slots;
pub(crate) mod statement;
pub(crate) mod steps;
mod subscripts;
#[cfg(test)]
mod tests;
mod tree;
pub(crate) mod typed;
mod typing;
mod uses;
#[cfg(feature = "serde")]
mod with_serde;

pub use condition::{Comparand, Condition};
pub use index::IndexSum;
pub use uses::{Role, TensorUse};
