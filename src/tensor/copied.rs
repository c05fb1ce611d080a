//! Operands that no level can borrow, whose views own a sorted copy.

use super::Tensor;
use super::format::Format;
use super::view::View;
use crate::Result;
use crate::semiring::Element;
use std::sync::Arc;

/// A view of loose entries, by row and column. Duplicates are added, as the operand's crate adds them.
pub(super) fn sorted_copy<'a, T: Element>(
    shape: [usize; 2],
    coordinates: [Vec<usize>; 2],
    values: Vec<T>,
    format: &Format,
) -> Result<View<'a>> {
    let copy = Tensor::from_coordinates(&shape, coordinates.into(), values, format)?.storage;
    // SAFETY: the storage stays in place and unchanged while the view holds its `Arc`. It has no custom
    // level, so once `stored` is cleared, no reference to it can be copied out of the view.
    let view = unsafe { &*Arc::as_ptr(&copy) }.view();
    Ok(View { stored: None, copy: Some(copy), ..view })
}
