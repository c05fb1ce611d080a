//! Copies chosen cells of a dense block, end to end.

use super::span::Span;
use crate::Result;
use crate::tensor::memory::vec_with_capacity;
use crate::tensor::view::{LevelData, View};
use smallvec::SmallVec;
use std::ops::Range;

/// For each mode in the order of the copy, outermost first: the mode, and runs of the block's own coordinates.
pub(super) struct Picks(Vec<(usize, Vec<Range<usize>>)>);

/// The runs of a mode, and the bytes from one coordinate to the next.
type Axis<'a> = (&'a [Range<usize>], isize);

impl Picks {
    /// The cells of some spans, by mode, that are in a block which holds these ranges.
    pub(super) fn new(modes: &[usize], spans: &[Span], held: &[Range<usize>]) -> Result<Self> {
        let runs = |&mode: &usize| {
            let Range { start, end } = held[mode];
            let inside = |run: Range<usize>| {
                let [first, last] = [run.start, run.end].map(|own| own.clamp(start, end) - start);
                (first < last).then_some(first..last)
            };
            let mut runs = vec_with_capacity(spans[mode].runs().filter_map(inside).count())?;
            runs.extend(spans[mode].runs().filter_map(inside));
            Ok((mode, runs))
        };
        modes.iter().map(runs).collect::<Result<_>>().map(Self)
    }

    pub(super) fn count(&self) -> usize {
        let counts = self.0.iter().map(|(_, runs)| runs.iter().map(Range::len).sum::<usize>());
        counts.fold(1, usize::saturating_mul)
    }

    /// The axes that need a loop, and the start and length of what each of their points copies.
    fn loops(&self, block: &View) -> (SmallVec<[Axis<'_>; 4]>, *const u8, usize) {
        let (mut start, mut bytes) = (block.values, block.layout.size());
        let stride = |mode: usize| {
            let level = block.levels.iter().find(|level| level.mode == mode);
            let Some(LevelData::Dense { stride }) = level.map(|own| own.data) else { return 0 };
            stride.wrapping_mul(bytes as isize)
        };
        let mut axes: SmallVec<[Axis; 4]> =
            self.0.iter().map(|own| (&own.1[..], stride(own.0))).collect();
        while let Some(&([run], stride)) = axes.last()
            && (stride == bytes as isize || run.len() == 1)
        {
            start = start.wrapping_offset(stride.wrapping_mul(run.start as isize));
            bytes *= run.len();
            axes.pop();
        }
        (axes, start, bytes)
    }

    /// Where the cells are, if they already lie end to end.
    pub(super) fn in_place(&self, block: &View) -> Option<*const u8> {
        let (axes, start, _) = self.loops(block);
        axes.is_empty().then_some(start)
    }

    /// # Safety
    /// The block is dense and holds the ranges that were given, and the target has room for `count` cells.
    pub(super) unsafe fn copy(&self, block: &View, mut target: *mut u8) {
        let (axes, start, bytes) = self.loops(block);
        if self.0.iter().all(|(_, runs)| !runs.is_empty()) {
            // SAFETY: as the caller says.
            unsafe { copy(&axes, start, bytes, &mut target) }
        }
    }
}

/// # Safety
/// Each point of the axes has `bytes` to read from `start`, and the target has room for them all.
unsafe fn copy(axes: &[Axis], start: *const u8, bytes: usize, target: &mut *mut u8) {
    // SAFETY: as the caller says.
    unsafe {
        let mut append = |start: *const u8, bytes: usize| {
            match bytes {
                8 => target.copy_from_nonoverlapping(start, 8),
                _ => target.copy_from_nonoverlapping(start, bytes),
            }
            *target = target.add(bytes);
        };
        let [(runs, stride), inner @ ..] = axes else { return append(start, bytes) };
        let at = |n: usize| start.offset(n as isize * stride);
        match inner {
            [] if *stride == bytes as isize => {
                runs.iter().for_each(|run| append(at(run.start), run.len() * bytes));
            }
            [] => runs.iter().cloned().flatten().for_each(|n| append(at(n), bytes)),
            _ => runs.iter().cloned().flatten().for_each(|n| copy(inner, at(n), bytes, target)),
        }
    }
}
