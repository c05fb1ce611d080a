//! sprs's matrices and vectors as operands and results, and its triplets.
//!
//! sprs's safe calls can build invalid arrays, so nothing here relies on what sprs promises. A vector is
//! checked whole. A matrix is too, unless the engine takes it unchecked and checks what it reads.

use super::Tensor;
use super::borrowed::TensorView;
use super::fibres::Fibres;
use super::format::{Format, LevelKind};
use super::index::{IndexType, check_fits};
use super::matrix::{Matrix, check_last_level, into_indices, unchecked_matrix, unchecked_pattern};
use super::memory::{copy_of, vec_with_capacity};
use super::operand::Viewed;
use super::output::{Output, Request, check_result_order, impossible_format, not_as_requested};
use super::storage::{Storage, StoredLevel};
use super::view::{Indices, LevelData, View, Width};
use crate::Result;
use crate::semiring::Element;
use sprs::{CsMatBase, CsMatI, CsVecBase, CsVecI, TriMatI};
use std::ops::Deref;

/// A container that gives the same slice every time, which `Deref` alone does not promise.
pub trait Steady: Deref {}
impl<T> Steady for Vec<T> {}
impl<T> Steady for &[T] {}
impl<T> Steady for &mut [T] {}
impl<T> Steady for Box<[T]> {}
impl<T> Steady for std::sync::Arc<[T]> {}
impl<T: Clone> Steady for std::borrow::Cow<'_, [T]> {}

impl<T, I, P, Offsets, Coordinates, Values> Viewed
    for CsMatBase<T, I, Offsets, Coordinates, Values, P>
where
    T: Element,
    I: IndexType,
    P: IndexType,
    Offsets: Steady<Target = [P]>,
    Coordinates: Steady<Target = [I]>,
    Values: Steady<Target = [T]>,
{
    fn view(&self) -> Result<View<'_>> {
        self.unchecked_view()?.into_checked()
    }

    #[inline(always)]
    fn unchecked_view(&self) -> Result<View<'_>> {
        let arrays = (self.indptr().into_raw_storage(), self.indices(), self.data());
        unchecked_matrix(self.is_csc().into(), [self.outer_dims(), self.inner_dims()], arrays)
    }
}

impl<I, P, Offsets, Coordinates, Values> Viewed
    for CsMatBase<(), I, Offsets, Coordinates, Values, P>
where
    I: IndexType,
    P: IndexType,
    Offsets: Steady<Target = [P]>,
    Coordinates: Steady<Target = [I]>,
    Values: Steady<Target = [()]>,
{
    fn view(&self) -> Result<View<'_>> {
        self.unchecked_view()?.into_checked()
    }

    #[inline(always)]
    fn unchecked_view(&self) -> Result<View<'_>> {
        let arrays = (self.indptr().into_raw_storage(), self.indices());
        unchecked_pattern(self.is_csc().into(), [self.outer_dims(), self.inner_dims()], arrays)
    }
}

impl<T, I, Coordinates, Values> Viewed for CsVecBase<Coordinates, Values, T, I>
where
    T: Element,
    I: IndexType,
    Coordinates: Steady<Target = [I]>,
    Values: Steady<Target = [T]>,
{
    #[inline(always)]
    fn view(&self) -> Result<View<'_>> {
        let (coordinates, values) = (self.indices(), self.data());
        check_last_level(self.dim(), coordinates, values.len())?;
        let (ends, coordinates, extent) = ([0, values.len()], Indices::of(coordinates), self.dim());
        let (offsets, positions) = (Indices::of(&ends), 0..values.len());
        let fibre = Fibres { offsets, coordinates, parents: 0..1, positions, extent };
        // SAFETY: there are two offsets, and as many coordinates as values.
        unsafe { fibre.check(&"a sprs vector")? };
        let data = LevelData::Compressed { offsets: None, coordinates };
        let mut view = View::scalar(T::LAYOUT, values.as_ptr().cast());
        view.push_level(0, self.dim(), 0..values.len(), data);
        Ok(view)
    }
}

impl<'a, T: Element> TensorView<'a, T> {
    /// Checks a sprs matrix or a view of one, so that no call on the result has to.
    ///
    /// ```
    /// use einstream::{TensorView, einsum, sprs::CsMat};
    ///
    /// let matrix = CsMat::<f64>::eye(3);
    /// let checked = TensorView::from_csmat(&matrix)?;
    /// assert_eq!(einsum("ij->", &[&checked]), Ok(3.0));
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn from_csmat<I, P, Offsets, Coordinates, Values>(
        matrix: &'a CsMatBase<T, I, Offsets, Coordinates, Values, P>,
    ) -> Result<Self>
    where
        I: IndexType,
        P: IndexType,
        Offsets: Steady<Target = [P]>,
        Coordinates: Steady<Target = [I]>,
        Values: Steady<Target = [T]>,
    {
        Ok(Self::of(Viewed::view(matrix)?, matrix.data()))
    }

    /// As [`from_csmat`](Self::from_csmat), for a sprs vector.
    pub fn from_csvec<I, Coordinates, Values>(
        vector: &'a CsVecBase<Coordinates, Values, T, I>,
    ) -> Result<Self>
    where
        I: IndexType,
        Coordinates: Steady<Target = [I]>,
        Values: Steady<Target = [T]>,
    {
        Ok(Self::of(Viewed::view(vector)?, vector.data()))
    }
}

impl<T: Element, I: IndexType, P: IndexType> Output for CsMatI<T, I, P> {
    type Element = T;

    #[inline]
    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        Request::matrix::<P, I>("a `CsMat`", &[Format::csr(), Format::csc()], order, stated)
    }

    fn from_storage(storage: Storage) -> Result<Self> {
        let Matrix { outer_mode, outer, inner, offsets, coordinates, values } =
            storage.into_matrix()?;
        let (kind, shape) =
            if outer_mode == 0 { (sprs::CSR, (outer, inner)) } else { (sprs::CSC, (inner, outer)) };
        // SAFETY: a `Matrix` upholds what sprs would check.
        Ok(unsafe { Self::new_unchecked(kind, shape, offsets, coordinates, values) })
    }
}

impl<T: Element, I: IndexType> Output for CsVecI<T, I> {
    type Element = T;

    #[inline]
    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        check_result_order("a `CsVec`", 1, order)?;
        if let Some(stated) = stated
            && stated.levels(1)?[0].1 != LevelKind::Compressed
        {
            return Err(impossible_format("a `CsVec`", stated, "`c`"));
        }
        let widths = Some((Width::Bits64, Width::of::<I>()));
        Ok(Request { format: Some(Format::csf()), widths, on_cache_line: false })
    }

    fn from_storage(mut storage: Storage) -> Result<Self> {
        storage.check_element::<T>()?;
        let (Some(StoredLevel { extent, arrays, .. }), None) =
            (storage.levels.pop(), storage.levels.pop())
        else {
            return Err(not_as_requested());
        };
        let [_, coordinates] = arrays.into_compressed()?.ok_or_else(not_as_requested)?;
        let coordinates = into_indices(coordinates, extent)?;
        // SAFETY: the values are of type `T`, and a filled storage upholds what sprs would check.
        Ok(unsafe { Self::new_uncheked(extent, coordinates, storage.values.into_vec()) })
    }
}

impl<T: Element> Tensor<T> {
    /// A matrix from sprs's triplets, with duplicates summed as in [`Self::from_coordinates`].
    pub fn from_triplets<I: IndexType>(triplets: &TriMatI<T, I>, format: &Format) -> Result<Self> {
        let coordinates = vec![copy_of(triplets.row_inds())?, copy_of(triplets.col_inds())?];
        let shape = [triplets.rows(), triplets.cols()];
        Self::from_coordinates(&shape, coordinates, copy_of(triplets.data())?, format)
    }

    /// The entries of a matrix as sprs's triplets, in storage order.
    pub fn to_triplets<I: IndexType>(&self) -> Result<TriMatI<T, I>> {
        check_result_order("a `TriMat`", 2, self.order())?;
        let (shape, count) = (self.shape(), self.nnz());
        check_fits(shape[0].max(shape[1]), I::LARGEST)?;
        let (mut rows, mut columns) = (vec_with_capacity(count)?, vec_with_capacity(count)?);
        let mut values = vec_with_capacity(count)?;
        self.for_each(|coordinates, value| {
            rows.push(I::narrow(coordinates[0]));
            columns.push(I::narrow(coordinates[1]));
            values.push(value);
        });
        Ok(TriMatI::from_triplets((shape[0], shape[1]), rows, columns, values))
    }
}
