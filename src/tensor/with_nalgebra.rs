//! nalgebra's matrices, vectors and views as operands and results.
//!
//! A type with one column or one row is a vector. As with ndarray, we trust that a shape and its strides
//! stay inside their memory, which the unsafe trait `RawStorage` promises.

use super::format::Format;
use super::operand::{Viewed, ViewedMut};
use super::output::{Output, Request};
use super::storage::Storage;
use super::strided::{strided, writable};
use super::view::View;
use crate::semiring::Element;
use crate::{Error, Result};
use nalgebra::{ArrayStorage, Dim, Matrix, RawStorage, RawStorageMut, SMatrix, VecStorage};

/// The axis of a type that is a vector.
#[inline(always)]
fn vector_axis<R: Dim, C: Dim>() -> Option<usize> {
    [C::try_to_usize(), R::try_to_usize()].iter().position(|&other| other == Some(1))
}

#[inline(always)]
fn view_from<'a, T: Element, R: Dim, C: Dim, S: RawStorage<T, R, C>>(
    first: *const T,
    matrix: &Matrix<T, R, C, S>,
) -> Result<View<'a>> {
    let (shape, strides) = (<[_; 2]>::from(matrix.shape()), <[_; 2]>::from(matrix.strides()));
    let axes = vector_axis::<R, C>().map_or(0..2, |axis| axis..axis + 1);
    strided(first, &shape[axes.clone()], &strides.map(|stride| stride as isize)[axes])
}

impl<T: Element, R: Dim, C: Dim, S: RawStorage<T, R, C>> Viewed for Matrix<T, R, C, S> {
    #[inline(always)]
    fn view(&self) -> Result<View<'_>> {
        view_from(self.as_ptr(), self)
    }
}

impl<T: Element, R: Dim, C: Dim, S: RawStorageMut<T, R, C>> ViewedMut for Matrix<T, R, C, S> {
    #[inline(always)]
    fn view_mut(&mut self) -> Result<View<'_>> {
        // The values may be inside `self`, so no borrow of it may follow the one that lends them.
        let view = writable(view_from(std::ptr::null(), self)?)?;
        Ok(View { values: self.as_mut_ptr().cast_const().cast(), ..view })
    }
}

fn request<R: Dim, C: Dim>(order: usize, stated: Option<&Format>) -> Result<Request> {
    match vector_axis::<R, C>() {
        Some(_) => Request::dense("an nalgebra vector", Some(1), order, stated),
        None => Request::column_major("an nalgebra matrix", order, stated),
    }
}

/// The shape and the values, if the shape has the extents that the type fixes.
fn shaped<T: Element, R: Dim, C: Dim>(storage: Storage) -> Result<([usize; 2], Vec<T>)> {
    let (shape, values) = match vector_axis::<R, C>() {
        None => storage.into_column_major()?,
        Some(axis) => {
            let values = storage.into_dense_values()?;
            (std::array::from_fn(|n| if n == axis { values.len() } else { 1 }), values)
        }
    };
    let own = [R::try_to_usize().unwrap_or(shape[0]), C::try_to_usize().unwrap_or(shape[1])];
    if own != shape {
        return Err(Error::InvalidArgument(format!(
            "the result has shape {shape:?}, but its nalgebra type has {own:?}"
        )));
    }
    Ok((shape, values))
}

impl<T: Element, R: Dim, C: Dim> Output for Matrix<T, R, C, VecStorage<T, R, C>>
where
    VecStorage<T, R, C>: RawStorage<T, R, C>,
{
    type Element = T;

    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        request::<R, C>(order, stated)
    }

    fn from_storage(storage: Storage) -> Result<Self> {
        let ([rows, columns], values) = shaped::<T, R, C>(storage)?;
        Ok(Self::from_data(VecStorage::new(R::from_usize(rows), C::from_usize(columns), values)))
    }
}

impl<T: Element, const R: usize, const C: usize> Output for SMatrix<T, R, C> {
    type Element = T;

    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        request::<nalgebra::Const<R>, nalgebra::Const<C>>(order, stated)
    }

    fn from_storage(storage: Storage) -> Result<Self> {
        let (_, values) = shaped::<T, nalgebra::Const<R>, nalgebra::Const<C>>(storage)?;
        let column = |j: usize| std::array::from_fn(|i| values[j * R + i]);
        Ok(Self::from_data(ArrayStorage(std::array::from_fn(column))))
    }
}
