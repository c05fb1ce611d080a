//! Replaces a file in one step, by writing beside it and renaming.

use super::error::{Result, invalid};
use crate::system::unnamed;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

const MAX_LINKS: usize = 40;

/// Devices, pipes and open descriptors cannot be replaced, so they are written in place.
pub(super) fn replace(path: &Path, write: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    let Some(target) = replaceable_target(path)? else {
        return write(&mut File::options().append(true).open(path)?);
    };
    let mut draft = Draft::beside(&target)?;
    write(draft.file())?;
    draft.file().sync_all()?;
    Ok(draft.rename_to(&target)?)
}

/// Fails as [`replace`] would before it writes, but changes nothing.
pub(super) fn check(path: &Path) -> Result<()> {
    if let Ok(false) = folder_of(path).try_exists() {
        return Err(invalid!("its folder does not exist"));
    }
    match replaceable_target(path)? {
        Some(target) => Ok(Draft::beside(&target).map(drop)?),
        None if path.is_dir() => Err(invalid!("it is a folder")),
        // Opening a pipe would wait for its reader, and closing it would end the reader's input.
        None => Ok(()),
    }
}

/// The new contents, until they are complete.
enum Draft {
    /// The system removes it if the process ends, even by a signal.
    Unnamed(File),
    Hidden(NamedTempFile),
}

impl Draft {
    fn beside(target: &Path) -> io::Result<Self> {
        // Renaming would succeed even over a file that the user may not write.
        let permissions = match File::options().write(true).open(target) {
            Ok(existing) => Some(existing.metadata()?.permissions()),
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let mut draft = Self::create_in(folder_of(target))?;
        if let Some(permissions) = permissions {
            draft.file().set_permissions(permissions)?;
        }
        Ok(draft)
    }

    fn create_in(folder: &Path) -> io::Result<Self> {
        if let Some(file) = unnamed::create_in(folder) {
            return Ok(Self::Unnamed(file));
        }
        hidden_in(folder, |path| File::create_new(path)).map(Self::Hidden)
    }

    fn file(&mut self) -> &mut File {
        match self {
            Self::Unnamed(file) => file,
            Self::Hidden(hidden) => hidden.as_file_mut(),
        }
    }

    fn rename_to(self, target: &Path) -> io::Result<()> {
        let hidden = match self {
            // A link cannot replace a file, so it takes a hidden name for an instant.
            Self::Unnamed(file) => {
                hidden_in(folder_of(target), |path| unnamed::link(&file, path))?.into_temp_path()
            }
            Self::Hidden(hidden) => hidden.into_temp_path(),
        };
        hidden.persist(target).map_err(|failure| failure.error)
    }
}

fn hidden_in<F>(
    folder: &Path,
    create: impl FnMut(&Path) -> io::Result<F>,
) -> io::Result<NamedTempFile<F>> {
    tempfile::Builder::new().prefix(".einstream-").make_in(folder, create)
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
