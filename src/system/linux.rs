//! What Linux offers. `portable` says what each function is for.

use std::sync::LazyLock;

/// AArch64 has pages of 4, 16 or 64 KiB.
static PAGE: LazyLock<usize> = LazyLock::new(|| setting(libc::_SC_PAGESIZE).unwrap_or(4096));

fn setting(name: i32) -> Option<usize> {
    // SAFETY: `sysconf` has no precondition.
    usize::try_from(unsafe { libc::sysconf(name) }).ok().filter(|&value| value > 0)
}

pub(crate) fn available_memory() -> usize {
    let group = super::cgroup::memory_limit("/".as_ref()).and_then(|bytes| bytes.try_into().ok());
    super::physical_memory().min(group.unwrap_or(usize::MAX))
}

pub(crate) fn cache_bytes() -> [Option<usize>; 3] {
    #[cfg(target_env = "gnu")]
    return [
        libc::_SC_LEVEL1_DCACHE_SIZE,
        libc::_SC_LEVEL2_CACHE_SIZE,
        libc::_SC_LEVEL3_CACHE_SIZE,
    ]
    .map(setting);
    #[cfg(not(target_env = "gnu"))]
    [None; 3]
}

pub(crate) fn is_only_thread() -> bool {
    std::fs::read_dir("/proc/self/task").is_ok_and(|threads| threads.count() == 1)
}

pub(crate) fn ask_for_huge_pages(start: *mut u8, bytes: usize) {
    advise(start, bytes, libc::MADV_HUGEPAGE);
}

pub(crate) fn map_pages_now(start: *mut u8, bytes: usize) {
    let middle = start.wrapping_add(bytes / 2).map_addr(|at| at / *PAGE * *PAGE);
    let mut resident = 1;
    // SAFETY: it writes one byte for the one page.
    unsafe { libc::mincore(middle.cast(), 1, &mut resident) };
    if resident & 1 == 0 {
        advise(start, bytes, libc::MADV_POPULATE_WRITE);
    }
}

/// Covers whole pages around the block: advising a part of a mapping splits it, and `realloc` could
/// then no longer move it without copying. Advice that is refused changes nothing.
fn advise(start: *mut u8, bytes: usize, advice: i32) {
    let before = start.addr() % *PAGE;
    // SAFETY: neither kind of advice changes any contents.
    unsafe { libc::madvise(start.wrapping_sub(before).cast(), bytes + before, advice) };
}

#[cfg(feature = "io")]
pub(crate) mod unnamed {
    use std::ffi::CString;
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::os::unix::{ffi::OsStrExt, fs::OpenOptionsExt};
    use std::path::Path;

    fn descriptor_path(file: &File) -> String {
        format!("/proc/self/fd/{}", file.as_raw_fd())
    }

    /// Some file systems have no such files, and naming one needs `/proc`.
    pub(crate) fn create_in(folder: &Path) -> Option<File> {
        let file = File::options().write(true).custom_flags(libc::O_TMPFILE).open(folder).ok()?;
        Path::new(&descriptor_path(&file)).exists().then_some(file)
    }

    pub(crate) fn link(file: &File, path: &Path) -> io::Result<()> {
        let from = CString::new(descriptor_path(file))?;
        let to = CString::new(path.as_os_str().as_bytes())?;
        let (here, follow) = (libc::AT_FDCWD, libc::AT_SYMLINK_FOLLOW);
        // SAFETY: both paths end in a zero byte, and outlive the call.
        match unsafe { libc::linkat(here, from.as_ptr(), here, to.as_ptr(), follow) } {
            0 => Ok(()),
            _ => Err(io::Error::last_os_error()),
        }
    }
}
