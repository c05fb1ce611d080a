//! Replaces a file in one step, by writing beside it and renaming.

use super::error::{Result, invalid};
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

const MAX_LINKS: usize = 40;

/// Devices, pipes and open descriptors cannot be replaced, so they are written in place.
pub(super) fn replace(path: &Path, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let Some(target) = replaceable_target(path)? else {
        return write(&mut File::options().append(true).open(path)?);
    };
    // Renaming would succeed even over a file that the user may not write.
    let permissions = match File::options().write(true).open(&target) {
        Ok(existing) => Some(existing.metadata()?.permissions()),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error.into()),
    };
    let create = |path: &Path| File::create_new(path);
    let mut temporary =
        tempfile::Builder::new().prefix(".einstream-").make_in(folder_of(&target), create)?;
    if let Some(permissions) = permissions {
        temporary.as_file().set_permissions(permissions)?;
    }
    write(temporary.as_file_mut())?;
    temporary.as_file().sync_all()?;
    temporary.persist(target).map_err(|failure| failure.error)?;
    Ok(())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// The regular file, existing or not, at the end of a chain of links.
fn replaceable_target(path: &Path) -> Result<Option<PathBuf>> {
    let mut target = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        let folder = folder_of(&target).canonicalize()?;
        // `/dev/stdout` leads through one of these, even when it is redirected to a file.
        if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
            return Ok(None);
        }
        match fs::symlink_metadata(&target) {
            Ok(found) if found.is_symlink() => target = folder.join(fs::read_link(&target)?),
            Ok(found) if !found.is_file() => return Ok(None),
            _ => return Ok(Some(target)),
        }
    }
    Err(invalid!("the path leads through too many symbolic links"))
}
