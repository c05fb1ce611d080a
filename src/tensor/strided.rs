//! Dense views with any strides.

use super::borrowed::TensorView;
use super::check::{check_extent, require};
use super::view::View;
use crate::Result;
use crate::limits::check_order;
use crate::semiring::Element;
use crate::semiring::element::Layout;

/// Levels follow the axes, whatever the strides are. The caller answers for the memory.
#[inline(always)]
pub(super) fn strided<'a, T: Element>(
    first: *const T,
    shape: &[usize],
    strides: &[isize],
) -> Result<View<'a>> {
    check_order(shape.len())?;
    let mut view = View::scalar(T::LAYOUT, first.cast());
    for (mode, (&extent, &stride)) in shape.iter().zip(strides).enumerate() {
        check_extent(extent)?;
        view.push_dense(mode, extent, stride);
    }
    Ok(view)
}

impl View<'_> {
    /// A dense view with the extent and stride of each mode.
    ///
    /// # Safety
    /// Every cell that it reaches must hold an element for as long as it lives.
    pub(crate) unsafe fn strided(
        layout: &'static Layout,
        first: *const u8,
        axes: impl Iterator<Item = (usize, isize)>,
    ) -> Self {
        let mut view = Self::scalar(layout, first);
        axes.enumerate().for_each(|(mode, (extent, stride))| view.push_dense(mode, extent, stride));
        view
    }
}

/// The same view, if its cells are fit to be written: a step along one axis passes all the cells of
/// the axes with shorter steps.
#[cfg(any(feature = "faer", feature = "nalgebra"))]
#[inline]
pub(super) fn writable(view: View<'_>) -> Result<View<'_>> {
    use super::view::LevelData;
    let axes = view.levels.iter().filter_map(|level| match level.data {
        LevelData::Dense { stride } if level.extent > 1 => {
            Some((stride.unsigned_abs(), level.extent))
        }
        _ => None,
    });
    let mut axes: smallvec::SmallVec<[_; 2]> = axes.collect();
    axes.sort_unstable();
    let mut span = 0_usize;
    for (stride, extent) in axes {
        if stride <= span && view.entries() > 0 {
            return Err(crate::Error::InvalidArgument(
                "the output's strides make its rows or columns overlap or interleave".into(),
            ));
        }
        span = span.saturating_add(stride.saturating_mul(extent - 1));
    }
    Ok(view)
}

impl<'a, T: Element> TensorView<'a, T> {
    /// A dense tensor whose entry at coordinates `c` is
    /// `values[first + c[0] * strides[0] + c[1] * strides[1] + …]`.
    ///
    /// Strides may be negative or zero, and entries may share a value. It is an error if an entry
    /// is outside the slice.
    ///
    /// ```
    /// use einstream::{TensorView, einsum};
    ///
    /// let signal = [1, 2, 3, 4];
    /// let windows = TensorView::from_strides(&[3, 2], &[1, 1], 0, &signal)?;
    /// assert_eq!(einsum("ij,j->i", &[&windows, &[1, 10]]), Ok(vec![21, 32, 43]));
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn from_strides(
        shape: &[usize],
        strides: &[isize],
        first: usize,
        values: &'a [T],
    ) -> Result<Self> {
        let (order, found) = (shape.len(), strides.len());
        require!(found == order, "{found} strides were given for order {order}");
        check_order(order)?;
        // A stride that is never taken may be anything, and kernels do arithmetic on it.
        let is_empty = shape.contains(&0);
        let taken = |(&extent, &stride)| if is_empty || extent == 1_usize { 0 } else { stride };
        let strides: Vec<isize> = shape.iter().zip(strides).map(taken).collect();
        let start = values.as_ptr().wrapping_add(if is_empty { 0 } else { first });
        let view = strided(start, shape, &strides)?;
        let mut ends = [first as i128; 2];
        for (&extent, &stride) in shape.iter().zip(&strides) {
            let end = &mut ends[usize::from(stride > 0)];
            *end = end.saturating_add((extent as i128 - 1) * stride as i128);
        }
        let ([low, high], len) = (ends, values.len());
        require!(
            is_empty || (low >= 0 && high < len as i128),
            "the strides reach the places {low} to {high}, but there are {len} values"
        );
        let mut extents = shape.iter().filter(|&&extent| extent > 0);
        require!(
            extents.try_fold(1_isize, |count, &n| count.checked_mul(n as isize)).is_some(),
            "the shape {shape:?} has too many entries to count"
        );
        Ok(Self::of(view, values))
    }
}
