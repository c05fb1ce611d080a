//! What every method does to its target first: gives it extents, and makes room within the limit.

use crate::tensor::index::check_fits;
use crate::tensor::memory::check_memory;
use crate::tensor::storage::{Arrays, Storage};
use crate::tensor::view::View;
use crate::{Error, Result};
use smallvec::SmallVec;

/// Gives the target the source's extents, if it can hold such a tensor.
pub(super) fn prepare(source: &View, zero: &[u8], target: &mut Storage) -> Result<()> {
    if source.implicit.is_some() {
        return Err(Error::InvalidArgument(
            "an implicit operand has no extents or entries to copy; evaluate it instead".into(),
        ));
    }
    if source.layout != target.layout {
        let (found, expected) = (source.layout, target.layout);
        return Err(Error::InvalidArgument(format!("the operand holds {found}, not {expected}")));
    }
    let is_custom = target.levels.iter().any(|level| matches!(level.arrays, Arrays::Custom { .. }));
    if is_custom || source.order() != target.levels.len() || zero.len() != source.layout.size() {
        return Err(Error::InvalidArgument("the operand does not fit the format asked for".into()));
    }
    let shape = source.shape();
    for level in &mut target.levels {
        level.extent = shape[level.mode];
        if let Some(coordinates) = level.arrays.coordinates_mut() {
            check_fits(level.extent.saturating_sub(1), coordinates.width().largest())?;
        }
    }
    Ok(())
}

/// Whether the last level's coordinates and the values are written, or the caller has them.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Leaves {
    Written,
    Supplied,
}

/// Empties the target's buffers and makes room in them, given the `entries` of the sparse level at
/// each depth. Returns the number of values.
pub(super) fn reserve(
    target: &mut Storage,
    entries: impl Fn(usize) -> usize,
    leaves: Leaves,
    memory_limit: usize,
) -> Result<usize> {
    let mut wanted = SmallVec::<[_; 8]>::new();
    let (order, mut positions) = (target.levels.len(), 1_usize);
    for (depth, level) in target.levels.iter_mut().enumerate() {
        let coordinates = match &mut level.arrays {
            Arrays::Dense | Arrays::Shared(_) | Arrays::Custom { .. } => {
                positions = positions.saturating_mul(level.extent);
                continue;
            }
            Arrays::Compressed { offsets, coordinates } => {
                check_fits(entries(depth), offsets.width().largest())?;
                wanted.push((offsets, positions.saturating_add(1)));
                coordinates
            }
            Arrays::Coordinate { coordinates } => coordinates,
        };
        positions = entries(depth);
        if leaves == Leaves::Written || depth + 1 < order {
            wanted.push((coordinates, positions));
        }
    }
    if leaves == Leaves::Written {
        wanted.push((&mut target.values, positions));
    }
    let bytes = wanted.iter().map(|(buffer, len)| *len as u128 * buffer.element_size() as u128);
    check_memory(bytes.sum(), memory_limit)?;
    for (buffer, len) in wanted {
        buffer.clear();
        buffer.reserve(len)?;
    }
    Ok(positions)
}
