//! The one LLVM that a process uses.

use crate::Result;
use std::fmt;
use std::path::{Path, PathBuf};

/// Which LLVM this process uses, whether it was found at run time or linked by a feature.
#[derive(Debug)]
pub struct Llvm {
    pub(crate) version: (u32, u32, u32),
    pub(crate) path: Option<PathBuf>,
}

impl Llvm {
    /// Loads LLVM, unless it is linked or already loaded.
    ///
    /// If the environment variable `EINSTREAM_LLVM` is set, it is the absolute path of the shared
    /// library, of its folder, or of the folder above. Otherwise this takes the system's LLVM, if
    /// that is version 19 or later, or else a Rust toolchain's.
    ///
    /// The error lists the places that were tried. The next call tries them again.
    pub fn get() -> Result<&'static Self> {
        #[cfg(loaded)]
        return crate::loader::loaded().map(|loaded| &loaded.llvm);
        #[cfg(not(loaded))]
        {
            static LINKED: std::sync::LazyLock<Llvm> = std::sync::LazyLock::new(|| {
                let mut v = (0, 0, 0);
                // SAFETY: it writes the three numbers.
                unsafe { inkwell::llvm_sys::core::LLVMGetVersion(&mut v.0, &mut v.1, &mut v.2) };
                Llvm { version: v, path: None }
            });
            Ok(&LINKED)
        }
    }

    /// Its major, minor and patch version.
    pub fn version(&self) -> (u32, u32, u32) {
        self.version
    }

    /// The shared library that was loaded, or `None` if LLVM is linked.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }
}

impl fmt::Display for Llvm {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let (major, minor, patch) = self.version;
        let source = self.path().map_or("linked".into(), Path::to_string_lossy);
        write!(out, "LLVM {major}.{minor}.{patch} ({source})")
    }
}
