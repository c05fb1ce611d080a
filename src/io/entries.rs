//! A tensor's entries, as the writers of text see them.

use super::Value;
use super::error::Result;
use crate::tensor::Tensor;
use crate::tensor::format::LevelKind;

/// Whether every cell is an entry, in whatever order.
pub(super) fn is_dense<T: Value>(tensor: &Tensor<T>) -> bool {
    let levels = tensor.format().levels(tensor.order());
    levels.is_ok_and(|levels| levels.iter().all(|&(_, kind)| kind == LevelKind::Dense))
}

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
