//! Object code kept on disk, so that another process need not compile it.
//!
//! A file is named by its key: a hash of all that the code depends on. It holds a checksum, the size
//! of the function's frame, and the object. The checksum covers the key too, so a file is of no use
//! under another name.

mod folder;
mod system;

use crate::module::Object;
use crate::{Llvm, Result, Target};
use folder::Folder;
use sha2::{Digest, Sha256};
use std::fmt::Write;
use std::path::Path;

/// A folder of compiled functions, which many processes can share. See
/// [`Module::compile_cached`](crate::Module::compile_cached).
#[derive(Debug)]
pub struct DiskCache {
    folder: Folder,
    llvm: &'static Llvm,
}

impl DiskCache {
    /// Opens a folder, or creates it. When its functions take more than `limit` bytes, those least
    /// recently used are deleted.
    ///
    /// It holds code, so it is refused if another user owns it or can write to it, and on systems
    /// other than Unix.
    pub fn open(folder: impl AsRef<Path>, limit: u64) -> Result<Self> {
        Ok(Self { llvm: Llvm::get()?, folder: Folder::open(folder.as_ref(), limit)? })
    }

    /// In hexadecimal digits.
    pub(crate) fn key(&self, ir: &str, target: &Target) -> String {
        let (llvm, cpu) = (self.llvm.to_string(), target.description());
        let parts = [env!("LLVM_CODEGEN_BUILD"), &llvm, &cpu, ir].map(str::as_bytes);
        hash(&parts).iter().fold(String::new(), |mut digits, byte| {
            let _ = write!(digits, "{byte:02x}");
            digits
        })
    }

    pub(crate) fn load(&self, key: &str) -> Option<Object> {
        let file = self.folder.read(key)?;
        let (checksum, rest) = file.split_first_chunk()?;
        let (frame, bytes) = rest.split_first_chunk()?;
        let large_frame = Some(usize::from_le_bytes(*frame)).filter(|&bytes| bytes > 0);
        (*checksum == hash(&[key.as_bytes(), frame, bytes]))
            .then(|| Object { bytes: bytes.into(), large_frame })
    }

    pub(crate) fn store(&self, key: &str, object: &Object) {
        let frame = object.large_frame.unwrap_or(0).to_le_bytes();
        let checksum = hash(&[key.as_bytes(), &frame, &object.bytes]);
        // A failure, such as a full disk, costs only a later compile.
        let _ = self.folder.write(key, &[&checksum[..], &frame, &object.bytes].concat());
    }
}

fn hash(parts: &[&[u8]]) -> [u8; 32] {
    let add =
        |hash: Sha256, part: &&[u8]| hash.chain_update(part.len().to_le_bytes()).chain_update(part);
    parts.iter().fold(Sha256::new(), add).finalize().into()
}
