//! Tensors in files: Matrix Market, FROSTT `.tns`, NumPy `.npy` and SciPy `.npz`.
//!
//! [`read`] and [`write()`] cover most needs. A [`Reader`] also takes any stream, and yields
//! [`Contents`], which become a tensor in a format and semiring of the caller's choice.
//!
//! ```
//! use einstream::io::Reader;
//! use einstream::semiring::Semiring;
//!
//! let text = "%%MatrixMarket matrix coordinate real symmetric\n2 2 1\n2 1 0.5\n";
//! let contents = Reader::new("example", text.as_bytes())?.read::<f64>()?;
//! let matrix = contents.into_tensor(None, &Semiring::PlusTimes)?;
//! assert_eq!(matrix.values(), [0.5, 0.5]);
//! # Ok::<(), einstream::io::Error>(())
//! ```

mod columns;
mod contents;
mod destination;
mod entries;
mod error;
mod frostt;
mod lines;
mod matrix_market;
mod memory;
mod npy;
mod npz;
mod number;
mod reader;
mod shape;
mod source;
mod value;
mod writer;

pub use contents::Contents;
pub use error::{Cause, Error, Result};
pub use reader::{Reader, read};
pub use value::Value;
pub use writer::{write, write_over, write_to};

use std::path::Path;

/// The path of standard input and standard output.
const STANDARD_STREAM: &str = "-";

/// A file format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FileKind {
    /// `.mtx` or `.mm`: a dense or sparse matrix or vector, as text.
    MatrixMarket,
    /// `.tns`: the entries of a tensor of any order, as text.
    Frostt,
    /// `.npy`: a dense NumPy array.
    Npy,
    /// `.npz`: a SciPy sparse matrix.
    Npz,
}

impl FileKind {
    /// The kind that a path's extension names, looking past a final `.gz`.
    pub fn from_path(path: impl AsRef<Path>) -> Option<Self> {
        let path = path.as_ref();
        let name = if is_gzip_name(path) { Path::new(path.file_stem()?) } else { path };
        match name.extension()?.to_ascii_lowercase().to_str()? {
            "mtx" | "mm" => Some(Self::MatrixMarket),
            "tns" => Some(Self::Frostt),
            "npy" => Some(Self::Npy),
            "npz" => Some(Self::Npz),
            _ => None,
        }
    }
}

fn is_gzip_name(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("gz"))
}
