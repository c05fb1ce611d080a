//! A private folder of files that appear whole, and whose total size is bounded. It takes no locks:
//! any file may vanish or be replaced at any time.

use super::system;
use crate::{Error, Result, lock};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::SystemTime;

const EXTENSION: &str = ".kernel";
const KEY_DIGITS: usize = 64;
/// Trimming frees this fraction of the limit, so that the folder need not be listed for each write.
const SLACK: u64 = 8;

#[derive(Debug)]
pub(super) struct Folder {
    path: PathBuf,
    limit: u64,
    /// The bytes that may be written before the folder is listed again.
    allowance: Mutex<u64>,
}

impl Folder {
    pub(super) fn open(path: &Path, limit: u64) -> Result<Self> {
        let open = || {
            system::create_private_folder(path)?;
            let path = path.canonicalize()?;
            system::check_private(&path.metadata()?)?;
            Ok(Self { path, limit, allowance: Mutex::new(0) })
        };
        open().map_err(|cause: io::Error| {
            Error::new(format!("cannot keep kernels in `{}`: {cause}", path.display()))
        })
    }

    pub(super) fn read(&self, key: &str) -> Option<Vec<u8>> {
        let mut file = system::open_plainly(&self.file(key)).ok()?;
        // The open file is asked, as the folder may have been swapped since it was checked.
        let metadata = file.metadata().ok()?;
        system::check_private(&metadata).ok()?;
        if !metadata.is_file() || metadata.len() > self.limit {
            return None;
        }
        let mut bytes = Vec::new();
        // This reserves its memory fallibly.
        file.read_to_end(&mut bytes).ok()?;
        let _ = file.set_modified(SystemTime::now());
        Some(bytes)
    }

    pub(super) fn write(&self, key: &str, bytes: &[u8]) -> io::Result<()> {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        let size = bytes.len() as u64;
        if size > self.limit {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let mut allowance = lock(&self.allowance);
        if *allowance < size {
            let room = size.max(self.limit / SLACK);
            self.trim_to(self.limit - room)?;
            *allowance = room;
        }
        *allowance -= size;
        // A draft that a killed process leaves is trimmed like any other file.
        let draft =
            self.file(&format!("{key}-{}-{}", std::process::id(), NEXT.fetch_add(1, Relaxed)));
        let mut file: File = system::create_private_file(&draft)?;
        let written = file.write_all(bytes).and_then(|()| fs::rename(&draft, self.file(key)));
        written.inspect_err(|_| drop(fs::remove_file(&draft)))
    }

    fn file(&self, stem: &str) -> PathBuf {
        self.path.join(format!("{stem}{EXTENSION}"))
    }

    /// Deletes the least recently used files. Those with other kinds of name are not ours.
    fn trim_to(&self, bytes: u64) -> io::Result<()> {
        let describe = |entry: fs::DirEntry| {
            let name = entry.file_name();
            let key = name.to_str()?.strip_suffix(EXTENSION)?.get(..KEY_DIGITS)?;
            key.bytes().all(|digit| digit.is_ascii_hexdigit()).then_some(())?;
            let metadata = entry.metadata().ok()?;
            Some((metadata.modified().ok()?, metadata.len(), entry.path()))
        };
        let mut files: Vec<_> =
            self.path.read_dir()?.map_while(io::Result::ok).filter_map(describe).collect();
        files.sort_unstable();
        let mut kept = 0_u64;
        for (_, size, path) in files.into_iter().rev() {
            kept = kept.saturating_add(size);
            if kept > bytes {
                let _ = fs::remove_file(path);
            }
        }
        Ok(())
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn least_recently_used_files_go_first_and_others_files_stay() {
        let parent = tempfile::tempdir().unwrap();
        let folder = Folder::open(&parent.path().join("cache"), 300).unwrap();
        let (key, notes) = (|n: u64| format!("{n:064x}"), folder.file("notes"));
        fs::write(&notes, [0; 1000]).unwrap();
        for n in 0..3 {
            folder.write(&key(n), &[7; 100]).unwrap();
            let written = SystemTime::UNIX_EPOCH + Duration::from_secs(n);
            File::open(folder.file(&key(n))).unwrap().set_modified(written).unwrap();
        }
        assert_eq!(folder.read(&key(0)), Some(vec![7; 100]));
        folder.write(&key(3), &[7; 100]).unwrap();
        assert!(folder.write(&key(4), &[7; 301]).is_err());
        let present: Vec<_> = (0..5).filter(|&n| folder.read(&key(n)).is_some()).collect();
        assert_eq!(present, [0, 2, 3]);
        assert!(notes.exists());
    }
}
