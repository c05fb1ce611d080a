//! Every call that depends on the operating system. `linux` and `portable` have the same functions,
//! and nothing that `portable` leaves undone changes a result.

#[cfg(target_os = "linux")]
mod cgroup;
#[cfg(target_os = "linux")]
mod linux;
// Tests build it on Linux too, so that it is checked.
#[cfg(any(test, not(target_os = "linux")))]
mod portable;

#[cfg(target_os = "linux")]
pub(crate) use linux::*;
#[cfg(not(target_os = "linux"))]
pub(crate) use portable::*;

/// The bytes of memory that the machine has, or `usize::MAX` if that is unknown.
fn physical_memory() -> usize {
    #[cfg(unix)]
    {
        // SAFETY: `sysconf` has no precondition.
        let [pages, size] =
            [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|n| unsafe { libc::sysconf(n) });
        usize::try_from(pages).map_or(usize::MAX, |pages| pages.saturating_mul(size as usize))
    }
    #[cfg(not(unix))]
    usize::MAX
}
