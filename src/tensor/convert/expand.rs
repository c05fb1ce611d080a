//! Lists a coordinate for each entry, one level at a time. Unlike a walk, it has no branch that
//! depends on a fibre's length.

use super::target::{Leaves, reserve};
use crate::Result;
use crate::tensor::buffer::Buffer;
use crate::tensor::index::{Primitive, with_width};
use crate::tensor::storage::Storage;
use crate::tensor::view::{LevelData, LevelView, View, Width};

/// Whether the values are consecutive and in the order of the entries.
pub(super) fn can_expand(source: &View) -> bool {
    !source.is_dense() && !source.has_custom_level()
}

/// Fills a COO target that has the order of a source which [`can_expand`].
pub(super) fn into_coordinates(source: &View, target: &mut Storage, limit: usize) -> Result<()> {
    reserve(target, |_| source.entries(), Leaves::Written, limit)?;
    for (depth, level) in target.levels.iter_mut().enumerate() {
        if let Some(column) = level.arrays.coordinates_mut() {
            coordinates(source, depth, column)?;
        }
    }
    values(source, &mut target.values)
}

/// Replaces `target` with the values of a source that [`can_expand`], and has its layout.
pub(super) fn values(source: &View, target: &mut Buffer) -> Result<()> {
    let (count, size) = (source.entries(), target.element_size());
    target.clear();
    if count > 0 {
        target.reserve(count)?;
        let first = source.values.wrapping_add(first_entry(source).wrapping_mul(size));
        // SAFETY: each position of the last level has a value, and there is room for them.
        unsafe {
            target.as_mut_ptr().copy_from_nonoverlapping(first, count * size);
            target.set_len(count);
        }
    }
    Ok(())
}

/// Replaces `column` with each entry's coordinate at one level of a source that [`can_expand`].
pub(super) fn coordinates(source: &View, depth: usize, column: &mut Buffer) -> Result<()> {
    let (level, count) = (&source.levels[depth], source.entries());
    column.clear();
    if count == 0 {
        return Ok(());
    }
    if let LevelData::Compressed { coordinates, .. } | LevelData::Coordinate { coordinates } =
        level.data
        && (depth + 1 == source.order() || matches!(level.data, LevelData::Coordinate { .. }))
    {
        column.reserve(count)?;
        // SAFETY: the level's positions are the entries, and there is room for them.
        unsafe { column.copy_indices(coordinates.offset(level.positions.start as isize), count) };
        return Ok(());
    }
    column.fill(count, &[0; 8])?;
    // SAFETY: the column has this width.
    with_width!(column.width(), K => repeat(source, depth, unsafe { column.as_mut_slice::<K>() }));
    Ok(())
}

/// Adds each change of coordinate at the first entry that it applies to, and then takes a running sum.
fn repeat<K: Primitive>(source: &View, depth: usize, zeros: &mut [K]) {
    let (level, below) = (&source.levels[depth], &source.levels[depth + 1..]);
    let (first, mut previous) = (first_entry(source), 0_usize);
    for position in level.positions.clone() {
        let coordinate = match level.data {
            // SAFETY: it is one of the level's positions.
            LevelData::Compressed { coordinates, .. } => unsafe { coordinates.get(position) },
            _ if position == 0 || previous + 1 == level.extent => 0,
            _ => previous + 1,
        };
        // SAFETY: as above.
        let entry = unsafe { first_under(below, position) } - first;
        // The last fibres may be empty.
        let Some(change) = zeros.get_mut(entry) else { break };
        *change = K::narrow(change.widen().wrapping_add(coordinate.wrapping_sub(previous)));
        previous = coordinate;
    }
    let mut sum = 0_usize;
    for change in zeros {
        sum = sum.wrapping_add(change.widen());
        *change = K::narrow(sum);
    }
}

fn first_entry(source: &View) -> usize {
    source.levels.last().map_or(0, |last| last.positions.start)
}

/// The position of the first value at or after a position of the level above these.
///
/// # Safety
/// The position is one of that level's.
#[inline]
unsafe fn first_under(levels: &[LevelView], position: usize) -> usize {
    levels.iter().fold(position, |position, level| match level.data {
        // SAFETY: there is an offset for each parent position, and one for their end.
        LevelData::Compressed { offsets: Some(offsets), .. } => unsafe { offsets.get(position) },
        _ => position * level.extent,
    })
}
