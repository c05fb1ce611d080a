//! nalgebra-sparse's matrices as operands and results. CSR and CSC are checked just as sprs's are.

use super::Tensor;
use super::borrowed::TensorView;
use super::copied::sorted_copy;
use super::fingerprint::Fingerprint;
use super::format::Format;
use super::matrix::{Matrix, unchecked_matrix};
use super::memory::copy_of;
use super::operand::Viewed;
use super::output::{Output, Request, not_as_requested};
use super::storage::Storage;
use super::view::View;
use crate::semiring::Element;
use crate::{Error, Result};
use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix, pattern::SparsityPattern};

macro_rules! compressed {
    ($matrix:ident, $format:ident, $outer_mode:literal) => {
        impl<T: Element> Viewed for $matrix<T> {
            fn view(&self) -> Result<View<'_>> {
                self.unchecked_view()?.into_checked()
            }

            #[inline(always)]
            fn unchecked_view(&self) -> Result<View<'_>> {
                let pattern = self.pattern();
                let (offsets, coordinates) = (pattern.major_offsets(), pattern.minor_indices());
                let extents = [offsets.len().saturating_sub(1), pattern.minor_dim()];
                unchecked_matrix($outer_mode, extents, (offsets, coordinates, self.values()))
            }
        }

        /// Checks the matrix, so that no call on the result has to.
        impl<'a, T: Element> TryFrom<&'a $matrix<T>> for TensorView<'a, T> {
            type Error = Error;

            fn try_from(matrix: &'a $matrix<T>) -> Result<Self> {
                Ok(Self::of(matrix.view()?, matrix.values()))
            }
        }

        impl<T: Element> Output for $matrix<T> {
            type Element = T;

            fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
                let name = concat!("a `", stringify!($matrix), "`");
                Request::matrix::<usize, usize>(name, &[Format::$format()], order, stated)
            }

            fn from_storage(storage: Storage) -> Result<Self> {
                let Matrix { outer_mode: $outer_mode, outer, inner, offsets, coordinates, values } =
                    storage.into_matrix()?
                else {
                    return Err(not_as_requested());
                };
                // SAFETY: a `Matrix` upholds what nalgebra-sparse would check.
                let pattern = unsafe {
                    SparsityPattern::from_offset_and_indices_unchecked(
                        outer,
                        inner,
                        offsets,
                        coordinates,
                    )
                };
                Self::try_from_pattern_and_values(pattern, values).map_err(|_| not_as_requested())
            }
        }
    };
}
compressed!(CsrMatrix, csr, 0);
compressed!(CscMatrix, csc, 1);

/// Its triplets may be in any order and repeat, so each call sorts a copy.
impl<T: Element> Viewed for CooMatrix<T> {
    fn view(&self) -> Result<View<'_>> {
        let coordinates = [copy_of(self.row_indices())?, copy_of(self.col_indices())?];
        let shape = [self.nrows(), self.ncols()];
        sorted_copy(shape, coordinates, copy_of(self.values())?, &Format::dcsr())
    }

    fn count_modes(&self) -> Result<usize> {
        Ok(2)
    }

    fn fingerprint(&self, fingerprint: &mut Fingerprint) -> Result<()> {
        fingerprint.is_opaque = true;
        Ok(())
    }
}

impl<T: Element> Output for CooMatrix<T> {
    type Element = T;

    fn request(order: usize, stated: Option<&Format>) -> Result<Request> {
        Request::matrix::<usize, usize>("a `CooMatrix`", &[Format::coo()], order, stated)
    }

    fn from_storage(storage: Storage) -> Result<Self> {
        let (levels, values) = Tensor::from_storage(storage)?.into_levels()?;
        let [rows, columns] = <[_; 2]>::try_from(levels).map_err(|_| not_as_requested())?;
        let [height, width] = [&rows, &columns].map(|level| level.stored.extent);
        let [rows, columns] = [rows, columns].map(|level| level.into_arrays::<usize, usize>());
        Self::try_from_triplets(height, width, rows?.1, columns?.1, values)
            .map_err(|_| not_as_requested())
    }
}
