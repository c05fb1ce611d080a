//! Cuts the outermost loop into ranges of about equal work. They depend only on the inputs and their
//! number, so a result's bits do not depend on timing.

use super::call::Call;
use crate::plan::term::Op;
use crate::tensor::view::{LevelData, View};
use std::ops::Range;

impl Call<'_, '_> {
    /// At most `count` ranges that cover the outermost loop, in order.
    pub(super) fn ranges(&self, count: usize) -> Vec<Range<usize>> {
        let mut driver: Option<&View> = None;
        self.launch.step.body.visit(&mut |term| {
            let (Op::Read(read), Some(0)) = (&term.op, term.indices.first()) else { return };
            let view = self.inputs[read.slot];
            if !view.is_dense()
                && !view.has_custom_level()
                && driver.is_none_or(|d| d.entries() < view.entries())
            {
                driver = Some(view);
            }
        });
        let extent = self.extent(0);
        let start = |n: usize| match driver {
            _ if n == 0 || n == count => extent * (n / count),
            Some(view) => coordinate_at(view, n, count),
            None => share(extent, n, count),
        };
        let starts: Vec<_> = (0..=count).map(start).collect();
        starts.windows(2).map(|pair| pair[0]..pair[1]).filter(|range| !range.is_empty()).collect()
    }
}

fn share(whole: usize, n: usize, count: usize) -> usize {
    (whole as u128 * n as u128 / count as u128) as usize
}

/// The first coordinate before which the tensor has `n / count` of its work.
fn coordinate_at(view: &View, n: usize, count: usize) -> usize {
    let first = &view.levels[0];
    let (start, end) = (work_before(view, 0), work_before(view, first.positions.end));
    let (target, mut positions) = (start + share(end - start, n, count), first.positions.clone());
    while !positions.is_empty() {
        let middle = positions.start + positions.len() / 2;
        if work_before(view, middle) < target {
            positions.start = middle + 1
        } else {
            positions.end = middle
        }
    }
    match first.data {
        _ if positions.start == first.positions.end => first.extent,
        // SAFETY: it is one of the level's positions.
        LevelData::Compressed { coordinates, .. } | LevelData::Coordinate { coordinates } => unsafe {
            coordinates.get(positions.start)
        },
        _ => positions.start,
    }
}

/// The positions, in all levels, that come before one of the first level or before its end.
fn work_before(view: &View, mut position: usize) -> usize {
    let mut work = position;
    for level in &view.levels[1..view.order() - view.dense_suffix()] {
        position = match level.data {
            // SAFETY: there is an offset for each parent position, and one for their end.
            LevelData::Compressed { offsets: Some(offsets), .. } => unsafe {
                offsets.get(position)
            },
            LevelData::Dense { .. } => position * level.extent,
            _ => position,
        };
        work += position;
    }
    work
}
