//! A growable array with its element type erased, which becomes a `Vec` without a copy.

use super::buffer_pool::{BufferPool, LEAST_BYTES};
use super::pages;
use crate::{Error, Result};
use std::alloc::{self, Layout};
use std::mem::ManuallyDrop;
use std::sync::{Arc, Weak};

pub(crate) const CACHE_LINE: usize = 64;

/// The first `len` elements are initialised. Growing keeps the rest of the capacity too, since a
/// kernel writes ahead of `len`.
pub struct Buffer {
    /// Allocated as a `Vec` of `allocated` elements would be.
    base: *mut u8,
    allocated: usize,
    /// Bytes from `base` to the first element.
    skip: usize,
    len: usize,
    size: usize,
    align: usize,
    pub(super) on_cache_line: bool,
    /// The pool that it tries for its first allocation, and gives its last to.
    pool: Weak<BufferPool>,
}

// SAFETY: a buffer owns its allocation, and holds only plain numbers.
unsafe impl Send for Buffer {}
// SAFETY: as for `Send`; writing needs `&mut`.
unsafe impl Sync for Buffer {}

impl Buffer {
    /// An empty buffer for elements of a non-zero `size` and its `align`.
    #[inline]
    pub(crate) fn new(size: usize, align: usize) -> Self {
        Self {
            base: std::ptr::without_provenance_mut(align),
            allocated: 0,
            skip: 0,
            len: 0,
            size,
            align,
            on_cache_line: false,
            pool: Weak::new(),
        }
    }

    /// From its next growth on, starts on a cache line, so that vectors do not straddle two.
    pub(crate) fn on_cache_line(mut self) -> Self {
        self.on_cache_line = true;
        self
    }

    pub(super) fn use_pool(&mut self, pool: &Arc<BufferPool>) {
        self.pool = Arc::downgrade(pool);
    }

    pub(super) fn in_pool_of(mut self, other: &Self) -> Self {
        self.pool.clone_from(&other.pool);
        self
    }

    /// Moves the elements to a cache line now, if the allocator has room for the padding, and
    /// gives back spare capacity.
    pub(crate) fn realigned(mut self) -> Self {
        if self.len > 0 && !self.as_ptr().addr().is_multiple_of(CACHE_LINE) {
            self.on_cache_line = true;
            // Failing to move leaves a valid buffer.
            let _ = self.reallocate(self.len, self.len);
        }
        self.shrink();
        self
    }

    pub(crate) fn from_vec<T: Copy>(vec: Vec<T>) -> Self {
        let mut vec = ManuallyDrop::new(vec);
        let mut buffer = Self::new(size_of::<T>(), align_of::<T>());
        (buffer.len, buffer.allocated) = (vec.len(), vec.capacity());
        buffer.base = vec.as_mut_ptr().cast();
        buffer
    }

    /// # Safety
    /// `T` has the buffer's size and alignment, and its elements are valid as `T`.
    #[inline]
    pub(crate) unsafe fn into_vec<T>(mut self) -> Vec<T> {
        self.pool = Weak::new();
        let this = ManuallyDrop::new(self);
        // SAFETY: the elements move down within one allocation, which has a `Vec<T>`'s layout.
        unsafe {
            if this.skip != 0 {
                this.base.copy_from(this.as_ptr(), this.len * this.size);
            }
            Vec::from_raw_parts(this.base.cast(), this.len, this.allocated)
        }
    }

    /// # Safety
    /// As for `into_vec`.
    pub(crate) unsafe fn as_slice<T>(&self) -> &[T] {
        // SAFETY: the first `len` elements are initialised and aligned.
        unsafe { std::slice::from_raw_parts(self.as_ptr().cast(), self.len) }
    }

    /// # Safety
    /// As for `into_vec`.
    pub(crate) unsafe fn as_mut_slice<T>(&mut self) -> &mut [T] {
        // SAFETY: the first `len` elements are initialised and aligned.
        unsafe { std::slice::from_raw_parts_mut(self.as_mut_ptr().cast(), self.len) }
    }

    /// An empty buffer for the same kind of element.
    #[inline]
    pub(crate) fn empty_like(&self) -> Self {
        Self::new(self.size, self.align)
    }

    pub(super) fn has_elements_of(&self, other: &Self) -> bool {
        (self.size, self.align) == (other.size, other.align)
    }

    pub(super) fn bytes(&self) -> usize {
        self.allocated * self.size
    }

    pub(crate) fn as_ptr(&self) -> *const u8 {
        self.base.wrapping_add(self.skip)
    }

    pub(crate) fn as_mut_ptr(&mut self) -> *mut u8 {
        self.base.wrapping_add(self.skip)
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    pub(crate) fn element_size(&self) -> usize {
        self.size
    }

    pub(crate) fn capacity(&self) -> usize {
        match self.skip {
            0 => self.allocated,
            skip => self.allocated - skip.div_ceil(self.size),
        }
    }

    /// # Safety
    /// The first `len` elements are within the capacity, and initialised before they are read.
    pub(crate) unsafe fn set_len(&mut self, len: usize) {
        self.len = len;
    }

    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    /// Makes room for `capacity` elements in all. A failure leaves the buffer as it was.
    pub(crate) fn reserve(&mut self, capacity: usize) -> Result<()> {
        if capacity <= self.capacity() {
            return Ok(());
        }
        if self.allocated == 0
            && capacity >= LEAST_BYTES / self.size
            && let Some(mut idle) = self.pool.upgrade().and_then(|pool| pool.take(self, capacity))
        {
            self.base = idle.base;
            self.allocated = std::mem::take(&mut idle.allocated);
            self.skip = if self.on_cache_line { self.base.align_offset(CACHE_LINE) } else { 0 };
            return self.reserve(capacity);
        }
        self.reallocate(capacity, self.capacity())
    }

    /// An empty buffer like this one with room for so many elements, for a small result that is wanted quickly.
    #[inline]
    pub(crate) fn with_room(&self, capacity: usize) -> Result<Self> {
        let mut buffer = self.empty_like();
        buffer.on_cache_line = self.on_cache_line;
        if capacity > 0 {
            buffer.reallocate(capacity, 0)?;
        }
        Ok(buffer)
    }

    /// Returns spare capacity to the allocator, if there is much of it.
    pub(crate) fn shrink(&mut self) {
        if self.capacity() - self.len > self.len / 4 + 256 {
            // Failing to shrink leaves a valid buffer.
            let _ = self.reallocate(self.len.max(1), self.len);
        }
    }

    /// Replaces the contents with `len` copies of the element whose bytes are given.
    pub(crate) fn fill(&mut self, len: usize, element: &[u8]) -> Result<()> {
        self.reserve(len)?;
        // SAFETY: there is room for `len` elements.
        unsafe { fill(self.as_mut_ptr(), len, &element[..self.size]) };
        self.len = len;
        Ok(())
    }

    #[inline]
    fn reallocate(&mut self, capacity: usize, keep: usize) -> Result<()> {
        let padding = if self.on_cache_line { CACHE_LINE.div_ceil(self.size) } else { 0 };
        let allocated = capacity.saturating_add(padding);
        let bytes = allocated as u128 * self.size as u128;
        let refused = || Error::OutOfMemory { bytes };
        let size = usize::try_from(bytes).map_err(|_| refused())?;
        let layout = Layout::from_size_align(size, self.align).map_err(|_| refused())?;
        // SAFETY: the size is not zero, and `base` came from this allocator with `self.layout()`.
        let base = unsafe {
            match self.allocated {
                0 => alloc::alloc(layout),
                _ => alloc::realloc(self.base, self.layout(), size),
            }
        };
        if base.is_null() {
            return Err(refused());
        }
        let skip = if self.on_cache_line { base.align_offset(CACHE_LINE) } else { 0 };
        if skip != self.skip {
            // SAFETY: the padding leaves room for `keep` elements at either offset.
            unsafe { base.add(skip).copy_from(base.add(self.skip), keep * self.size) };
        }
        (self.base, self.allocated, self.skip) = (base, allocated, skip);
        if capacity > self.len {
            pages::advise_huge(base, size);
            pages::populate(base, size);
        }
        Ok(())
    }

    fn layout(&self) -> Layout {
        // SAFETY: this is the layout of the live allocation.
        unsafe { Layout::from_size_align_unchecked(self.bytes(), self.align) }
    }
}

impl Drop for Buffer {
    #[inline]
    fn drop(&mut self) {
        if self.bytes() >= LEAST_BYTES
            && let Some(pool) = self.pool.upgrade()
        {
            pool.keep(Self { len: 0, pool: Weak::new(), ..*self });
        } else if self.allocated != 0 {
            // SAFETY: `base` came from this allocator with this layout.
            unsafe { alloc::dealloc(self.base, self.layout()) };
        }
    }
}

/// Writes `count` copies of `element`.
///
/// # Safety
/// `start` is writable for that many bytes.
pub(crate) unsafe fn fill(start: *mut u8, count: usize, element: &[u8]) {
    let total = count * element.len();
    // SAFETY: every write is within `total`, and each copy reads only what is already written.
    unsafe {
        if count == 0 || element.iter().all(|&byte| byte == 0) {
            return start.write_bytes(0, total);
        }
        start.copy_from_nonoverlapping(element.as_ptr(), element.len());
        let mut done = element.len();
        while done < total {
            let block = done.min(total - done).min(element.len() << 10);
            start.add(done).copy_from_nonoverlapping(start, block);
            done += block;
        }
    }
}
