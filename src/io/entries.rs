//! A walk over a tensor's entries that can fail, for the writers of text.

use super::Value;
use super::error::Result;
use crate::tensor::Tensor;

/// Visits the stored entries until one fails.
pub(super) fn try_for_each<T: Value>(
    tensor: &Tensor<T>,
    mut visit: impl FnMut(&[usize], T) -> Result<()>,
) -> Result<()> {
    let mut result = Ok(());
    tensor.for_each(|coordinates, value| {
        if result.is_ok() {
            result = visit(coordinates, value);
        }
    });
    result
}
