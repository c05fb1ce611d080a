//! The sizes past which a call is refused with [`Error::Limit`].
//!
//! A later release may raise them.

use crate::{Error, Result};

/// Bytes in the text of one expression.
pub const TEXT_BYTES: usize = 1 << 20;
/// Depth of nested parentheses, functions, sums, signs and divisions.
pub const NESTING: usize = 64;
/// Tensor uses, constants and comparisons in one expression.
pub const FACTORS: usize = 16_384;
/// Statements in one program.
pub const STATEMENTS: usize = 4096;
/// Distinct indices in one expression.
pub const INDICES: usize = 16_384;
/// Modes of one tensor, a temporary included.
pub const ORDER: usize = 32;
/// Loops in one kernel.
pub const LOOPS: usize = 128;
/// Uses of sparse tensors in one kernel. Only a fused statement can pass it.
pub const SPARSE_USES: usize = 64;
/// The largest extent of an index.
pub const EXTENT: usize = 1 << 62;
/// The largest constant that multiplies an index in a comparison of indices. In a subscript, a larger one
/// multiplies as an `i64` does, and may wrap.
pub const COEFFICIENT: usize = 1 << 40;
/// Operations in one function of the scalar language.
pub const FORMULA_OPERATIONS: usize = 4096;

#[inline]
pub(crate) fn check_order(order: usize) -> Result<()> {
    if order > ORDER {
        return Err(Error::Limit { what: "the order of a tensor", limit: ORDER });
    }
    Ok(())
}
