//! New values for a sparse tensor whose pattern stays.

use super::format::Format;
use super::index::IndexType;
use super::operand::Viewed;
use super::output::Request;
use super::owned::Tensor;
use super::view::{Indices, LevelData, LevelView, View, Width};
use super::with_sprs::Steady;
use crate::semiring::Element;
use crate::{Error, Result};
use sprs::{CsMatBase, CsVecBase};
use std::ops::DerefMut;

/// An existing sparse result to write new values into: a `CsMat`, a `CsVec`, a mutable view of one, or a
/// [`Tensor`]. The trait is sealed.
pub trait SparseOutput: Refilled {}

impl<O: Refilled + ?Sized> SparseOutput for O {}

/// Implement this to make a type a [`SparseOutput`].
pub trait Refilled {
    /// A view through which the values may be written. It may be `unchecked`.
    fn view_to_refill(&mut self) -> Result<View<'_>>;
}

/// The view, with the right to write that `start` has. That is the address of the first value.
fn writable<T>(view: View<'_>, start: *mut T) -> View<'_> {
    let values = start.cast::<u8>().cast_const().with_addr(view.values.addr());
    View { values, ..view }
}

impl<T: Element> Refilled for Tensor<T> {
    fn view_to_refill(&mut self) -> Result<View<'_>> {
        let start = self.values_mut()?.as_mut_ptr();
        Ok(writable(self.storage.view(), start))
    }
}

impl<T, I, P, Offsets, Coordinates, Values> Refilled
    for CsMatBase<T, I, Offsets, Coordinates, Values, P>
where
    T: Element,
    I: IndexType,
    P: IndexType,
    Offsets: Steady<Target = [P]>,
    Coordinates: Steady<Target = [I]>,
    Values: Steady<Target = [T]> + DerefMut,
{
    fn view_to_refill(&mut self) -> Result<View<'_>> {
        let start = self.data_mut().as_mut_ptr();
        Ok(writable(Viewed::unchecked_view(self)?, start))
    }
}

impl<T, I, Coordinates, Values> Refilled for CsVecBase<Coordinates, Values, T, I>
where
    T: Element,
    I: IndexType,
    Coordinates: Steady<Target = [I]>,
    Values: Steady<Target = [T]> + DerefMut,
{
    fn view_to_refill(&mut self) -> Result<View<'_>> {
        let start = self
            .iter_mut()
            .next()
            .map_or(std::ptr::null_mut(), |(_, first)| std::ptr::from_mut(first));
        Ok(writable(Viewed::view(self)?, start))
    }
}

impl View<'_> {
    /// For a result that is stored as this tensor is.
    pub(crate) fn request_alike(&self) -> Result<Request> {
        if self.has_custom_level() {
            return Err(Error::InvalidArgument(
                "a tensor with a custom level cannot be written in place".into(),
            ));
        }
        let widths = self.levels.iter().rev().find_map(|level| match level.data {
            LevelData::Compressed { offsets: Some(offsets), coordinates } => {
                Some((offsets.width, coordinates.width))
            }
            _ => None,
        });
        // Stated widths keep the result from sharing an operand's arrays.
        let widths = widths
            .filter(|_| self.order() == 2 && self.levels[0].is_dense())
            .or(Some((Width::Bits64, Width::Bits64)));
        Ok(Request {
            format: Some(Format::describing(&self.kinds())),
            widths,
            on_cache_line: false,
        })
    }

    /// Gives it the values of a tensor of the same shape and type, and `zero` at its other entries. If that has an
    /// entry which this lacks, it writes nothing, and gives the entry's coordinates.
    ///
    /// # Safety
    /// It has been checked, its values may be written, and `zero` is one element.
    pub(crate) unsafe fn refill(&self, source: &View, zero: &[u8]) -> Result<(), Vec<usize>> {
        let (size, first) =
            (self.layout.size(), self.levels.last().map_or(0, |level| level.positions.start));
        let start = self.values.wrapping_add(first * size).cast_mut();
        if self.levels.iter().zip(&source.levels).scan(1, same_level).all(|is_same| is_same) {
            // SAFETY: both have the same positions from 0, and are distinct tensors.
            unsafe { start.copy_from_nonoverlapping(source.values, self.entries() * size) };
            return Ok(());
        }
        let mut outside = None;
        source.for_each_entry(|at, _| {
            outside = outside.take().or_else(|| self.find(at).is_none().then(|| at.to_vec()))
        });
        outside.map_or(Ok(()), Err)?;
        // SAFETY: it has that many values from `start`, and `find` gives the address of one.
        unsafe {
            super::buffer::fill(start, self.entries(), zero);
            source.for_each_entry(|at, value| {
                self.find(at).into_iter().for_each(|own| own.cast_mut().copy_from(value, size))
            });
        }
        Ok(())
    }
}

/// Whether two levels have the same arrays, under so many parents. It leaves their own number there.
fn same_level(parents: &mut usize, (a, b): (&LevelView, &LevelView)) -> Option<bool> {
    let same = |a: Indices, b: Indices, count: usize| {
        // SAFETY: both levels have this many, as their positions and those above them are equal.
        unsafe {
            let bytes =
                |own: Indices| std::slice::from_raw_parts(own.address, count * own.width.bytes());
            if a.width == b.width {
                count == 0 || bytes(a) == bytes(b)
            } else {
                (0..count).all(|n| a.get(n) == b.get(n))
            }
        }
    };
    let (above, count) = (std::mem::replace(parents, a.positions.end), a.positions.end);
    Some(
        a.mode == b.mode
            && a.positions == b.positions
            && match (a.data, b.data) {
                (LevelData::Dense { .. }, LevelData::Dense { .. }) => true,
                (
                    LevelData::Coordinate { coordinates: a },
                    LevelData::Coordinate { coordinates: b },
                ) => same(a, b, count),
                (
                    LevelData::Compressed { offsets: p, coordinates: a },
                    LevelData::Compressed { offsets: q, coordinates: b },
                ) => p.zip(q).is_none_or(|(p, q)| same(p, q, above + 1)) && same(a, b, count),
                _ => false,
            },
    )
}
