//! What a caller can say about a file that the file does not say itself.

use super::error::{Error, Result};
use super::share::Share;
use super::{FileKind, Reader, STANDARD_STREAM};
use crate::stack::deeply_or_here;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// The first coordinate of a mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    /// As C and Python count.
    Zero = 0,
    /// As Fortran and MATLAB count.
    One = 1,
}

/// The choice that would settle a [`Warning`](super::Warning) or an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Setting {
    /// [`ReadOptions::kind`].
    Kind,
    /// [`ReadOptions::base`].
    Base,
    /// [`ReadOptions::shape`].
    Shape,
    /// [`ReadOptions::member`].
    Member,
    /// [`ReadOptions::unpack_limit`].
    UnpackLimit,
    /// The type that is given to [`Reader::read`].
    ElementType,
}

/// Opens a [`Reader`] with facts that the file may lack.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    pub(super) kind: Option<FileKind>,
    pub(super) base: Option<Base>,
    pub(super) shape: Option<Vec<usize>>,
    pub(super) member: Option<String>,
    pub(super) unpack_limit: Option<usize>,
    pub(super) share: Option<Share>,
}

impl ReadOptions {
    /// Leaves everything to the file.
    pub fn new() -> Self {
        Self::default()
    }

    /// What the file is. It is an error if a banner or a signature says otherwise.
    pub fn kind(self, kind: FileKind) -> Self {
        Self { kind: Some(kind), ..self }
    }

    /// Where the coordinates start, in a file that does not say.
    pub fn base(self, base: Base) -> Self {
        Self { base: Some(base), ..self }
    }

    /// The extents. It is an error if the file states others, or has an entry outside them.
    pub fn shape(self, shape: &[usize]) -> Self {
        Self { shape: Some(shape.into()), ..self }
    }

    /// Which to read of an archive's files, a `.npz` file's arrays or a `.mat` file's variables.
    pub fn member(self, name: impl Into<String>) -> Self {
        Self { member: Some(name.into()), ..self }
    }

    /// The most bytes that compressed data may unpack to. The default is an engine's default
    /// [memory limit](crate::EngineBuilder::memory_limit).
    pub fn unpack_limit(self, bytes: usize) -> Self {
        Self { unpack_limit: Some(bytes), ..self }
    }

    /// Keeps only one of `parts` shares of the entries, by its number from 0, for
    /// [`DistributedTensor::from_contents`](crate::distributed::DistributedTensor::from_contents). Each share has
    /// the whole file's shape, errors and warnings.
    ///
    /// Matrix Market, FROSTT and `.npy` files are then read as streams. Any other is in memory while it is read.
    #[cfg(feature = "mpi")]
    pub fn share(self, part: usize, parts: usize) -> Self {
        Self { share: Some(Share { part, parts }), ..self }
    }

    /// As [`Reader::open`].
    pub fn open<'a>(&self, path: impl AsRef<Path>) -> Result<Reader<'a>> {
        let path = path.as_ref();
        if path == Path::new(STANDARD_STREAM) {
            return self.open_stream("standard input", std::io::stdin());
        }
        let name = path.to_string_lossy();
        let file = File::open(path).map_err(|error| Error::from(error).in_file(&name))?;
        self.open_stream(&name, file)
    }

    /// As [`Reader::new`].
    pub fn open_stream<'a>(&self, name: &str, source: impl Read + 'a) -> Result<Reader<'a>> {
        deeply_or_here(|| Reader::with_options(name, Box::new(source), self.clone()))
    }
}
