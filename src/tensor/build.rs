//! Building a `Tensor` from loose coordinates or another format, and copying it into other types.
//!
//! A semiring is needed only to sum duplicates and to fill out dense levels. So that tuples, which
//! have no default one, can do without, its absence is an error only once it is needed.

use super::Tensor;
use super::buffer::Buffer;
use super::check::{check_coordinates, check_shape, require};
use super::convert::{Columns, convert};
use super::duplicates::sum_duplicates;
use super::format::{Format, LevelKind};
use super::index::IndexType;
use super::level::IndexSlice;
use super::memory::NO_LIMIT;
use super::operand::Operand;
use super::output::{Output, Request};
use super::parts::format_for;
use super::storage::{Encoding, Storage};
use super::view::{View, Width};
use crate::semiring::algebra::Algebra;
use crate::semiring::element::{Laid, Layout};
use crate::semiring::formula::Number;
use crate::semiring::{Element, Semiring};
use crate::{Error, Result};
use smallvec::SmallVec;
use std::sync::Arc;

type MaybeAlgebra = Result<Arc<Algebra>>;

impl<T: Element> Tensor<T> {
    /// Builds a tensor from one column of coordinates for each mode, and a value for each entry.
    ///
    /// The entries may be in any order. Duplicates are added (or-ed, for `bool`), and a dense level
    /// is filled out with zeros. Indices are stored in 32 bits where they fit.
    pub fn from_coordinates<I: IndexType>(
        shape: &[usize],
        coordinates: Vec<Vec<I>>,
        values: Vec<T>,
        format: &Format,
    ) -> Result<Self> {
        Self::assemble(shape, coordinates, values, format, default_algebra(T::LAYOUT))
    }

    /// As [`Self::from_coordinates`], with the semiring's zero, and its sum in input order.
    pub fn from_coordinates_over<I: IndexType>(
        shape: &[usize],
        coordinates: Vec<Vec<I>>,
        values: Vec<T>,
        format: &Format,
        semiring: &Semiring,
    ) -> Result<Self> {
        Self::assemble(shape, coordinates, values, format, Ok(semiring.algebra(T::LAYOUT)?))
    }

    fn assemble<I: IndexType>(
        shape: &[usize],
        coordinates: Vec<Vec<I>>,
        values: Vec<T>,
        format: &Format,
        algebra: MaybeAlgebra,
    ) -> Result<Self> {
        check_entries(shape, &coordinates, values.len())?;
        let by_mode = coordinates.into_iter().map(Buffer::from_vec).collect();
        // SAFETY: the columns were just checked, and the values are of type `T`.
        Self::from_storage(unsafe {
            assemble(T::LAYOUT, shape, (by_mode, Buffer::from_vec(values)), format, algebra)?
        })
    }

    /// Copies a sprs matrix or vector, an ndarray, or any other stored operand of `T`.
    ///
    /// Every entry is kept, so a dense operand gives a sparse tensor that stores its zeros. A dense
    /// level is filled out with zeros.
    pub fn from_operand(operand: &dyn Operand, format: &Format) -> Result<Self> {
        copy(&operand.view()?, Some(format), default_algebra(T::LAYOUT))
    }

    /// The same entries in another format, as [`Self::from_operand`] copies them.
    pub fn to_format(&self, format: &Format) -> Result<Self> {
        if self.has_format(format) { Ok(self.clone()) } else { Self::from_operand(self, format) }
    }

    /// As [`Self::to_format`], with the semiring's zero.
    pub fn to_format_over(&self, format: &Format, semiring: &Semiring) -> Result<Self> {
        let algebra = semiring.algebra(T::LAYOUT)?;
        if self.has_format(format) {
            return Ok(self.clone());
        }
        copy(&self.storage.view(), Some(format), Ok(algebra))
    }

    /// Copies the tensor into a `CsMat`, a `CsVec`, an `Array`, a `Vec` or a scalar.
    ///
    /// The copy keeps this format if its type can: a CSC tensor gives a CSC matrix. A dense copy is
    /// filled out with zeros.
    pub fn to<O: Output<Element = T>>(&self) -> Result<O> {
        self.export(default_algebra(T::LAYOUT))
    }

    /// As [`Self::to`], with the semiring's zero.
    pub fn to_over<O: Output<Element = T>>(&self, semiring: &Semiring) -> Result<O> {
        self.export(Ok(semiring.algebra(T::LAYOUT)?))
    }

    pub(super) fn export<O: Output<Element = T>>(&self, algebra: MaybeAlgebra) -> Result<O> {
        let format = format_for::<O>(self.order(), self.format())?;
        copy(&self.storage.view(), Some(&format), algebra)
    }

    /// Enlarges the extents to `shape`, and keeps the entries and the format.
    ///
    /// It is an error to shrink an extent, to grow a tensor that has a custom level, or to grow one
    /// of the dense levels that end a tensor, which would need new values.
    pub fn grow(&mut self, shape: &[usize]) -> Result<()> {
        check_shape(shape)?;
        let (view, old) = (self.storage.view(), self.shape());
        let refuse = |why| {
            Err(Error::InvalidArgument(format!("cannot grow shape {old:?} to {shape:?}: {why}")))
        };
        if shape == old {
            return Ok(());
        }
        if shape.len() != old.len() || shape.iter().zip(&old).any(|(new, old)| new < old) {
            return refuse("each extent must stay or increase");
        }
        let grows = |depth: usize| view.levels[depth].extent < shape[view.levels[depth].mode];
        if view.has_custom_level() || (old.len() - view.dense_suffix()..old.len()).any(grows) {
            return refuse("convert the tensor to a format that ends in a compressed level first");
        }
        let needs_copy = |depth: usize| {
            let level = &view.levels[depth];
            let wider = Width::holding(shape[level.mode]) > Width::holding(level.extent);
            grows(depth) && (level.is_dense() || wider)
        };
        let needs_copy = (0..old.len()).any(needs_copy);
        let modes: Vec<_> = view.levels.iter().map(|level| level.mode).collect();
        drop(view);
        if !needs_copy {
            return self.set_extents(shape);
        }
        let mut listed = Self::from_operand(self, &Format::new("coo", &modes)?)?;
        listed.set_extents(shape)?;
        *self = Self::from_operand(&listed, &self.format())?;
        Ok(())
    }

    /// Only the extents of sparse levels may change, and only upwards.
    fn set_extents(&mut self, shape: &[usize]) -> Result<()> {
        self.storage_mut()?.levels.iter_mut().for_each(|level| level.extent = shape[level.mode]);
        Ok(())
    }
}

/// Checks that each mode has a coordinate below its extent for each of `count` values.
pub(crate) fn check_entries<I: IndexType>(
    shape: &[usize],
    coordinates: &[Vec<I>],
    count: usize,
) -> Result<()> {
    check_shape(shape)?;
    let (order, columns) = (shape.len(), coordinates.len());
    require!(columns == order, "{columns} columns of coordinates were given for order {order}");
    for (mode, (column, &extent)) in coordinates.iter().zip(shape).enumerate() {
        let found = column.len();
        require!(found == count, "mode {mode} has {found} coordinates for {count} values");
        check_coordinates(mode, IndexSlice::new(column), extent)?;
    }
    Ok(())
}

impl Storage {
    /// A tensor of the semiring's type. Each column has a coordinate inside the shape for each value.
    pub(crate) fn from_entries(
        shape: &[usize],
        columns: Vec<Vec<usize>>,
        values: &[Vec<Number>],
        format: &Format,
        algebra: Arc<Algebra>,
    ) -> Result<Self> {
        let layout = algebra.layout;
        let mut buffer = Buffer::new(layout.size(), layout.align());
        buffer.reserve(values.len())?;
        let is_valid = |(column, &extent): (&Vec<usize>, &usize)| {
            column.len() == values.len() && column.iter().all(|&at| at < extent)
        };
        require!(
            columns.len() == shape.len() && columns.iter().zip(shape).all(is_valid),
            "an entry is outside its tensor"
        );
        // SAFETY: there is room for each value, which the semiring made, and the columns were just checked.
        unsafe {
            for (n, value) in values.iter().enumerate() {
                buffer.as_mut_ptr().add(n * layout.size()).write_bytes(0, layout.size());
                layout.write(buffer.as_mut_ptr().add(n * layout.size()), value);
            }
            buffer.set_len(values.len());
            assemble(
                layout,
                shape,
                (columns.into_iter().map(Buffer::from_vec).collect(), buffer),
                format,
                Ok(algebra),
            )
        }
    }
}

/// # Safety
/// The values have the layout, and each mode has a coordinate below its extent for each.
pub(super) unsafe fn assemble(
    layout: &'static Layout,
    shape: &[usize],
    (by_mode, values): (Vec<Buffer>, Buffer),
    format: &Format,
    algebra: MaybeAlgebra,
) -> Result<Storage> {
    let request = Request { format: Some(format.clone()), widths: None, on_cache_line: true };
    let mut target = new_storage(layout, shape, values.len(), &request)?;
    // SAFETY: as the caller says.
    let mut columns = unsafe { Columns::new(shape, by_mode, values, &target)? };
    columns.sort()?;
    sum_duplicates(&mut columns, &algebra)?;
    fill(&mut target, columns.len(), algebra, |zero, target| {
        columns.assemble(zero, target, NO_LIMIT)
    })?;
    Ok(target)
}

pub(super) fn default_algebra(layout: &'static Layout) -> MaybeAlgebra {
    Semiring::default_for(layout).algebra(layout)
}

fn copy<O: Output>(source: &View, format: Option<&Format>, algebra: MaybeAlgebra) -> Result<O> {
    let (request, count) = (O::request(source.order(), format)?, source.count_entries());
    let layout = O::Element::LAYOUT;
    let mut target = new_storage(layout, &source.shape(), count, &request)?;
    fill(&mut target, count, algebra, |zero, target| convert(source, zero, target, NO_LIMIT))?;
    O::from_storage(target)
}

/// An empty storage that can hold `entries` of this shape as requested.
fn new_storage(
    layout: &'static Layout,
    shape: &[usize],
    entries: usize,
    request: &Request,
) -> Result<Storage> {
    let encode = |(mode, kind): (usize, LevelKind)| {
        let (offsets, coordinates) =
            request.widths.unwrap_or((Width::holding(entries), Width::holding(shape[mode])));
        let encoding = match kind {
            LevelKind::Dense => Encoding::Dense,
            LevelKind::Compressed => Encoding::Compressed { offsets, coordinates },
            LevelKind::Coordinate => Encoding::Coordinate { coordinates },
        };
        (mode, encoding)
    };
    let kinds = request.format.as_ref().unwrap_or(&Format::csf()).levels(shape.len())?;
    let levels: SmallVec<[_; 3]> = kinds.into_iter().map(encode).collect();
    let storage = Storage::new(layout, &levels);
    Ok(if request.on_cache_line { storage.on_cache_line() } else { storage })
}

/// Runs `write` with the bytes of zero. It stores `entries` values, and zeros in any other cells.
fn fill(
    target: &mut Storage,
    entries: usize,
    algebra: MaybeAlgebra,
    write: impl FnOnce(&[u8], &mut Storage) -> Result<()>,
) -> Result<()> {
    let mut zero = vec![0; target.layout.size()];
    if let Ok(algebra) = &algebra {
        // SAFETY: there is room for one element, and the algebra is for its layout.
        unsafe { target.layout.write(zero.as_mut_ptr(), &algebra.zero) };
    }
    write(&zero, target)?;
    if target.values.len() > entries { algebra.map(drop) } else { Ok(()) }
}
