//! Semiring contractions over sparse and dense tensors, compiled to native code at run time.

mod engine;
mod error;
pub mod expr;
#[cfg(feature = "io")]
pub mod io;
pub mod limits;
mod lower;
mod plan;
pub mod reference;
mod runtime;
pub mod semiring;
mod stream;
pub mod tensor;

pub use engine::{Engine, EngineBuilder, Explanation, Kernel, Statistics, einsum};
pub use error::{Error, Result};
pub use expr::{Expr, Index, Statement, constant, scalar, tensor, when};
pub use semiring::{Element, Semiring};
pub use tensor::{DenseOutput, Format, Operand, Output, Tensor, TensorView};
pub use {llvm_codegen as codegen, ndarray, num_complex, sprs};
