//! faer's sparse matrices as operands and results.
//!
//! A valid one may have fibres that are unsorted, repeat an index or end in spare room, and nothing in
//! its type says so. So each call checks all of it, borrows it if it is a compressed level as it
//! stands, and otherwise works on a sorted copy.

use super::borrowed::TensorView;
use super::copied::sorted_copy;
use super::fingerprint::Fingerprint;
use super::format::Format;
use super::index::{IndexType, check_fits};
use super::matrix::{Matrix, malformed, unchecked_matrix};
use super::memory::vec_with_capacity;
use super::operand::Viewed;
use super::output::{Output, Request, not_as_requested};
use super::storage::Storage;
use super::view::View;
use crate::semiring::Element;
use crate::{Error, Result};
use faer::Index;
use faer::sparse::{SparseColMat, SparseColMatMut, SparseColMatRef, SymbolicSparseColMat};
use faer::sparse::{SparseRowMat, SparseRowMatMut, SparseRowMatRef};
use std::ops::Range;

/// A matrix's arrays, which may hold anything.
struct Parts<'a, T, I> {
    outer_mode: usize,
    shape: [usize; 2],
    offsets: &'a [I],
    /// The entries of each fibre, if it may have room for more.
    counts: Option<&'a [I]>,
    coordinates: &'a [I],
    values: &'a [T],
}

impl<'a, T: Element, I: IndexType> Parts<'a, T, I> {
    /// The positions of a fibre's entries, if they are in the arrays and before the next fibre.
    fn fibre(&self, n: usize) -> Option<Range<usize>> {
        let (start, next) = (self.offsets.get(n)?.widen(), self.offsets.get(n + 1)?.widen());
        let end = match self.counts {
            Some(counts) => start.checked_add(counts.get(n)?.widen())?,
            None => next,
        };
        let len = self.coordinates.len().min(self.values.len());
        (start <= end && end <= next && next <= len).then_some(start..end)
    }

    fn borrowed(&self) -> Result<View<'a>> {
        let extents @ [outer, _] = [self.outer_mode, 1 - self.outer_mode].map(|m| self.shape[m]);
        let is_full = |n| self.fibre(n).is_some_and(|own| own.end == self.offsets[n + 1].widen());
        if self.counts.is_some() && !(0..outer).all(is_full) {
            return Err(Error::InvalidTensor(
                "the matrix has spare room between its fibres, so it cannot be borrowed".into(),
            ));
        }
        let arrays = || {
            let used = self.offsets.first()?.widen()..self.offsets.last()?.widen();
            Some((self.offsets, self.coordinates.get(used.clone())?, self.values.get(used)?))
        };
        unchecked_matrix(self.outer_mode, extents, arrays().ok_or_else(malformed)?)?.into_checked()
    }

    #[cold]
    fn copied(&self) -> Result<View<'a>> {
        let fibres = (0..self.shape[self.outer_mode]).map(|n| self.fibre(n).ok_or_else(malformed));
        let count = fibres.clone().map(|fibre| Ok(fibre?.len())).sum::<Result<usize>>()?;
        let (mut outer, mut inner) = (vec_with_capacity(count)?, vec_with_capacity(count)?);
        let mut values = vec_with_capacity(count)?;
        for (n, fibre) in fibres.enumerate() {
            let fibre = fibre?;
            outer.extend(std::iter::repeat_n(n, fibre.len()));
            inner.extend(self.coordinates[fibre.clone()].iter().map(|index| index.widen()));
            values.extend_from_slice(&self.values[fibre]);
        }
        match self.outer_mode {
            0 => sorted_copy(self.shape, [outer, inner], values, &Format::csr()),
            _ => sorted_copy(self.shape, [inner, outer], values, &Format::csc()),
        }
    }
}

macro_rules! operands {
    ($outer_mode:literal: $($matrix:ty),*) => {$(
        impl<'a, T: Element, I: IndexType + Index> From<&'a $matrix> for Parts<'a, T, I> {
            fn from(matrix: &'a $matrix) -> Self {
                let (pattern, values) = faer::reborrow::Reborrow::rb(matrix).parts();
                let (rows, columns, offsets, counts, coordinates) = pattern.parts();
                let (outer_mode, shape) = ($outer_mode, [rows, columns]);
                Self { outer_mode, shape, offsets, counts, coordinates, values }
            }
        }

        impl<T: Element, I: IndexType + Index> Viewed for $matrix {
            fn view(&self) -> Result<View<'_>> {
                let parts = Parts::from(self);
                parts.borrowed().or_else(|_| parts.copied())
            }

            fn count_modes(&self) -> Result<usize> {
                Ok(2)
            }

            fn fingerprint(&self, fingerprint: &mut Fingerprint) -> Result<()> {
                match Parts::from(self).borrowed() {
                    Ok(view) => fingerprint.push(&view),
                    Err(_) => fingerprint.is_opaque = true,
                }
                Ok(())
            }
        }

        /// Checks the matrix, so that no call on the result has to. It must be sorted, without
        /// repeats or spare room; [`Tensor::from_operand`](super::Tensor::from_operand) takes any.
        impl<'a, T: Element, I: IndexType + Index> TryFrom<&'a $matrix> for TensorView<'a, T> {
            type Error = Error;

            fn try_from(matrix: &'a $matrix) -> Result<Self> {
                let parts = Parts::from(matrix);
                let view = parts.borrowed()?;
                let values = &parts.values[view.levels[1].positions.clone()];
                Ok(Self::of(view, values))
            }
        }
    )*};
}
operands!(0: SparseRowMat<I, T>, SparseRowMatRef<'_, I, T>, SparseRowMatMut<'_, I, T>);
operands!(1: SparseColMat<I, T>, SparseColMatRef<'_, I, T>, SparseColMatMut<'_, I, T>);

/// The matrix whose columns are the fibres of a storage whose first level stores `mode`.
fn by_columns<T: Element, I: IndexType + Index>(
    storage: Storage,
    mode: usize,
) -> Result<SparseColMat<I, T>> {
    let Matrix { outer_mode, outer, inner, offsets, coordinates, values } =
        storage.into_matrix::<T, I, I>()?;
    if outer_mode != mode {
        return Err(not_as_requested());
    }
    // faer keeps the sign bit of its unsigned indices for itself.
    check_fits(outer.max(inner).max(values.len()), I::LARGEST / 2)?;
    // SAFETY: a `Matrix` upholds what faer would check.
    let pattern =
        unsafe { SymbolicSparseColMat::new_unchecked(inner, outer, offsets, None, coordinates) };
    Ok(SparseColMat::new(pattern, values))
}

impl<T: Element, I: IndexType + Index> Output for SparseColMat<I, T> {
    type Element = T;

    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        Request::matrix::<I, I>("a `SparseColMat`", &[Format::csc()], order, stated)
    }

    fn from_storage(storage: Storage) -> Result<Self> {
        by_columns(storage, 1)
    }
}

impl<T: Element, I: IndexType + Index> Output for SparseRowMat<I, T> {
    type Element = T;

    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        Request::matrix::<I, I>("a `SparseRowMat`", &[Format::csr()], order, stated)
    }

    fn from_storage(storage: Storage) -> Result<Self> {
        by_columns(storage, 0).map(SparseColMat::into_transpose)
    }
}
