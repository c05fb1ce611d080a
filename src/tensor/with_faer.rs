//! faer's dense matrices, columns and rows as operands and results.
//!
//! As with ndarray, we trust that a shape and its strides stay inside their memory.

use super::format::Format;
use super::operand::{Viewed, ViewedMut};
use super::output::{Output, Request};
use super::storage::Storage;
use super::strided::{strided, writable};
use super::view::View;
use crate::semiring::Element;
use crate::{Error, Result};
use faer::{Col, ColMut, ColRef, Mat, MatMut, MatRef, Row, RowMut, RowRef, Stride};

/// Each axis is named by the methods that give its extent and its stride.
macro_rules! dense {
    ($([$($generic:ident)*] $dense:ty),* => $axes:tt) => {
        $(dense!(Viewed view(&) as_ptr, [$($generic)*] $dense, $axes);)*
    };
    (mut $([$($generic:ident)*] $dense:ty),* => $axes:tt) => {
        dense!($([$($generic)*] $dense),* => $axes);
        $(dense!(ViewedMut view_mut(&mut) as_ptr_mut writable, [$($generic)*] $dense, $axes);)*
    };
    (
        $viewed:ident $view:ident($($borrow:tt)*) $first:ident $($check:ident)?,
        [$($generic:ident)*] $dense:ty, [$($extent:ident $stride:ident),*]
    ) => {
        impl<T: Element, $($generic: Stride),*> $viewed for $dense {
            #[inline(always)]
            fn $view($($borrow)* self) -> Result<View<'_>> {
                let first = self.$first();
                let strides = [$(self.$stride().element_stride()),*];
                strided(first, &[$(self.$extent()),*], &strides)$(.and_then($check))?
            }
        }
    };
}
dense!([R C] MatRef<'_, T, usize, usize, R, C> => [nrows row_stride, ncols col_stride]);
dense!([R] ColRef<'_, T, usize, R> => [nrows row_stride]);
dense!([C] RowRef<'_, T, usize, C> => [ncols col_stride]);
dense!(mut [] Mat<T>, [R C] MatMut<'_, T, usize, usize, R, C> => [nrows row_stride, ncols col_stride]);
dense!(mut [] Col<T>, [R] ColMut<'_, T, usize, R> => [nrows row_stride]);
dense!(mut [] Row<T>, [C] RowMut<'_, T, usize, C> => [ncols col_stride]);

fn out_of_memory<T>(values: &[T]) -> Error {
    Error::OutOfMemory { bytes: size_of_val(values) as u128 }
}

/// faer aligns and pads its columns, and cannot take over a `Vec`, so the values are copied.
impl<T: Element> Output for Mat<T> {
    type Element = T;

    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        Request::column_major("a `Mat`", order, stated)
    }

    fn from_storage(storage: Storage) -> Result<Self> {
        let ([rows, columns], values) = storage.into_column_major::<T>()?;
        let mut matrix = Self::new();
        matrix.try_reserve(rows, columns).map_err(|_| out_of_memory(&values))?;
        let (first, stride) = (matrix.as_ptr_mut(), matrix.col_stride() as usize);
        // SAFETY: there is room for each column, and all are written before the shape is set.
        unsafe {
            for (n, column) in values.chunks(rows.max(1)).enumerate() {
                first.add(n * stride).copy_from_nonoverlapping(column.as_ptr(), rows);
            }
            matrix.set_dims(rows, columns);
        }
        Ok(matrix)
    }
}

impl<T: Element> Output for Col<T> {
    type Element = T;

    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        Request::dense("a `Col`", Some(1), order, stated)
    }

    fn from_storage(storage: Storage) -> Result<Self> {
        let values = storage.into_dense_values::<T>()?;
        let mut column = Self::from_fn(0, |n| values[n]);
        column.try_reserve(values.len()).map_err(|_| out_of_memory(&values))?;
        column.resize_with(values.len(), |n| values[n]);
        Ok(column)
    }
}

impl<T: Element> Output for Row<T> {
    type Element = T;

    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        Request::dense("a `Row`", Some(1), order, stated)
    }

    fn from_storage(storage: Storage) -> Result<Self> {
        Col::from_storage(storage).map(Col::into_transpose)
    }
}
