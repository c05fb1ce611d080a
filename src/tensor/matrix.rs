//! Other crates' CSR and CSC matrices, as three arrays that may hold anything.

use super::buffer::Buffer;
use super::check::check_extent;
use super::format::Format;
use super::index::{IndexType, check_fits};
use super::output::{Request, check_result_order, impossible_format, not_as_requested};
use super::storage::{Arrays, Storage, StoredLevel};
use super::view::{Indices, LevelData, View, Width};
use crate::semiring::Element;
use crate::semiring::element::Layout;
use crate::{Error, Result, limits};

#[inline]
pub(super) fn check_last_level<I: IndexType>(
    extent: usize,
    coordinates: &[I],
    values: usize,
) -> Result<()> {
    check_extent(extent)?;
    if coordinates.len() != values || coordinates.last().is_some_and(|c| c.widen() >= extent) {
        return Err(malformed());
    }
    Ok(())
}

#[cold]
pub(super) fn malformed() -> Error {
    Error::InvalidTensor(
        "a sparse operand has an index outside its shape, or arrays whose lengths disagree".into(),
    )
}

/// An [`unchecked`](View::unchecked) view. The coordinates and values start at the first offset, as
/// a slice of a matrix keeps its parent's offsets.
#[inline(always)]
pub(super) fn unchecked_matrix<'a, T: Element, P: IndexType, I: IndexType>(
    outer_mode: usize,
    [outer, inner]: [usize; 2],
    (offsets, coordinates, values): (&'a [P], &'a [I], &'a [T]),
) -> Result<View<'a>> {
    check_last_level(inner, coordinates, values.len())?;
    if offsets.len().checked_sub(1) != Some(outer) {
        return Err(malformed());
    }
    let positions = offsets[0].widen()..offsets[outer].widen();
    let is_negative = positions.end > P::LARGEST.min(limits::EXTENT);
    if is_negative || positions.end.checked_sub(positions.start) != Some(coordinates.len()) {
        return Err(malformed());
    }
    let back = (positions.start as isize).wrapping_neg();
    let coordinates = Indices::of(coordinates).offset(back);
    let data = LevelData::Compressed { offsets: Some(Indices::of(offsets)), coordinates };

    let mut view = View::scalar(T::LAYOUT, values.as_ptr().wrapping_offset(back).cast());
    view.push_dense(outer_mode, outer, 1);
    view.push_level(1 - outer_mode, inner, positions, data);
    view.unchecked = true;
    Ok(view)
}

/// As `unchecked_matrix`, for a matrix of `()`. Its coordinates serve as the bytes that stand for its values.
#[inline(always)]
pub(super) fn unchecked_pattern<'a, P: IndexType, I: IndexType>(
    outer_mode: usize,
    extents: [usize; 2],
    (offsets, coordinates): (&'a [P], &'a [I]),
) -> Result<View<'a>> {
    // SAFETY: each coordinate has at least one byte, and no padding.
    let bytes =
        unsafe { std::slice::from_raw_parts(coordinates.as_ptr().cast::<u8>(), coordinates.len()) };
    Ok(View {
        layout: Layout::PATTERN,
        ..unchecked_matrix(outer_mode, extents, (offsets, coordinates, bytes))?
    })
}

impl View<'_> {
    /// The same view, once all of it has been checked.
    #[inline]
    pub(super) fn into_checked(mut self) -> Result<Self> {
        self.check()?;
        self.unchecked = false;
        Ok(self)
    }
}

impl Request {
    /// For a type that has one of the possible formats, by default the first.
    #[inline]
    pub(super) fn matrix<P: IndexType, I: IndexType>(
        name: &str,
        possible: &[Format],
        order: usize,
        stated: Option<&Format>,
    ) -> Result<Self> {
        check_result_order(name, 2, order)?;
        let format = stated.unwrap_or(&possible[0]);
        if !possible.contains(format) {
            let possible: Vec<_> = possible.iter().map(|format| format!("`{format}`")).collect();
            return Err(impossible_format(name, format, &possible.join(" or ")));
        }
        let widths = Some((Width::of::<P>(), Width::of::<I>()));
        Ok(Self { format: Some(format.clone()), widths, on_cache_line: false })
    }
}

/// The indices as `I`, which must hold `largest`.
pub(super) fn into_indices<I: IndexType>(buffer: Buffer, largest: usize) -> Result<Vec<I>> {
    check_fits(largest, I::LARGEST)?;
    // SAFETY: the buffer has the width of `I`, and any bits are valid as an integer.
    Ok(unsafe { buffer.into_width(Width::of::<I>())?.into_vec() })
}

/// A valid matrix: the offsets rise from 0, and each fibre is sorted and within the shape.
pub(super) struct Matrix<T, P, I> {
    pub(super) outer_mode: usize,
    pub(super) outer: usize,
    pub(super) inner: usize,
    pub(super) offsets: Vec<P>,
    pub(super) coordinates: Vec<I>,
    pub(super) values: Vec<T>,
}

impl Storage {
    /// The index types must hold the extents too, as sprs requires.
    pub(super) fn into_matrix<T: Element, P: IndexType, I: IndexType>(
        mut self,
    ) -> Result<Matrix<T, P, I>> {
        self.check_element::<T>()?;
        let (
            Some(StoredLevel { extent: inner, arrays, .. }),
            Some(StoredLevel { mode: outer_mode, extent: outer, arrays: Arrays::Dense }),
            None,
        ) = (self.levels.pop(), self.levels.pop(), self.levels.pop())
        else {
            return Err(not_as_requested());
        };
        let [offsets, coordinates] = arrays.into_compressed()?.ok_or_else(not_as_requested)?;
        let offsets = into_indices(offsets, coordinates.len().max(outer + 1))?;
        let coordinates = into_indices(coordinates, inner)?;
        // SAFETY: the values have the layout of `T`.
        let values = unsafe { self.values.into_vec() };
        Ok(Matrix { outer_mode, outer, inner, offsets, coordinates, values })
    }
}
