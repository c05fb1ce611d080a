//! The checks that stand between a user's arrays and a `View`, which kernels trust.

use super::fibres::Fibres;
use super::format::is_permutation;
use super::level::{BorrowedArrays, BorrowedLevel, IndexSlice};
use super::view::{LevelData, View};
use crate::semiring::Element;
use crate::{Error, Result, limits};

#[inline]
pub(super) fn check_extent(extent: usize) -> Result<()> {
    if extent > limits::EXTENT {
        return Err(Error::Limit { what: "an extent", limit: limits::EXTENT });
    }
    Ok(())
}

pub(super) fn check_shape(shape: &[usize]) -> Result<()> {
    limits::check_order(shape.len())?;
    shape.iter().copied().try_for_each(check_extent)
}

/// Returns from a check with `Error::InvalidTensor` unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)*) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::InvalidTensor(format!($($message)*)));
        }
    };
}
pub(super) use require;

/// A view of the arrays, if they uphold all that a view must.
pub(super) fn checked_view<'a, T: Element>(
    levels: &[BorrowedLevel<'a>],
    values: &'a [T],
) -> Result<View<'a>> {
    limits::check_order(levels.len())?;
    let modes = levels.iter().map(|level| level.mode);
    require!(
        is_permutation(modes.clone()),
        "the levels store modes {:?}, but must store each number below {} once",
        modes.collect::<Vec<_>>(),
        levels.len()
    );
    let columns: Vec<_> = levels.iter().filter_map(BorrowedLevel::column).collect();
    require!(
        columns.is_empty() || columns.len() == levels.len(),
        "coordinate levels cannot be mixed with other kinds"
    );

    let mut view = View::scalar(T::LAYOUT, values.as_ptr().cast());
    for (depth, level) in levels.iter().enumerate() {
        let (extent, parents) = (level.extent, view.entries());
        check_extent(extent)?;
        let (data, positions) = match level.arrays {
            BorrowedArrays::Dense => {
                (LevelData::Dense { stride: 0 }, parents.saturating_mul(extent))
            }
            BorrowedArrays::Compressed { offsets, coordinates } => {
                check_coordinates(depth, coordinates, extent)?;
                check_fibres(depth, (offsets, coordinates), parents, extent)?;
                let offsets = (depth > 0).then_some(offsets.start());
                let data = LevelData::Compressed { offsets, coordinates: coordinates.start() };
                (data, coordinates.len())
            }
            BorrowedArrays::Coordinate { coordinates } => {
                check_coordinates(depth, coordinates, extent)?;
                let (found, expected) = (coordinates.len(), values.len());
                require!(
                    found == expected,
                    "level {depth} has {found} coordinates for {expected} values"
                );
                (LevelData::Coordinate { coordinates: coordinates.start() }, found)
            }
            BorrowedArrays::Custom(custom) => {
                require!(parents < usize::MAX, "level {depth} has too many positions above it");
                let refused = |why| Error::InvalidTensor(format!("level {depth}: {why}"));
                (LevelData::Custom(custom), custom.positions(parents, extent).map_err(refused)?)
            }
        };
        view.push_level(level.mode, extent, 0..positions, data);
    }
    let (found, expected) = (values.len(), view.entries());
    require!(found == expected, "the levels hold {expected} values, but {found} were given");
    if !columns.is_empty() {
        let tuple = |n| columns.iter().map(move |column| column.get(n));
        if let Some(n) = (1..values.len()).find(|&n| tuple(n - 1).ge(tuple(n))) {
            return Err(Error::InvalidTensor(format!(
                "entry {n} does not come after the one before it; \
                 `Tensor::from_coordinates` sorts entries and combines duplicates"
            )));
        }
    }
    view.set_row_major_strides();
    Ok(view)
}

pub(super) fn check_coordinates(
    depth: usize,
    coordinates: IndexSlice,
    extent: usize,
) -> Result<()> {
    match coordinates.first_not_below(extent) {
        None => Ok(()),
        Some(n) => Err(Error::InvalidTensor(format!(
            "coordinate {} (at {n} in array {depth}) is outside the extent {extent}",
            coordinates.as_written(n)
        ))),
    }
}

fn check_fibres(
    depth: usize,
    (offsets, coordinates): (IndexSlice, IndexSlice),
    parents: usize,
    extent: usize,
) -> Result<()> {
    let count = coordinates.len();
    require!(
        offsets.len().checked_sub(1) == Some(parents),
        "level {depth} has {} offsets, but needs one more than the {parents} positions above it",
        offsets.len()
    );
    require!(
        offsets.first_not_below(count + 1).is_none()
            && offsets.get(0) == 0
            && offsets.get(parents) == count,
        "the offsets of level {depth} must run from 0 to {count}, its number of coordinates"
    );
    let (offsets, coordinates) = (offsets.start(), coordinates.start());
    let fibres = Fibres { offsets, coordinates, parents: 0..parents, positions: 0..count, extent };
    // SAFETY: the arrays have just been found to have those lengths.
    unsafe { fibres.check(&format_args!("level {depth}")) }
}
