//! Tensors in files: Matrix Market, FROSTT, edge lists, CSV, LIBSVM, Rutherford-Boeing, NumPy,
//! SciPy and MATLAB.
//!
//! [`read`] and [`write()`] cover most needs. A [`Reader`] also takes any stream and
//! [`ReadOptions`], and yields [`Contents`], which become a tensor in a format and semiring of the
//! caller's choice.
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
//!
//! Plain text can have two readings. The contents then carry a [`Warning`], and an option decides.
//!
//! ```
//! use einstream::io::{FileKind, ReadOptions, Reader, Setting};
//!
//! let text = "1 2 3\n2 1 1\n".as_bytes();
//! let guessed = Reader::new("m.txt", text)?.read::<f64>()?;
//! assert_eq!(guessed.shape(), [2, 2]);
//! assert_eq!(guessed.warnings()[0].setting(), Some(Setting::Kind));
//!
//! let table = ReadOptions::new().kind(FileKind::Table).open_stream("m.txt", text)?.read::<f64>()?;
//! assert_eq!((table.shape(), table.warnings()), (&[2, 3][..], &[][..]));
//! # Ok::<(), einstream::io::Error>(())
//! ```

mod archive;
#[cfg(feature = "mpi")]
pub(crate) mod blocks;
mod columns;
mod compression;
mod contents;
mod csv;
mod delimited;
mod destination;
mod entries;
mod error;
mod frostt;
mod kind;
mod libsvm;
mod lines;
mod matlab;
mod matrix_market;
mod memory;
mod npy;
mod npz;
mod number;
mod options;
mod reader;
mod recognize;
mod rutherford_boeing;
mod shape;
mod share;
mod source;
mod text;
mod value;
mod warning;
mod writer;

pub use contents::Contents;
pub use error::{Cause, Error, Result};
pub use kind::FileKind;
pub use options::{Base, ReadOptions, Setting};
pub use reader::{Reader, read, read_as};
pub use value::Value;
pub use warning::Warning;
pub use writer::{check_write, write, write_over, write_to};

/// The path of standard input and standard output.
const STANDARD_STREAM: &str = "-";
