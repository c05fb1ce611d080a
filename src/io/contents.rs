//! What a file holds, between reading it and choosing a storage format.

use super::columns::{Columns, retain};
use super::entries::try_for_each;
use super::error::{Error, Result, invalid};
use super::number::Number;
use super::shape::{check_order, checked_extent, is_hypersparse};
use super::share::{Cells, Share};
use super::{Setting, Value, Warning, memory};
use crate::limits;
use crate::semiring::Semiring;
use crate::tensor::{Format, Tensor, output::Output, parts::format_for};

/// The values and coordinates of a file, not yet sorted into a [`Tensor`].
#[derive(Debug)]
pub struct Contents<T> {
    pub(super) file: String,
    pub(super) warnings: Vec<Warning>,
    shape: Vec<usize>,
    /// The first mode whose extent the file does not state.
    growing_from: Option<usize>,
    arrangement: Arrangement,
    /// A column for each mode; none if the values are dense, in row-major order.
    columns: Option<Columns>,
    values: Vec<T>,
    /// If it is only a share: which, and how many entries the file lists.
    share: Option<(Share, u64)>,
}

/// What kind of file the values came from, which decides their default format.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Arrangement {
    Dense,
    /// Entries in no particular order.
    Entries,
    Csr,
    Csc,
    /// Entries of a `.tns` file.
    Tree,
}

impl<T: Value> Contents<T> {
    pub(super) fn dense(shape: Vec<usize>, values: Vec<T>) -> Self {
        let (file, warnings, arrangement) = (String::new(), Vec::new(), Arrangement::Dense);
        Self {
            file,
            warnings,
            shape,
            growing_from: None,
            arrangement,
            columns: None,
            values,
            share: None,
        }
    }

    pub(super) fn sparse(
        shape: Vec<usize>,
        arrangement: Arrangement,
        columns: Columns,
        values: Vec<T>,
    ) -> Self {
        Self { arrangement, columns: Some(columns), ..Self::dense(shape, values) }
    }

    /// Marks the extents from this mode on as no more than the largest coordinates.
    pub(super) fn growing_from(self, mode: usize) -> Self {
        Self { growing_from: Some(mode), ..self }
    }

    /// Marks it as a share of a file that lists this many entries.
    pub(super) fn share_of(self, share: Share, entries: u64) -> Self {
        Self { share: (share != Share::ALL).then_some((share, entries)), ..self }
    }

    /// A share of a dense array.
    pub(super) fn of_cells(shape: &[usize], cells: Cells<T>, share: Share) -> Self {
        let (Cells { columns, values, .. }, count) =
            (cells, shape.iter().fold(1, |n: u64, &own| n.wrapping_mul(own as u64)));
        Self::sparse(shape.into(), Arrangement::Dense, columns, values).share_of(share, count)
    }

    /// Drops all but a share, unless the reader already has.
    pub(super) fn shared(self, share: Share) -> Result<Self> {
        if self.share.is_some() || share == Share::ALL { Ok(self) } else { self.listed(share) }
    }

    /// A share of the whole file, with a column for each mode.
    fn listed(mut self, share: Share) -> Result<Self> {
        let count = self.values.len() as u64;
        if let Some(columns) = &mut self.columns {
            columns.retain(|n| share.keeps(n));
            retain(&mut self.values, |n| share.keeps(n));
        } else {
            let mut cells = Cells::new(&self.shape, false, share);
            self.values.iter().try_for_each(|&value| cells.offer(value))?;
            (self.columns, self.values) = (Some(cells.columns), cells.values);
        }
        Ok(self.share_of(share, count))
    }

    /// The name, shape and default format of the file, and the entries of this share.
    #[cfg(feature = "mpi")]
    #[allow(clippy::type_complexity)]
    pub(crate) fn into_share(
        self,
        part: usize,
        parts: usize,
    ) -> Result<(String, Vec<usize>, Format, Columns, Vec<T>)> {
        let (wanted, file, format) =
            (Share { part, parts }, self.file.clone(), self.default_format());
        let share = match self.share {
            None => self.listed(wanted),
            Some((own, _)) if own == wanted => Ok(self),
            Some((own, _)) => {
                Err(invalid!("rank {part} of {parts} has share {} of {}", own.part, own.parts))
            }
        };
        let Self { shape, columns, values, .. } = share.map_err(|error| error.in_file(&file))?;
        Ok((file, shape, format, columns.unwrap_or(Columns::new(0)), values))
    }

    /// How many entries the file lists.
    fn count(&self) -> usize {
        self.share.map_or(self.values.len(), |own| own.1 as usize)
    }

    pub(super) fn state_shape(&mut self, shape: &[usize]) -> Result<()> {
        check_order(shape.len())?;
        self.adapt_order(shape.len());
        let found = self.shape.clone();
        for (mode, &extent) in shape.iter().enumerate() {
            self.grow(mode, checked_extent(extent as u64)?);
        }
        if self.shape != shape {
            let verb = if self.states_shape() { "has" } else { "needs at least" };
            let error = invalid!("the shape is given as {shape:?}, but the file {verb} {found:?}");
            return Err(error.settled_by(Setting::Shape));
        }
        self.growing_from = None;
        Ok(())
    }

    /// The reasons to think that the file was not read as its author meant.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The extent of each mode. Unless the file states them, these are its largest coordinates.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// Whether the file gives its shape, which a bare list of entries does not.
    pub fn states_shape(&self) -> bool {
        self.growing_from.is_none()
    }

    /// Raises a mode's extent to at least `extent`, unless the file states its shape.
    pub fn grow(&mut self, mode: usize, extent: usize) {
        let may_grow = self.growing_from.is_some_and(|first| first <= mode);
        if let (true, Some(current)) = (may_grow, self.shape.get_mut(mode)) {
            *current = extent.max(*current);
        }
    }

    /// Takes the given order if that loses nothing, and otherwise stays as it is: an n×1 or 1×n
    /// matrix is also a vector, a 1×1 matrix is a scalar, and an empty `.tns` file has any order.
    pub fn adapt_order(&mut self, order: usize) {
        if self.count() == 0 && self.growing_from == Some(0) && order <= limits::ORDER {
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
    /// rows are empty, or CSC if it was saved so; and all else is CSF.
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

    /// Builds any [`Output`] type, such as a `CsMat`, an ndarray or a `Vec`, straight in its format.
    ///
    /// The order is [adapted](Self::adapt_order) to the type, so one column can be a `Vec`.
    pub fn into_output<O: Output<Element = T>>(mut self, semiring: &Semiring) -> Result<O> {
        let fits = |&order: &usize| O::request(order, None).is_ok();
        if let Some(order) = [self.shape.len(), 2, 1, 0].into_iter().find(fits) {
            self.adapt_order(order);
        }
        let file = self.file.clone();
        let in_file = |error| Error::from(error).in_file(&file);
        let format = format_for::<O>(self.shape.len(), self.default_format()).map_err(in_file)?;
        self.into_tensor(Some(&format), semiring)?.into_output_over(semiring).map_err(in_file)
    }

    fn default_format(&self) -> Format {
        match (self.arrangement, &self.shape[..]) {
            (Arrangement::Dense, _) | (_, []) => Format::dense(),
            (Arrangement::Entries, &[rows, _]) if is_hypersparse(rows, self.count()) => {
                Format::dcsr()
            }
            (Arrangement::Entries | Arrangement::Csr, [_, _]) => Format::csr(),
            (Arrangement::Csc, [_, _]) => Format::csc(),
            _ => Format::csf(),
        }
    }
}

impl Contents<bool> {
    /// The same entries as zeros and ones, once duplicates have been or-ed.
    pub(super) fn merged<T: Value>(self) -> Result<Contents<T>> {
        let (shape, arrangement) = (self.shape.clone(), self.arrangement);
        let (mut columns, mut values) = (Columns::new(shape.len()), Vec::new());
        try_for_each(&self.into_tensor(None, &Semiring::OrAnd)?, |at, value| {
            (0..at.len()).try_for_each(|mode| columns.push(mode, at[mode] as u64))?;
            memory::push(&mut values, T::from_number(Number::Integer(value.into()))?)
        })?;
        Ok(Contents::sparse(shape, arrangement, columns, values))
    }
}
