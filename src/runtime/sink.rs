//! A sparse tensor that a kernel appends to, straight into the arrays that the caller will get.
//!
//! It has at most one dense level, then compressed ones, then dense ones. Each compressed level's
//! capacity covers its own coordinates and what lies below them: the next level's offsets, or blocks
//! of values.

use crate::tensor::buffer::Buffer;
use crate::tensor::format::ordered_levels;
use crate::tensor::index::check_fits;
use crate::tensor::memory::check_memory;
use crate::tensor::storage::{Arrays, Storage};
use crate::{Error, Result};
use smallvec::SmallVec;

/// The end of a compressed level, as a kernel sees it.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub(crate) struct Tail {
    pub(crate) coordinates: usize,
    pub(crate) below: usize,
    pub(crate) capacity: usize,
    /// The kernel sets this as it ends.
    pub(crate) len: usize,
}

pub(crate) struct Sink<'a> {
    storage: &'a mut Storage,
    /// One for each level up to the last compressed one. That of a dense level has only `below`.
    tails: SmallVec<[Tail; 3]>,
    /// The coordinates of a first dense level that are written.
    rows: usize,
    block: usize,
    memory_limit: usize,
    pub(crate) error: Option<Error>,
}

fn arrays(storage: &mut Storage, depth: usize) -> Option<(&mut Buffer, &mut Buffer)> {
    match &mut storage.levels.get_mut(depth)?.arrays {
        Arrays::Compressed { offsets, coordinates } => Some((offsets, coordinates)),
        _ => None,
    }
}

impl<'a> Sink<'a> {
    /// Empties the storage, whose extents are set. `expected` is a guess at each level's length.
    pub(crate) fn new(
        storage: &'a mut Storage,
        rows: usize,
        expected: &[usize],
        memory_limit: usize,
    ) -> Result<Self> {
        let ordered = ordered_levels(&storage.levels, |level| level.arrays.is_dense());
        let block = storage.block();
        let rows = if storage.levels[0].arrays.is_dense() { rows } else { 1 };
        storage.values.clear();
        let tails = smallvec::smallvec![Tail::default(); ordered];
        let mut sink = Self { storage, tails, rows, block, memory_limit, error: None };
        for depth in 0..ordered {
            let Some((offsets, coordinates)) = arrays(sink.storage, depth) else { continue };
            check_memory(rows as u128 * offsets.element_size() as u128, memory_limit)?;
            coordinates.clear();
            offsets.fill(1, &[0; 8])?;
        }
        let first = usize::from(sink.storage.levels[0].arrays.is_dense());
        if let Some((offsets, _)) = arrays(sink.storage, first) {
            offsets.reserve(rows + 1)?;
            sink.tails[0].below = offsets.as_mut_ptr().expose_provenance();
        }
        for (depth, &length) in expected.iter().enumerate().take(ordered).skip(first) {
            // A guess that is too large is no error.
            sink.reserve(depth, length).or_else(|_| sink.reserve(depth, 0))?;
        }
        Ok(sink)
    }

    /// For a kernel that skips some rows of a first dense level, and leaves their offsets alone.
    pub(crate) fn clear_rows(&mut self) {
        if self.storage.levels[0].arrays.is_dense()
            && let Some((offsets, _)) = arrays(self.storage, 1)
        {
            // SAFETY: `new` made room for these.
            unsafe {
                offsets.as_mut_ptr().write_bytes(0, (self.rows + 1) * offsets.element_size())
            };
        }
    }

    /// # Safety
    /// `this` is live.
    pub(crate) unsafe fn tail(this: *mut Self, depth: usize) -> *mut Tail {
        // SAFETY: as the caller says.
        unsafe { &raw mut (&mut (*this).tails)[depth] }
    }

    fn reserve(&mut self, depth: usize, capacity: usize) -> Result<()> {
        let is_last = depth + 1 == self.tails.len();
        let each =
            if is_last { self.block as u128 * self.storage.layout.size() as u128 } else { 8 };
        check_memory((capacity as u128).saturating_mul(each + 4), self.memory_limit)?;
        if let Some((_, coordinates)) = arrays(self.storage, depth) {
            coordinates.reserve(capacity)?;
            self.tails[depth].coordinates = coordinates.as_mut_ptr().expose_provenance();
        }
        let (below, len) = match arrays(self.storage, depth + 1) {
            Some((offsets, _)) => (offsets, capacity + 1),
            None => (&mut self.storage.values, capacity * self.block),
        };
        below.reserve(len)?;
        self.tails[depth].below = below.as_mut_ptr().expose_provenance();
        // A storage that is used again may have more room than was asked for.
        let below =
            if is_last { below.capacity() / self.block.max(1) } else { below.capacity() - 1 };
        let own = arrays(self.storage, depth).map_or(0, |(_, coordinates)| coordinates.capacity());
        self.tails[depth].capacity = own.min(below).max(capacity);
        Ok(())
    }

    /// Makes room for `needed` entries in a level, and says whether it could.
    pub(crate) extern "C" fn grow(&mut self, depth: usize, needed: usize) -> bool {
        let roomy = [2, 8].map(|part| needed.saturating_add(needed / part * 2));
        let grown = roomy.into_iter().any(|capacity| self.reserve(depth, capacity).is_ok());
        grown || self.reserve(depth, needed).map_err(|error| self.error = Some(error)).is_ok()
    }

    /// Whether each compressed level has room for this length.
    pub(crate) fn has_room(&self, lengths: &[usize]) -> bool {
        self.tails.iter().zip(lengths).all(|(tail, &length)| length <= tail.capacity)
    }

    pub(crate) fn make_room(&mut self, lengths: &[usize]) -> Result<()> {
        for (depth, &length) in lengths.iter().enumerate() {
            if length > self.tails[depth].capacity && !self.grow(depth, length) {
                return Err(self.error.take().unwrap_or(Error::OutOfMemory { bytes: 0 }));
            }
        }
        Ok(())
    }

    pub(crate) fn set_lengths(&mut self, lengths: &[usize]) {
        self.tails.iter_mut().zip(lengths).for_each(|(tail, &length)| tail.len = length);
    }

    /// Copies in a tensor of the same format, whose first dense level starts at `first_row` and whose
    /// compressed ones go to the positions `starts`. Values with room for over `streamed_bytes` are
    /// written past the cache.
    ///
    /// # Safety
    /// There is room for it, and nothing else uses those rows and positions meanwhile.
    pub(crate) unsafe fn copy_in(
        &self,
        part: &Storage,
        first_row: usize,
        starts: &[usize],
        streamed_bytes: usize,
    ) {
        let streams = self.storage.values.capacity() * self.storage.layout.size() > streamed_bytes;
        let copy = |from: &Buffer, to: usize, start: usize| {
            let (to, size) = (std::ptr::with_exposed_provenance_mut::<u8>(to), from.element_size());
            // SAFETY: as the caller says.
            unsafe { copy_bytes(from.as_ptr(), to.add(start * size), from.len() * size, streams) };
        };
        let mut parent = first_row;
        for (depth, (level, &start)) in part.levels.iter().zip(starts).enumerate() {
            let Arrays::Compressed { offsets, coordinates } = &level.arrays else { continue };
            copy(coordinates, self.tails[depth].coordinates, start);
            if let Some(above) = depth.checked_sub(1) {
                let to = std::ptr::with_exposed_provenance_mut::<u8>(self.tails[above].below);
                // SAFETY: as the caller says. The offset before these is another part's.
                unsafe {
                    offsets.write_shifted(to.add((parent + 1) * offsets.element_size()), start)
                };
            }
            parent = start;
        }
        copy(&part.values, self.tails[starts.len() - 1].below, parent * self.block);
    }

    /// Makes the storage whole after the kernel has run to its end.
    ///
    /// # Safety
    /// The kernel wrote what the tails' lengths say, and each row's offset unless it `skipped_rows`.
    pub(crate) unsafe fn finish(self, skipped_rows: bool) -> Result<()> {
        let mut parents = self.rows;
        for (depth, tail) in self.tails.iter().enumerate() {
            let Some((offsets, coordinates)) = arrays(self.storage, depth) else { continue };
            check_fits(tail.len, offsets.width().largest())?;
            // SAFETY: as the caller says. A first level's second offset is written here.
            unsafe {
                coordinates.set_len(tail.len);
                if depth == 0 {
                    offsets.push_indices(1, |_| tail.len);
                }
                offsets.set_len(parents + 1);
            }
            parents = tail.len;
        }
        if skipped_rows
            && self.storage.levels[0].arrays.is_dense()
            && let Some((offsets, _)) = arrays(self.storage, 1)
        {
            offsets.carry_maximum();
        }
        // SAFETY: each entry of the last compressed level has a whole block.
        unsafe { self.storage.values.set_len(parents * self.block) };
        Ok(())
    }
}

/// Copies bytes, past the cache if it `streams`.
///
/// # Safety
/// As for `copy_nonoverlapping`.
#[cfg(target_arch = "x86_64")]
unsafe fn copy_bytes(from: *const u8, to: *mut u8, bytes: usize, streams: bool) {
    use std::arch::x86_64::{_mm_loadu_si128, _mm_sfence, _mm_stream_si128};
    let head = if streams { to.align_offset(64).min(bytes) } else { bytes };
    let tail = head + (bytes - head) / 64 * 64;
    // SAFETY: the three parts cover the bytes, the middle one is aligned, and it is fenced.
    unsafe {
        to.copy_from_nonoverlapping(from, head);
        for n in (head..tail).step_by(16) {
            _mm_stream_si128(to.add(n).cast(), _mm_loadu_si128(from.add(n).cast()));
        }
        _mm_sfence();
        to.add(tail).copy_from_nonoverlapping(from.add(tail), bytes - tail);
    }
}

/// AArch64 cores notice a long run of stores, and write it past the cache by themselves.
///
/// # Safety
/// As for `copy_nonoverlapping`.
#[cfg(target_arch = "aarch64")]
unsafe fn copy_bytes(from: *const u8, to: *mut u8, bytes: usize, _streams: bool) {
    // SAFETY: as the caller says.
    unsafe { to.copy_from_nonoverlapping(from, bytes) }
}
