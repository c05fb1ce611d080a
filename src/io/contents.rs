//! What a file holds, between reading it and choosing a storage format.

use super::Value;
use super::columns::Columns;
use super::error::{Error, Result};
use super::shape::is_hypersparse;
use crate::limits;
use crate::semiring::Semiring;
use crate::tensor::{Format, Tensor};

/// The values and coordinates of a file, not yet sorted into a [`Tensor`].
#[derive(Debug)]
pub struct Contents<T> {
    pub(super) file: String,
    shape: Vec<usize>,
    arrangement: Arrangement,
    /// A column for each mode; none if the values are dense, in row-major order.
    columns: Option<Columns>,
    values: Vec<T>,
}

/// What kind of file the values came from, which decides their default format.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Arrangement {
    Dense,
    /// Entries within a stated shape.
    Entries,
    Csr,
    Csc,
    /// Entries of a `.tns` file.
    Tree {
        states_shape: bool,
    },
}

impl<T: Value> Contents<T> {
    pub(super) fn dense(shape: Vec<usize>, values: Vec<T>) -> Self {
        Self { file: String::new(), shape, arrangement: Arrangement::Dense, columns: None, values }
    }

    pub(super) fn sparse(
        shape: Vec<usize>,
        arrangement: Arrangement,
        columns: Columns,
        values: Vec<T>,
    ) -> Self {
        Self { arrangement, columns: Some(columns), ..Self::dense(shape, values) }
    }

    /// The extent of each mode. Unless the file states them, these are its largest coordinates.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// Whether the file gives its shape, as all do but `.tns` files without a size header.
    pub fn states_shape(&self) -> bool {
        self.arrangement != Arrangement::Tree { states_shape: false }
    }

    /// Raises a mode's extent to at least `extent`, unless the file states its shape.
    pub fn grow(&mut self, mode: usize, extent: usize) {
        if let (false, Some(current)) = (self.states_shape(), self.shape.get_mut(mode)) {
            *current = extent.max(*current);
        }
    }

    /// Takes the given order if that loses nothing, and otherwise stays as it is: an n×1 or 1×n
    /// matrix is also a vector, a 1×1 matrix is a scalar, and an empty `.tns` file has any order.
    pub fn adapt_order(&mut self, order: usize) {
        if self.values.is_empty() && !self.states_shape() && order <= limits::ORDER {
            (self.shape, self.columns) = (vec![0; order], Some(Columns::new(order)));
        }
        let dropped: &[usize] = match (&self.shape[..], order) {
            ([_, 1], 1) => &[1],
            ([1, _], 1) | ([1], 0) => &[0],
            ([1, 1], 0) => &[1, 0],
            _ => &[],
        };
        for &mode in dropped {
            self.shape.remove(mode);
            if let Some(columns) = &mut self.columns {
                columns.remove(mode);
            }
        }
    }

    /// Builds the tensor. The semiring's sum combines duplicates, and its zero fills dense levels.
    ///
    /// Without a format, an array is dense; a sparse matrix is CSR, or DCSR when nearly all its
    /// rows are empty, or CSC if SciPy saved it so; and all else is CSF.
    pub fn into_tensor(self, format: Option<&Format>, semiring: &Semiring) -> Result<Tensor<T>> {
        let format = format.cloned().unwrap_or_else(|| self.default_format());
        let Self { file, shape, columns, values, .. } = self;
        let tensor = match columns {
            Some(Columns::Narrow(columns)) => {
                Tensor::from_coordinates_over(&shape, columns, values, &format, semiring)
            }
            Some(Columns::Wide(columns)) => {
                Tensor::from_coordinates_over(&shape, columns, values, &format, semiring)
            }
            None if format == Format::dense() => Tensor::from_dense(&shape, values),
            None => Tensor::from_dense(&shape, values)
                .and_then(|dense| dense.to_format_over(&format, semiring)),
        };
        tensor.map_err(|error| Error::from(error).in_file(&file))
    }

    fn default_format(&self) -> Format {
        match (self.arrangement, &self.shape[..]) {
            (Arrangement::Dense, _) | (_, []) => Format::dense(),
            (Arrangement::Entries, &[rows, _]) if is_hypersparse(rows, self.values.len()) => {
                Format::dcsr()
            }
            (Arrangement::Entries | Arrangement::Csr, [_, _]) => Format::csr(),
            (Arrangement::Csc, [_, _]) => Format::csc(),
            _ => Format::csf(),
        }
    }
}
