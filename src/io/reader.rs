//! Opens a file, tells its kind from its first bytes, and hands it to that kind's reader.

use super::error::{Error, Result, invalid};
use super::lines::Lines;
use super::source::{self, Source};
use super::{Contents, FileKind, STANDARD_STREAM, Value, frostt, matrix_market, npy, npz};
use crate::semiring::Semiring;
use crate::tensor::Tensor;
use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::Path;

/// Reads a file of any [`FileKind`] into its default format, adding up duplicate entries.
///
/// The file may be gzipped, and `-` is standard input.
pub fn read<T: Value>(path: impl AsRef<Path>) -> Result<Tensor<T>> {
    Reader::open(path)?.read()?.into_tensor(None, &Semiring::default_for(T::LAYOUT))
}

/// A file whose header has been read, so that the caller can choose an element type.
pub struct Reader<'a> {
    file: String,
    body: Body<'a>,
}

enum Body<'a> {
    MatrixMarket(matrix_market::Header, Lines<'a>),
    Frostt(frostt::Header, Lines<'a>),
    Npy(npy::Header, Source<'a>),
    Npz(npz::Archive),
}

impl<'a> Reader<'a> {
    /// Opens a file, or standard input if the path is `-`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        if path == Path::new(STANDARD_STREAM) {
            return Self::new("standard input", std::io::stdin());
        }
        let name = path.to_string_lossy();
        Self::new(&name, File::open(path).map_err(|error| Error::from(error).in_file(&name))?)
    }

    /// Reads from a stream, which need not be buffered.
    ///
    /// The name appears in errors. Its extension counts only if the content shows no kind.
    pub fn new(name: &str, source: impl Read + 'a) -> Result<Self> {
        let body = Body::open(Box::new(source), FileKind::from_path(name));
        Ok(Self { file: name.into(), body: body.map_err(|error| error.in_file(name))? })
    }

    /// The kind of file.
    pub fn kind(&self) -> FileKind {
        match self.body {
            Body::MatrixMarket(..) => FileKind::MatrixMarket,
            Body::Frostt(..) => FileKind::Frostt,
            Body::Npy(..) => FileKind::Npy,
            Body::Npz(..) => FileKind::Npz,
        }
    }

    /// Whether the file holds complex numbers.
    pub fn is_complex(&self) -> bool {
        match &self.body {
            Body::MatrixMarket(header, _) => header.is_complex(),
            Body::Frostt(header, _) => header.is_complex(),
            Body::Npy(header, _) => header.is_complex(),
            Body::Npz(archive) => archive.is_complex(),
        }
    }

    /// Reads the rest of the file, converting its numbers to `T`.
    pub fn read<T: Value>(self) -> Result<Contents<T>> {
        let contents = match self.body {
            Body::MatrixMarket(header, mut lines) => located(&mut lines, |at| header.read_body(at)),
            Body::Frostt(header, mut lines) => located(&mut lines, |at| header.read_body(at)),
            Body::Npy(header, mut source) => header.read_body(&mut source),
            Body::Npz(archive) => archive.read_body(),
        };
        let mut contents = contents.map_err(|error| error.in_file(&self.file))?;
        contents.file = self.file;
        Ok(contents)
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Reader").field("file", &self.file).field("kind", &self.kind()).finish()
    }
}

/// Gives an error the line at which reading stopped.
fn located<R>(lines: &mut Lines, read: impl FnOnce(&mut Lines) -> Result<R>) -> Result<R> {
    read(lines).map_err(|error| error.on_line(lines.number()))
}

impl<'a> Body<'a> {
    fn open(source: Source<'a>, named: Option<FileKind>) -> Result<Self> {
        let (start, mut source) = source::peek(source::decompressed(source)?)?;
        let kind = match named {
            _ if start.starts_with(npy::MAGIC) => Some(FileKind::Npy),
            _ if start.starts_with(npz::MAGIC) => Some(FileKind::Npz),
            named => named,
        };
        match kind {
            Some(FileKind::Npy) => Ok(Self::Npy(npy::Header::read(&mut source)?, source)),
            Some(FileKind::Npz) => Ok(Self::Npz(npz::Archive::read(&mut source)?)),
            _ => Self::open_text(Lines::new(source::decoded(source)?), kind),
        }
    }

    fn open_text(mut lines: Lines<'a>, named: Option<FileKind>) -> Result<Self> {
        let mut is_matrix_market = named == Some(FileKind::MatrixMarket);
        while lines.advance()? && !lines.fields().has_more() {
            // Under a broken banner, the size line would pass for an entry of a `.tns` file.
            is_matrix_market |= named.is_none() && lines.text().trim_ascii().starts_with(b"%");
            if matrix_market::banner(lines.text()).is_some() {
                is_matrix_market = true;
                break;
            }
        }
        // A failed command before a pipe must not pass for an empty `.tns` file.
        if named.is_none() && lines.text().is_empty() {
            return Err(invalid!("there is no data, and only a file named .tns may be empty"));
        }
        Ok(match is_matrix_market {
            true => Self::MatrixMarket(located(&mut lines, matrix_market::Header::read)?, lines),
            false => Self::Frostt(located(&mut lines, frostt::Header::read)?, lines),
        })
    }
}
