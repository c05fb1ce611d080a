//! Advice to the operating system on new memory. A page fault costs as much as a kernel's work on
//! that page, so they are taken in bulk.

#![cfg_attr(not(target_os = "linux"), allow(unused))]

const PAGE: usize = 4096;
/// An allocation of this size is likely to hold a whole huge page.
const HUGE_FROM: usize = 5 << 19;
/// Below this range the system calls would cost too much, and above it huge pages do the job.
const POPULATED: std::ops::Range<usize> = 256 << 10..6 << 20;

/// Asks for huge pages for a large allocation, as NumPy does.
pub(crate) fn advise_huge(start: *mut u8, bytes: usize) {
    #[cfg(target_os = "linux")]
    if bytes >= HUGE_FROM {
        advise(start, bytes, libc::MADV_HUGEPAGE);
    }
}

/// Maps the pages of an allocation that is about to be written, unless they seem to be mapped.
pub(super) fn populate(start: *mut u8, bytes: usize) {
    #[cfg(target_os = "linux")]
    if POPULATED.contains(&bytes) {
        let (middle, mut resident) =
            (start.wrapping_add(bytes / 2).map_addr(|at| at / PAGE * PAGE), 1);
        // SAFETY: it writes one byte for the one page.
        unsafe { libc::mincore(middle.cast(), 1, &mut resident) };
        if resident & 1 == 0 {
            advise(start, bytes, libc::MADV_POPULATE_WRITE);
        }
    }
}

/// Covers whole pages around the block: advising a part of a mapping splits it, and `realloc` could
/// then no longer move it without copying. Advice that is refused changes nothing.
#[cfg(target_os = "linux")]
fn advise(start: *mut u8, bytes: usize, advice: i32) {
    let before = start.addr() % PAGE;
    // SAFETY: neither kind of advice changes any contents.
    unsafe { libc::madvise(start.wrapping_sub(before).cast(), bytes + before, advice) };
}
