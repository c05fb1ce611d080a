//! A tensor over a user's own slices.

use super::check::checked_view;
use super::format::Format;
use super::level::BorrowedLevel;
use super::operand::Viewed;
use super::view::View;
use crate::Result;
use crate::semiring::Element;
use std::fmt;

/// A [`Tensor`](super::Tensor) whose arrays are borrowed. They are checked once, and never copied.
///
/// ```
/// use einstream::{TensorView, tensor::BorrowedLevel};
///
/// let (offsets, columns, values) = ([0_u32, 1, 3], [2_u16, 0, 1], [5.0, 6.0, 7.0]);
/// let levels = [BorrowedLevel::dense(0, 2), BorrowedLevel::compressed(1, 3, &offsets, &columns)];
/// let matrix = TensorView::from_levels(levels, &values)?;
/// assert_eq!(matrix.shape(), [2, 3]);
/// # Ok::<(), einstream::Error>(())
/// ```
#[derive(Clone)]
pub struct TensorView<'a, T> {
    view: View<'a>,
    values: &'a [T],
}

impl<'a, T: Element> TensorView<'a, T> {
    /// As [`Tensor::from_levels`](super::Tensor::from_levels).
    pub fn from_levels(
        levels: impl IntoIterator<Item = BorrowedLevel<'a>>,
        values: &'a [T],
    ) -> Result<Self> {
        let levels: Vec<_> = levels.into_iter().take(crate::limits::ORDER + 1).collect();
        Ok(Self { view: checked_view(&levels, values)?, values })
    }

    pub(super) fn of(view: View<'a>, values: &'a [T]) -> Self {
        Self { view, values }
    }

    /// A dense tensor whose values are in row-major order.
    pub fn from_dense(shape: &[usize], values: &'a [T]) -> Result<Self> {
        let levels = shape.iter().enumerate();
        Self::from_levels(levels.map(|(mode, &extent)| BorrowedLevel::dense(mode, extent)), values)
    }

    /// The extent of each mode.
    pub fn shape(&self) -> Vec<usize> {
        self.view.shape().into_vec()
    }

    /// The number of modes.
    pub fn order(&self) -> usize {
        self.view.order()
    }

    /// The number of stored entries.
    pub fn nnz(&self) -> usize {
        self.view.entries()
    }

    /// As [`Tensor::format`](super::Tensor::format).
    pub fn format(&self) -> Format {
        Format::describing(&self.view.kinds())
    }

    /// The values, in storage order. For a view [with strides](Self::from_strides), the whole slice.
    pub fn values(&self) -> &'a [T] {
        self.values
    }
}

impl<T: Element> Viewed for TensorView<'_, T> {
    #[inline]
    fn view(&self) -> Result<View<'_>> {
        Ok(self.view.shortened().clone())
    }
}

impl<T: Element> fmt::Debug for TensorView<'_, T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let mut fields = out.debug_struct("TensorView");
        fields.field("shape", &self.shape()).field("format", &self.format());
        fields.field("nnz", &self.nnz()).finish()
    }
}
