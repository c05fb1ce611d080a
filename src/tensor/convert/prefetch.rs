//! Hints to fetch memory. Any address may be given.

use crate::tensor::buffer::CACHE_LINE;

/// Into the second cache.
#[inline(always)]
pub(super) fn prefetch(address: *const u8) {
    into_cache::<false>(address);
}

/// For one of many runs that are written side by side, which are more than the hardware can follow.
#[inline(always)]
pub(super) fn prefetch_next_line(address: *const u8) {
    into_cache::<true>(address.wrapping_add(CACHE_LINE));
}

#[cfg(target_arch = "aarch64")]
#[inline(always)]
fn into_cache<const IS_FIRST: bool>(address: *const u8) {
    use std::arch::asm;
    // SAFETY: any address may be prefetched.
    unsafe {
        match IS_FIRST {
            true => {
                asm!("prfm pstl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags))
            }
            false => {
                asm!("prfm pldl2keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags))
            }
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn into_cache<const IS_FIRST: bool>(address: *const u8) {
    use std::arch::x86_64::{_MM_HINT_T0, _MM_HINT_T1, _mm_prefetch};
    // SAFETY: any address may be prefetched.
    unsafe {
        match IS_FIRST {
            true => _mm_prefetch::<_MM_HINT_T0>(address.cast()),
            false => _mm_prefetch::<_MM_HINT_T1>(address.cast()),
        }
    }
}
