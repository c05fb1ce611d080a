//! Advice to the operating system on new memory. A page fault costs as much as a kernel's work on
//! that page, so they are taken in bulk.

use crate::system;

/// An allocation of this size is likely to hold a whole huge page.
const HUGE_FROM: usize = 5 << 19;
/// Below this range the system calls would cost too much, and above it huge pages do the job.
const POPULATED: std::ops::Range<usize> = 256 << 10..6 << 20;

/// Asks for huge pages for a large allocation, as NumPy does.
#[inline]
pub(crate) fn advise_huge(start: *mut u8, bytes: usize) {
    if bytes >= HUGE_FROM {
        system::ask_for_huge_pages(start, bytes);
    }
}

/// Maps the pages of an allocation that is about to be written, unless they seem to be mapped.
#[inline]
pub(super) fn populate(start: *mut u8, bytes: usize) {
    if POPULATED.contains(&bytes) {
        system::map_pages_now(start, bytes);
    }
}
