//! Semirings as data, and the scalar language that their operations are written in.
//!
//! Choose a built-in [`Semiring`], or define one with a [`SemiringBuilder`] from closures over
//! [`Sym`]. The same language defines a [`Function`] and an [`Implicit`](crate::tensor::Implicit)
//! operand.

pub(crate) mod algebra;
mod builder;
mod builtin;
mod choice;
mod complex;
mod double_word;
pub(crate) mod element;
pub(crate) mod extremum;
pub(crate) mod formula;
mod function;
mod functions;
mod interpret;
mod laws;
mod literal;
mod promotion;
mod record;
mod relation;
pub(crate) mod scaled;
mod shipped;
mod sym;
pub(crate) mod symbolic;
#[cfg(test)]
mod tests;
pub(crate) mod wide;

pub use builder::SemiringBuilder;
pub use choice::{CustomSemiring, Semiring};
pub use complex::SymComplex;
pub use element::{Element, Scalar};
pub use function::{CustomFunction, Function, FunctionBody};
pub(crate) use literal::Literal;
pub(crate) use relation::Relation;
pub use shipped::{dual_numbers, matrices_2x2, shortest_path};
pub use sym::{Bitwise, Float, Integer, Numeric, Sym};
pub use symbolic::{Symbolic, lift};
