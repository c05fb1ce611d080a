//! Copies a tensor into another format, whatever its element type.
//!
//! Every entry is kept, stored zeros included, and a dense level that ends the target is filled
//! out with the given zero. This file picks the method; each is in a file of its own.

mod assemble;
mod columns;
mod compress;
mod copy;
mod dense;
mod expand;
mod prefetch;
mod radix;
mod short_axes;
mod sort;
mod target;
mod transpose;

pub(super) use columns::Columns;

use super::storage::{Arrays, Storage};
use super::view::{LevelData, LevelView, View};
use crate::Result;
use assemble::assemble;
use target::{Leaves, prepare};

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
    if target.is_dense() {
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
        return assemble(&reordered, zero, target, memory_limit);
    }
    let same_order = source.levels.iter().zip(&target.levels).all(|(a, b)| a.mode == b.mode);
    if same_order && !source.has_custom_level() {
        return match (compress::columns(source), &target.levels[0].arrays) {
            (_, Arrays::Coordinate { .. }) => {
                expand::into_coordinates(source, target, memory_limit)
            }
            (Some(columns), _) => {
                compress::compress((source, &columns), zero, target, Leaves::Written, memory_limit)
            }
            (None, _) => assemble(source, zero, target, memory_limit),
        };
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
