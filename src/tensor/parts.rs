//! Lending a tensor's arrays, and handing them over.

use super::Tensor;
use super::buffer::Buffer;
use super::build::default_algebra;
use super::format::Format;
use super::level::{BorrowedLevel, Level};
use super::output::Output;
use super::storage::{Arrays, Storage};
use crate::Result;
use crate::semiring::algebra::Algebra;
use crate::semiring::{Element, Semiring};
use std::sync::Arc;

impl<T: Element> Tensor<T> {
    /// The levels, outermost first. With the [`values`](Self::values), they are the whole tensor.
    ///
    /// ```
    /// use einstream::{Format, Tensor, sprs::CsMat};
    ///
    /// let matrix = Tensor::<f64>::from_operand(&CsMat::<f64>::eye(2), &Format::csr())?;
    /// let columns = matrix.levels()[1];
    /// assert_eq!(*columns.offsets::<u32>()?, [0, 1, 2]);
    /// assert_eq!(*columns.coordinates::<u32>()?, [0, 1]);
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn levels(&self) -> Vec<BorrowedLevel<'_>> {
        self.storage.levels.iter().map(|level| level.borrow(level.largest())).collect()
    }

    /// Takes the tensor apart, into the arguments of [`Self::from_levels`].
    ///
    /// Nothing is allocated for the arrays unless a clone shares them.
    pub fn into_levels(self) -> Result<(Vec<Level>, Vec<T>)> {
        let Storage { levels, values, .. } = self.into_storage()?;
        // SAFETY: the storage has the layout of `T`.
        Ok((levels.into_iter().map(Level::checked).collect(), unsafe { values.into_vec() }))
    }

    /// As [`Self::to`], but the result takes over each array that it can use as it is.
    ///
    /// It can if its type has this format, and no other tensor shares the array. Offsets and
    /// coordinates must also have the width of its index types.
    ///
    /// ```
    /// use einstream::{Format, Tensor, sprs::CsMatI};
    ///
    /// let matrix = Tensor::from_coordinates(&[2, 2], vec![vec![1], vec![0]], vec![7], &Format::csr())?;
    /// let matrix: CsMatI<i32, u32> = matrix.into_output()?;
    /// assert_eq!(matrix.get(1, 0), Some(&7));
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn into_output<O: Output<Element = T>>(self) -> Result<O> {
        self.hand_over(default_algebra(T::LAYOUT))
    }

    /// As [`Self::into_output`], with the semiring's zero.
    pub fn into_output_over<O: Output<Element = T>>(self, semiring: &Semiring) -> Result<O> {
        self.hand_over(Ok(semiring.algebra(T::LAYOUT)?))
    }

    pub(super) fn hand_over<O: Output<Element = T>>(
        self,
        algebra: Result<Arc<Algebra>>,
    ) -> Result<O> {
        if !self.has_format(&format_for::<O>(self.order(), self.format())?) {
            return self.export(algebra);
        }
        O::from_storage(self.into_storage()?)
    }

    fn into_storage(self) -> Result<Storage> {
        Arc::try_unwrap(self.storage).or_else(|shared| shared.try_clone())
    }
}

/// The format in which `O` holds a tensor of this order: the preferred one, if it can.
pub(crate) fn format_for<O: Output>(order: usize, preferred: Format) -> Result<Format> {
    let request = O::request(order, Some(&preferred)).or_else(|_| O::request(order, None))?;
    Ok(request.format.unwrap_or(preferred))
}

impl Arrays {
    /// The offsets and coordinates of a compressed level, copied if another tensor shares them.
    pub(super) fn into_compressed(self) -> Result<Option<[Buffer; 2]>> {
        Ok(match self {
            Self::Compressed { offsets, coordinates } => Some([offsets, coordinates]),
            Self::Shared(both) => Some(match Arc::try_unwrap(both) {
                Ok(both) => both,
                Err(both) => [both[0].try_clone()?, both[1].try_clone()?],
            }),
            Self::Dense | Self::Coordinate { .. } | Self::Custom { .. } => None,
        })
    }
}
