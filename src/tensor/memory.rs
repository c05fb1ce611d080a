//! Allocation that fails with an error, and copies of elements whose size is known at run time.

use super::buffer::Buffer;
use super::walk::Fibre;
use crate::{Error, Result};

/// As a memory limit, leaves it to the allocator to refuse.
pub(super) const NO_LIMIT: usize = usize::MAX;

pub(crate) fn check_memory(needed: u128, limit: usize) -> Result<()> {
    if limit != NO_LIMIT && needed > limit as u128 {
        return Err(Error::MemoryLimit { needed, limit });
    }
    Ok(())
}

pub(super) fn vec_with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut vec = Vec::new();
    let bytes = capacity as u128 * size_of::<T>() as u128;
    vec.try_reserve_exact(capacity).map_err(|_| Error::OutOfMemory { bytes })?;
    Ok(vec)
}

/// Evaluates `$body` with `$name` as the size, a constant for the common ones, so that each
/// `copy_element` in an inlined loop is one move.
macro_rules! with_size {
    ($size:expr, $name:ident => $body:expr) => {
        match $size {
            4 => {
                let $name = 4;
                $body
            }
            8 => {
                let $name = 8;
                $body
            }
            $name => $body,
        }
    };
}
pub(super) use with_size;

/// # Safety
/// `size` bytes can be read from `source` and written to `target`, and they do not overlap.
#[inline(always)]
pub(super) unsafe fn copy_element(source: *const u8, target: *mut u8, size: usize) {
    // SAFETY: as the caller says. A constant size avoids a call to `memcpy`.
    unsafe {
        match size {
            1 => target.copy_from_nonoverlapping(source, 1),
            16 => target.copy_from_nonoverlapping(source, 16),
            _ => with_size!(size, size => target.copy_from_nonoverlapping(source, size)),
        }
    }
}

/// Copies `count` elements that are `stride` bytes apart to consecutive places.
///
/// # Safety
/// As for `copy_element`, for each of them.
#[inline(always)]
pub(super) unsafe fn copy_strided(
    source: *const u8,
    stride: isize,
    target: *mut u8,
    count: usize,
    size: usize,
) {
    // SAFETY: as the caller says.
    unsafe {
        if stride == size as isize {
            return target.copy_from_nonoverlapping(source, count * size);
        }
        with_size!(size, size => for n in 0..count {
            copy_element(source.offset(n as isize * stride), target.add(n * size), size);
        })
    }
}

impl Buffer {
    /// # Safety
    /// The fibre is live, has this buffer's elements, and fits in the capacity.
    #[inline]
    pub(super) unsafe fn append_values(&mut self, fibre: &Fibre) {
        let (len, size) = (self.len(), self.element_size());
        debug_assert!(len + fibre.len <= self.capacity());
        // SAFETY: as the caller says.
        unsafe {
            let end = self.as_mut_ptr().add(len * size);
            copy_strided(fibre.values, fibre.stride, end, fibre.len, size);
            self.set_len(len + fibre.len);
        }
    }
}
