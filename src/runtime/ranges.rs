//! Cuts a kernel's work into chunks of about equal size. They depend only on the inputs and their
//! number, so a result's bits do not depend on timing.

use super::call::{Call, Chunk};
use super::threads::is_large;
use crate::ir::ids::LoopId;
use crate::tensor::index::first_where;
use crate::tensor::view::{LevelData, LevelView, View};
use std::ops::Range;

/// Up to `count` chunks that cover the kernel in order, with about as many rows in each.
pub(super) fn even_chunks(call: &Call, count: usize) -> impl Iterator<Item = Chunk> {
    // A pass through the loop costs the same however few of its rows or lanes are live.
    let (extent, pass) = (
        call.extent(LoopId::OUTERMOST),
        call.launch.nest.loops[LoopId::OUTERMOST].coordinates_per_pass(),
    );
    let cut =
        move |n| call.nearest_cut(extent.min(pass * share(0..extent.div_ceil(pass), n, count)));
    (0..count).map(move |n| cut(n)..cut(n + 1)).filter(|rows| !rows.is_empty()).map(Chunk::from)
}

/// About `count` chunks that cover the kernel in order, with about as many stored entries in each.
pub(super) fn chunks(call: &Call, count: usize) -> Vec<Chunk> {
    let Some((view, indices)) = driver(call) else { return even_chunks(call, count).collect() };
    let (first, work_before) = (&view.levels[0], |position| work_before(view, position));
    // A small job's chunks depend on timing, so they must not regroup a sum.
    let splits = call.launch.along_rows.is_some_and(|split| indices.get(1) == Some(&split))
        && is_large(call);
    let work = work_before(0)..work_before(first.positions.end);
    // Only what is under a row counts, as pieces of an empty one would not cover it.
    let pieces_of = |row: usize| match splits {
        true => {
            (work_before(row + 1).saturating_sub(work_before(row) + 1) as u128 * count as u128
                / work.len().max(1) as u128) as usize
        }
        false => 0,
    };
    let mut cuts = vec![0];
    for n in 1..=count {
        let cut = first_where(first.positions.clone(), |p| {
            work_before(p) >= share(work.clone(), n, count)
        });
        cuts.extend(cut.checked_sub(1).filter(|&row| pieces_of(row) > 1));
        cuts.push(cut);
    }
    cuts.push(first.positions.end);
    cuts.sort_unstable();
    // Pieces are found by searching a row, which must first be known to be sorted.
    let is_valid = |position| {
        let row = coordinate(first, position);
        call.inputs.iter().all(|input| input.check_rows(row..row + 1).is_ok())
    };
    let cut_up = |positions: Range<usize>| match pieces_of(positions.start) {
        pieces @ 2.. if positions.len() == 1 && is_valid(positions.start) => {
            row_in_pieces(view, positions.start, pieces)
        }
        _ => {
            let rows = coordinates(first, positions, first.positions.clone());
            vec![(call.nearest_cut(rows.start)..call.nearest_cut(rows.end)).into()]
        }
    };
    let chunks: Vec<_> =
        between(&cuts).flat_map(cut_up).filter(|chunk| !chunk.rows.is_empty()).collect();
    if chunks.is_empty() { vec![call.whole()] } else { chunks }
}

/// The sparse input whose first level is the outermost loop's, and its indices: the one whose
/// pattern is kept, or else the largest.
fn driver<'a, 'v>(call: &Call<'a, 'v>) -> Option<(&'v View<'v>, &'a [LoopId])> {
    let (mut candidates, kept) = (Vec::new(), call.launch.nest.store.pattern);
    call.launch.nest.body.for_each_read(|read, indices| {
        if indices.first() == Some(&LoopId::OUTERMOST)
            && kept.is_none_or(|kept| kept == read.tensor)
        {
            candidates.push((call.inputs[read.tensor.0], indices));
        }
    });
    candidates.retain(|(view, _)| !view.is_dense() && !view.has_custom_level());
    candidates.into_iter().max_by_key(|(view, _)| view.entries())
}

/// Cuts the huge row at a position of the first level into pieces. The absent rows before and after
/// it get chunks of their own.
fn row_in_pieces(view: &View, position: usize, pieces: usize) -> Vec<Chunk> {
    let (first, second) = (&view.levels[0], &view.levels[1]);
    let rows = coordinates(first, position..position + 1, first.positions.clone());
    let LevelData::Compressed { offsets: Some(offsets), .. } = second.data else {
        return vec![rows.into()];
    };
    // SAFETY: a parent position has an offset, and another after it.
    let fibre = unsafe { offsets.get(position)..offsets.get(position + 1) };
    let cuts: Vec<_> = (0..=pieces).map(|n| share(fibre.clone(), n, pieces)).collect();
    let row = coordinate(first, position);
    let piece = |own| Chunk {
        columns: Some(coordinates(second, own, fibre.clone())),
        ..(row..row + 1).into()
    };
    let pieces = between(&cuts).map(piece);
    [(rows.start..row).into()]
        .into_iter()
        .chain(pieces)
        .chain([(row + 1..rows.end).into()])
        .collect()
}

/// The point `n / count` of the way through a range.
fn share(whole: Range<usize>, n: usize, count: usize) -> usize {
    whole.start + (whole.len() as u128 * n as u128 / count as u128) as usize
}

fn between(cuts: &[usize]) -> impl Iterator<Item = Range<usize>> {
    cuts.windows(2).map(|pair| pair[0]..pair[1]).filter(|range| !range.is_empty())
}

/// The coordinates that some of a fibre's positions stand for, so that all of them cover the extent.
fn coordinates(level: &LevelView, positions: Range<usize>, fibre: Range<usize>) -> Range<usize> {
    let bound = |position| match position {
        _ if position == fibre.start => 0,
        _ if position == fibre.end => level.extent,
        _ => coordinate(level, position),
    };
    bound(positions.start)..bound(positions.end)
}

fn coordinate(level: &LevelView, position: usize) -> usize {
    match level.data {
        // SAFETY: it is one of the level's positions.
        LevelData::Compressed { coordinates, .. } | LevelData::Coordinate { coordinates } => unsafe {
            coordinates.get(position)
        },
        _ => position,
    }
}

/// The positions, in all levels, that come before one of the first level or before its end.
fn work_before(view: &View, mut position: usize) -> usize {
    let mut work = position;
    for level in &view.levels[1..view.order() - view.dense_suffix()] {
        position = match level.data {
            // SAFETY: there is an offset for each parent position, and one for their end.
            LevelData::Compressed { offsets: Some(offsets), .. } => unsafe {
                // The offsets of an unchecked matrix may be anything.
                offsets.get(position).clamp(level.positions.start, level.positions.end)
            },
            LevelData::Dense { .. } => position * level.extent,
            _ => position,
        };
        work += position;
    }
    work
}
