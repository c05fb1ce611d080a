//! Files that only this user can write. This crate makes no other call that depends on the system.

#[cfg(not(unix))]
pub(super) use other::*;
#[cfg(unix)]
pub(super) use unix::*;

#[cfg(unix)]
mod unix {
    use std::fs::{DirBuilder, File, Metadata};
    use std::io::{Error, Result};
    use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
    use std::path::Path;

    pub fn create_private_folder(path: &Path) -> Result<()> {
        DirBuilder::new().recursive(true).mode(0o700).create(path)
    }

    pub fn create_private_file(path: &Path) -> Result<File> {
        File::options().write(true).create_new(true).mode(0o600).open(path)
    }

    /// Follows no link, and does not wait for a pipe's writer.
    pub fn open_plainly(path: &Path) -> Result<File> {
        File::options().read(true).custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK).open(path)
    }

    pub fn check_private(metadata: &Metadata) -> Result<()> {
        // SAFETY: `geteuid` has no precondition.
        if metadata.uid() != unsafe { libc::geteuid() } {
            return Err(Error::other(
                "another user owns it, and could plant code; choose your own folder",
            ));
        }
        if metadata.mode() & 0o022 != 0 {
            return Err(Error::other(
                "other users can write to it, and could plant code; run `chmod go-w` on it, or \
                 choose another folder",
            ));
        }
        Ok(())
    }
}

#[cfg(not(unix))]
mod other {
    use std::fs::{File, Metadata};
    use std::io::{Error, Result};
    use std::path::Path;

    fn refuse<T>() -> Result<T> {
        Err(Error::other("only on Unix can it be checked that no other user can write to it"))
    }

    pub fn create_private_folder(_: &Path) -> Result<()> {
        refuse()
    }

    pub fn create_private_file(_: &Path) -> Result<File> {
        refuse()
    }

    pub fn open_plainly(_: &Path) -> Result<File> {
        refuse()
    }

    pub fn check_private(_: &Metadata) -> Result<()> {
        refuse()
    }
}
