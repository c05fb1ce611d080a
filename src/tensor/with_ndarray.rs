//! ndarray's arrays as operands and results. Levels follow the axes, whatever the strides are.

use super::buffer::Buffer;
use super::format::Format;
use super::operand::{Viewed, ViewedMut};
use super::output::{Output, Request, not_as_requested};
use super::storage::Storage;
use super::strided::strided;
use super::view::View;
use crate::semiring::Element;
use crate::{Error, Result};
use ndarray::{Array, ArrayBase, Data, DataMut, Dimension};

impl<T: Element, S: Data<Elem = T>, D: Dimension> Viewed for ArrayBase<S, D> {
    #[inline(always)]
    fn view(&self) -> Result<View<'_>> {
        strided(self.as_ptr(), self.shape(), self.strides())
    }
}

impl<T: Element, S: DataMut<Elem = T>, D: Dimension> ViewedMut for ArrayBase<S, D> {
    #[inline(always)]
    fn view_mut(&mut self) -> Result<View<'_>> {
        // This unshares the array, which may change its strides, so it comes first.
        let first = self.as_mut_ptr();
        strided(first, self.shape(), self.strides())
    }
}

impl<T: Element, D: Dimension> Output for Array<T, D> {
    type Element = T;

    #[inline]
    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        Request::dense("this `Array`", D::NDIM, order, stated)
    }

    #[inline]
    fn from_storage(mut storage: Storage) -> Result<Self> {
        let values = storage.take_values();
        Self::from_values(&storage, values)
    }

    #[inline]
    fn from_values(storage: &Storage, values: Buffer) -> Result<Self> {
        let order = storage.levels.len();
        if D::NDIM.is_some_and(|own| own != order) {
            return Err(not_as_requested());
        }
        let (mut extents, mut depth_of_mode) = (D::zeros(order), D::zeros(order));
        for (depth, level) in storage.levels.iter().enumerate() {
            (extents[depth], depth_of_mode[level.mode]) = (level.extent, depth);
        }
        let array =
            Array::from_shape_vec(extents, storage.dense_values(values)?).map_err(|_| {
                Error::InvalidArgument(
                    "the shape is too large for ndarray; ask for a `Tensor`".into(),
                )
            })?;
        Ok(if depth_of_mode.slice().is_sorted() {
            array
        } else {
            array.permuted_axes(depth_of_mode)
        })
    }
}
