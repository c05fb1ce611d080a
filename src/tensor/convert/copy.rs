//! Copies of elements whose size is known only at run time.

use crate::tensor::buffer::Buffer;
use crate::tensor::walk::Fibre;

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

/// # Safety
/// The fibre is live, has the buffer's elements, and fits in its capacity.
#[inline]
pub(super) unsafe fn append_values(fibre: &Fibre, target: &mut Buffer) {
    let (len, size) = (target.len(), target.element_size());
    debug_assert!(len + fibre.len <= target.capacity());
    // SAFETY: as the caller says.
    unsafe {
        let end = target.as_mut_ptr().add(len * size);
        copy_strided(fibre.values, fibre.stride, end, fibre.len, size);
        target.set_len(len + fibre.len);
    }
}
