//! Semiring contractions over sparse and dense tensors, compiled to native code at run time.

mod error;
pub mod expr;
#[cfg(feature = "io")]
pub mod io;
pub mod limits;
pub mod reference;
pub mod semiring;
pub mod tensor;

pub use error::{Error, Result};
pub use expr::{Expr, Index, Statement, constant, scalar, tensor, when};
pub use semiring::{Element, Semiring};
pub use tensor::{DenseOutput, Format, Operand, Output, Tensor, TensorView};
pub use {ndarray, num_complex, sprs};
