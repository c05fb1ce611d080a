//! Builds levels from COO that is already in their order, with no branch that depends on a fibre's length.
//!
//! A block of entries goes through the levels in turn, each of which replaces the entries' parent
//! positions with its own.

use super::copy::{copy_element, with_size};
use super::expand;
use super::target::{Leaves, reserve};
use crate::Result;
use crate::tensor::buffer::Buffer;
use crate::tensor::index::{Primitive, with_width};
use crate::tensor::storage::{Arrays, Storage};
use crate::tensor::view::{Indices, LevelData, View, Width};
use smallvec::{SmallVec, smallvec};
use std::ops::Range;

/// So many entries' positions and coordinates stay in the first cache.
const BLOCK: usize = 256;

/// The columns of a source in COO.
pub(super) fn columns(source: &View) -> Option<SmallVec<[Indices; 4]>> {
    let columns = source.levels.iter().map(|level| match level.data {
        LevelData::Coordinate { coordinates } => Some(coordinates),
        _ => None,
    });
    columns.collect()
}

/// The source has these `columns`. The target has its extents and mode order, and at least one
/// sparse level. Leaves can be supplied only if the last level is sparse.
pub(super) fn compress(
    (source, columns): (&View, &[Indices]),
    zero: &[u8],
    target: &mut Storage,
    leaves: Leaves,
    limit: usize,
) -> Result<()> {
    let count = source.entries();
    // SAFETY: each column has a coordinate for each entry.
    let lengths = unsafe { count_prefixes(columns, count) };
    let is_coo = matches!(target.levels[0].arrays, Arrays::Coordinate { .. });
    let length = |depth: usize| if is_coo { count } else { lengths[depth] };
    let value_count = reserve(target, length, leaves, limit)?;
    let (Storage { levels, values, .. }, last) = (target, columns.len() - 1);
    let mut parents = 1_usize;
    for (depth, level) in levels.iter_mut().enumerate() {
        if let Arrays::Compressed { offsets, .. } = &mut level.arrays {
            offsets.fill(parents + 1, &[0; 8])?;
        }
        parents = match level.arrays.coordinates_mut() {
            None => parents.saturating_mul(level.extent),
            Some(_) if depth == last && leaves == Leaves::Supplied => count,
            Some(column) if is_coo || depth == last => {
                expand::coordinates(source, depth, column)?;
                count
            }
            Some(coordinates) => {
                // SAFETY: there is room, and the blocks below write each position.
                unsafe { coordinates.set_len(lengths[depth]) };
                lengths[depth]
            }
        };
    }
    let ends_dense = levels[last].arrays.is_dense();
    if ends_dense {
        values.fill(value_count, zero)?;
    } else if leaves == Leaves::Written {
        expand::values(source, values)?;
    }
    if is_coo {
        return Ok(());
    }

    let mut tails: SmallVec<[Tail; 4]> = smallvec![Tail::EMPTY; levels.len()];
    for entries in blocks(0..count) {
        let positions = &mut [0; BLOCK][..entries.len()];
        for (depth, level) in levels.iter_mut().enumerate() {
            // SAFETY: the entries are the source's, whose tuples are sorted and below the extents.
            // Each position is therefore one of those that were counted and given room.
            unsafe {
                match &mut level.arrays {
                    Arrays::Compressed { offsets, .. } if depth == last => {
                        end_fibres(offsets, positions, entries.start + 1..);
                    }
                    Arrays::Compressed { offsets, coordinates } => {
                        let column = (columns[depth], entries.clone());
                        tails[depth].append(column, positions, offsets, coordinates);
                    }
                    _ => with_width!(columns[depth].width, K => {
                        let column = slice::<K>(columns[depth], entries.clone());
                        for (position, coordinate) in positions.iter_mut().zip(column) {
                            *position = *position * level.extent + coordinate.widen();
                        }
                    }),
                }
            }
        }
        if ends_dense {
            with_size!(zero.len(), size => for (entry, position) in entries.zip(&*positions) {
                // SAFETY: each entry has a value, and each position a cell.
                unsafe {
                    let cell = values.as_mut_ptr().add(position * size);
                    copy_element(source.values.add(entry * size), cell, size);
                }
            });
        }
    }
    for level in levels {
        if let Arrays::Compressed { offsets, .. } = &mut level.arrays {
            // An empty fibre ends where the one before it does.
            offsets.carry_maximum();
        }
    }
    Ok(())
}

/// The end of a compressed level that is being built.
#[derive(Clone, Copy)]
struct Tail {
    parent: usize,
    coordinate: usize,
    length: usize,
}

impl Tail {
    /// No parent is this large, so the first entry starts a position.
    const EMPTY: Self = Self { parent: usize::MAX, coordinate: 0, length: 0 };

    /// Gives a position to each new pair of a parent and a coordinate, and replaces the parents with those.
    ///
    /// # Safety
    /// The column has these entries, each parent has two offsets, and each position has room.
    unsafe fn append(
        &mut self,
        (column, entries): (Indices, Range<usize>),
        positions: &mut [usize],
        offsets: &mut Buffer,
        coordinates: &mut Buffer,
    ) {
        let (mut tail, mut ends) = (*self, [0; BLOCK]);
        // SAFETY: as the caller says, and each array is taken at its own width.
        unsafe {
            with_width!(column.width, K => with_width!(coordinates.width(), I => {
                let (column, target) = (slice::<K>(column, entries), coordinates.as_mut_ptr().cast::<I>());
                for ((&parent, coordinate), end) in positions.iter().zip(column).zip(&mut ends) {
                    let coordinate = coordinate.widen();
                    let is_new = (parent != tail.parent) | (coordinate != tail.coordinate);
                    tail = Self { parent, coordinate, length: tail.length + usize::from(is_new) };
                    target.add(tail.length - 1).write(I::narrow(coordinate));
                    *end = tail.length;
                }
            }));
            end_fibres(offsets, positions, ends.iter().copied());
        }
        positions.iter_mut().zip(&ends).for_each(|(position, end)| *position = end - 1);
        *self = tail;
    }
}

/// Sets where each parent's fibre ends. The last end given for a parent stays.
///
/// # Safety
/// Each parent has two offsets.
#[inline]
unsafe fn end_fibres(offsets: &mut Buffer, parents: &[usize], ends: impl Iterator<Item = usize>) {
    with_width!(offsets.width(), P => {
        let offsets = offsets.as_mut_ptr().cast::<P>();
        for (parent, end) in parents.iter().zip(ends) {
            // SAFETY: as the caller says.
            unsafe { offsets.add(parent + 1).write(P::narrow(end)) };
        }
    })
}

/// For each depth, how many distinct tuples the columns down to it have.
///
/// # Safety
/// Each column has `count` coordinates.
unsafe fn count_prefixes(columns: &[Indices], count: usize) -> SmallVec<[usize; 4]> {
    let mut lengths: SmallVec<[usize; 4]> = smallvec![count.min(1); columns.len() - 1];
    for entries in blocks(1..count) {
        let mut differs = [false; BLOCK];
        for (&column, length) in columns.iter().zip(&mut lengths) {
            with_width!(column.width, K => {
                // SAFETY: these entries exist, and so does the one before them.
                let column = unsafe { slice::<K>(column, entries.start - 1..entries.end) };
                for ((differs, before), own) in differs.iter_mut().zip(column).zip(&column[1..]) {
                    *differs |= before != own;
                }
            });
            *length += usize::from(differs.iter().map(|&differs| u16::from(differs)).sum::<u16>());
        }
    }
    lengths.push(count);
    lengths
}

fn blocks(entries: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let end = entries.end;
    entries.step_by(BLOCK).map(move |start| start..end.min(start + BLOCK))
}

/// # Safety
/// The column has these entries, of type `K`, for as long as the slice is used.
#[inline]
unsafe fn slice<'a, K>(column: Indices, entries: Range<usize>) -> &'a [K] {
    // SAFETY: as the caller says.
    unsafe {
        std::slice::from_raw_parts(column.address.cast::<K>().add(entries.start), entries.len())
    }
}
