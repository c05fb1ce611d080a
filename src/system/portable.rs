//! What any system offers.

/// The bytes of memory that this process may use.
pub(crate) fn available_memory() -> usize {
    super::physical_memory()
}

/// The sizes of the three levels of data cache, where they are known.
pub(crate) fn cache_bytes() -> [Option<usize>; 3] {
    [None; 3]
}

/// Whether the process is known to have no other thread.
pub(crate) fn is_only_thread() -> bool {
    false
}

/// Hints that a block would gain from huge pages.
pub(crate) fn ask_for_huge_pages(_start: *mut u8, _bytes: usize) {}

/// Hints that all of a block is about to be written.
pub(crate) fn map_pages_now(_start: *mut u8, _bytes: usize) {}

/// Files that have no name until they are whole, so that a killed process leaves nothing behind.
#[cfg(feature = "io")]
pub(crate) mod unnamed {
    use std::fs::File;
    use std::io;
    use std::path::Path;

    /// Returns `None` where there are no such files.
    pub(crate) fn create_in(_folder: &Path) -> Option<File> {
        None
    }

    /// Names a file that `create_in` made.
    pub(crate) fn link(_file: &File, _path: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

// Each function has the signature of Linux's.
#[cfg(target_os = "linux")]
const _: () = {
    use super::linux;
    let _ = [available_memory, linux::available_memory];
    let _ = [cache_bytes, linux::cache_bytes];
    let _ = [is_only_thread, linux::is_only_thread];
    let _ = [ask_for_huge_pages, linux::ask_for_huge_pages, map_pages_now, linux::map_pages_now];
    #[cfg(feature = "io")]
    let _ =
        ([unnamed::create_in, linux::unnamed::create_in], [unnamed::link, linux::unnamed::link]);
};
