//! Copies a tensor into another format, whatever its element type.
//!
//! Every entry is kept, stored zeros included, and a dense level that ends the target is filled
//! out with the given zero. This file picks the method; each is in a file of its own.

mod assemble;
mod columns;
mod dense;
mod sort;
mod transpose;

pub(super) use columns::Columns;

use super::index::check_fits;
use super::memory::check_memory;
use super::storage::{Arrays, Storage};
use super::view::{LevelData, LevelView, View};
use crate::{Error, Result};
use smallvec::SmallVec;

/// Fills `target`, which gives the modes, encodings and widths, and whose buffers are reused.
///
/// `zero` is the bytes of one element. After an error the target is unfilled, but can be reused.
pub(crate) fn convert(
    source: &View,
    zero: &[u8],
    target: &mut Storage,
    memory_limit: usize,
) -> Result<()> {
    prepare(source, zero, target)?;
    if target.levels.iter().all(|level| level.arrays.is_dense()) {
        return dense::convert(source, zero, target, memory_limit);
    }
    if source.is_dense() {
        // Strides can be followed in any order.
        let mut reordered = View::scalar(source.layout, source.values);
        for wanted in &target.levels {
            let level = source.levels.iter().find(|level| level.mode == wanted.mode);
            if let Some(&LevelView { mode, extent, data: LevelData::Dense { stride }, .. }) = level
            {
                reordered.push_dense(mode, extent, stride);
            }
        }
        return assemble::assemble(&reordered, zero, target, memory_limit);
    }
    let same_order = source.levels.iter().zip(&target.levels).all(|(a, b)| a.mode == b.mode);
    if same_order && !source.has_custom_level() {
        return assemble::assemble(source, zero, target, memory_limit);
    }
    if let Some(matrix) = transpose::Matrix::transposable(source, target) {
        return matrix.transpose(target, memory_limit);
    }
    let mut columns = Columns::gather(source, target, memory_limit)?;
    columns.sort()?;
    if source.has_custom_level() {
        // A level that breaks its contract must not break the target's invariants.
        columns.merge_duplicates(|_| Ok(()))?;
    }
    columns.assemble(zero, target, memory_limit)
}

/// Gives the target the source's extents, if it can hold such a tensor.
fn prepare(source: &View, zero: &[u8], target: &mut Storage) -> Result<()> {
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
enum Leaves {
    Written,
    Supplied,
}

/// Empties the target's buffers and makes room in them, given the `entries` of the sparse level at
/// each depth. Returns the number of values.
fn reserve(
    target: &mut Storage,
    entries: impl Fn(usize) -> usize,
    leaves: Leaves,
    memory_limit: usize,
) -> Result<usize> {
    let mut wanted = SmallVec::<[_; 8]>::new();
    let (order, mut positions) = (target.levels.len(), 1_usize);
    for (depth, level) in target.levels.iter_mut().enumerate() {
        let coordinates = match &mut level.arrays {
            Arrays::Dense | Arrays::Custom { .. } => {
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
