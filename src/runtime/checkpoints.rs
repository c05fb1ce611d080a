//! Cuts a call that can be cancelled into short chunks, as a running kernel cannot be stopped.
//!
//! These cuts only add to those made for threads, and never regroup a sum of floats. So a token does
//! not change a result's bits.

use super::call::{Call, Chunk};
use super::ranges::chunks;

/// The work between two checkpoints, which is a few milliseconds at the default grain.
const GRAINS_PER_CHECKPOINT: f64 = 16.0;
/// Bounds the time and memory that cutting takes.
const MOST_CHECKPOINTS: usize = 4096;

/// Into how many chunks to cut the kernel for the sake of its token.
#[inline]
pub(super) fn checkpoint_count(call: &Call) -> usize {
    if call.cancellation.is_none() || !call.is_divisible() {
        return 0;
    }
    let count = call.launch.work / (GRAINS_PER_CHECKPOINT * call.resources.grain);
    (count as usize).min(MOST_CHECKPOINTS).min(call.most_chunks())
}

/// The rows before which a call looks at its token, in increasing order.
#[derive(Default)]
pub(super) struct Checkpoints(Vec<usize>);

impl Checkpoints {
    #[inline]
    pub(super) fn of(call: &Call) -> Self {
        let count @ 2.. = checkpoint_count(call) else { return Self::default() };
        let mut rows: Vec<_> = chunks(call, count).iter().map(|chunk| chunk.rows.start).collect();
        rows.dedup();
        Self(rows)
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The chunk, cut at each checkpoint inside it.
    pub(super) fn cut(&self, chunk: Chunk) -> impl Iterator<Item = Chunk> {
        let after = &self.0[self.0.partition_point(|&row| row <= chunk.rows.start)..];
        let (mut start, end) = (chunk.rows.start, chunk.rows.end);
        let ends = after.iter().copied().take_while(move |&row| row < end).chain([end]);
        ends.map(move |end| Chunk {
            rows: std::mem::replace(&mut start, end)..end,
            ..chunk.clone()
        })
    }

    pub(super) fn cut_all(&self, chunks: Vec<Chunk>) -> Vec<Chunk> {
        if self.is_empty() {
            return chunks;
        }
        chunks.into_iter().flat_map(|chunk| self.cut(chunk)).collect()
    }
}
