//! Large buffers that an engine's results and temporaries no longer need, kept for the next ones.
//!
//! The system allocator unmaps such blocks, and zeroing new pages can cost more than a kernel does.

use super::buffer::Buffer;
use std::sync::{Mutex, PoisonError};

/// Allocators reuse smaller blocks themselves.
pub(super) const LEAST_BYTES: usize = 128 << 10;
const MOST_BUFFERS: usize = 32;

pub(crate) struct BufferPool {
    /// Oldest first.
    buffers: Mutex<Vec<Buffer>>,
    most_bytes: usize,
}

impl BufferPool {
    pub(crate) fn new(most_bytes: usize) -> Self {
        Self { buffers: Mutex::default(), most_bytes }
    }

    /// Removes the buffer nearest to this capacity, if that is within half of it.
    pub(super) fn take(&self, like: &Buffer, capacity: usize) -> Option<Buffer> {
        let mut buffers = self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        let fits = |idle: &Buffer| {
            idle.has_elements_of(like) && idle.capacity().abs_diff(capacity) <= capacity / 2
        };
        let fitting = (0..buffers.len()).rev().filter(|&n| fits(&buffers[n]));
        let nearest = fitting.min_by_key(|&n| buffers[n].capacity().abs_diff(capacity))?;
        Some(buffers.remove(nearest))
    }

    /// Frees every buffer, and returns whether there was any.
    pub(crate) fn release(&self) -> bool {
        let mut buffers = self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        !std::mem::take(&mut *buffers).is_empty()
    }

    /// Adds a buffer, and frees the oldest to make room. It must name no pool, or freeing would return it.
    pub(super) fn keep(&self, buffer: Buffer) {
        if buffer.bytes() > self.most_bytes {
            return;
        }
        let mut buffers = self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        buffers.push(buffer);
        while buffers.len() > MOST_BUFFERS
            || buffers.iter().map(Buffer::bytes).sum::<usize>() > self.most_bytes
        {
            buffers.remove(0);
        }
    }
}
