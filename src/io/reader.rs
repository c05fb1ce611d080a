//! A file between its header and its values.

use super::error::{Result, invalid};
use super::recognize::{self, Body};
use super::share::Share;
use super::source::Source;
use super::warning::Doubts;
use super::{Base, Contents, FileKind, ReadOptions, Setting, Value};
use crate::semiring::Semiring;
use crate::semiring::element::Laid;
use crate::stack::deeply_or_here;
use crate::{Output, Tensor, limits};
use std::fmt;
use std::io::Read;
use std::path::Path;

/// Reads a file of any [`FileKind`] into its default format, adding up duplicate entries.
///
/// The file may be compressed or in an archive, and `-` is standard input. Text that has two
/// readings gets the likelier one; to learn of such doubts, use a [`Reader`] and
/// [`Contents::warnings`].
pub fn read<T: Value>(path: impl AsRef<Path>) -> Result<Tensor<T>> {
    Reader::open(path)?.read()?.into_tensor(None, &Semiring::default_for(T::LAYOUT))
}

/// As [`read`], into a `CsMat`, an ndarray, a `Vec` or any other [`Output`] type.
pub fn read_as<O: Output<Element: Value>>(path: impl AsRef<Path>) -> Result<O> {
    let mut reader = Reader::open(path)?;
    let mut orders = (0..=limits::ORDER).filter(|&order| O::request(order, None).is_ok());
    if let (Some(order), None) = (orders.next(), orders.next()) {
        reader.expect_modes(&vec![None; order]);
    }
    reader.read()?.into_output(&Semiring::default_for(O::Element::LAYOUT))
}

/// A file whose header has been read, so that the caller can choose an element type.
pub struct Reader<'a> {
    file: String,
    body: Body<'a>,
    options: ReadOptions,
    expected: Option<Vec<Option<usize>>>,
}

impl<'a> Reader<'a> {
    /// Opens a file, or standard input if the path is `-`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        ReadOptions::new().open(path)
    }

    /// Reads from a stream, which need not be buffered.
    ///
    /// The name appears in errors. Its extension counts only if the content shows no kind.
    pub fn new(name: &str, source: impl Read + 'a) -> Result<Self> {
        ReadOptions::new().open_stream(name, source)
    }

    pub(super) fn with_options(
        name: &str,
        source: Source<'a>,
        options: ReadOptions,
    ) -> Result<Self> {
        if let Some(Share { part, parts }) = options.share.filter(|own| own.part >= own.parts) {
            return Err(invalid!("there is no share {part} among {parts}").in_file(name));
        }
        let mut file = name.to_owned();
        let body = recognize::open(&mut file, source, &options).map_err(|e| e.in_file(&file))?;
        let expected = options.shape.as_ref().map(|shape| shape.iter().map(|&n| Some(n)).collect());
        let reader = Self { file, body, options, expected };
        let checked = recognize::check_kind(reader.kind(), reader.options.kind);
        checked.map_err(|error| error.in_file(&reader.file))?;
        Ok(reader)
    }

    /// Says how the tensor will be used: one item for each mode, with its extent if that is known.
    ///
    /// This is only evidence, for text that has several readings. The result may have another shape.
    /// A LIBSVM file that is expected to have one mode gives its labels.
    pub fn expect_modes(&mut self, extents: &[Option<usize>]) {
        if self.options.shape.is_none() {
            self.expected = Some(extents.into());
        }
    }

    /// The kind of file. For plain text it can change with [`expect_modes`](Self::expect_modes).
    pub fn kind(&self) -> FileKind {
        match &self.body {
            Body::MatrixMarket(..) => FileKind::MatrixMarket,
            Body::Frostt(..) => FileKind::Frostt,
            Body::Npy(..) => FileKind::Npy,
            Body::Npz(..) => FileKind::Npz,
            Body::Matlab(..) => FileKind::Matlab,
            Body::RutherfordBoeing(..) => FileKind::RutherfordBoeing,
            Body::Libsvm(..) => FileKind::Libsvm,
            Body::Delimited(text) => text.kind(self.expected.as_deref()),
        }
    }

    /// Which of `bool`, `i32`, `i64`, `f32`, `f64` and `c64` suits the values, if a Matrix Market or NumPy header says.
    pub fn stated_type(&self) -> Option<&'static str> {
        match &self.body {
            Body::MatrixMarket(header, _) => Some(header.type_name()),
            Body::Npy(header, _) => Some(header.type_name()),
            Body::Npz(archive) => Some(archive.type_name()),
            _ => self.is_complex().then_some("c64"),
        }
    }

    /// Whether the file holds complex numbers.
    pub fn is_complex(&self) -> bool {
        match &self.body {
            Body::MatrixMarket(header, _) => header.is_complex(),
            Body::Frostt(header, _) => header.is_complex(),
            Body::Npy(header, _) => header.is_complex(),
            Body::Npz(archive) => archive.is_complex(),
            Body::Matlab(variable) => variable.is_complex(),
            Body::RutherfordBoeing(header, _) => header.is_complex(),
            Body::Libsvm(..) => false,
            Body::Delimited(text) => text.is_complex(),
        }
    }

    /// Reads the rest of the file, converting its numbers to `T`.
    pub fn read<T: Value>(self) -> Result<Contents<T>> {
        deeply_or_here(|| self.read_body())
    }

    fn read_body<T: Value>(self) -> Result<Contents<T>> {
        let Self { file, body, options, expected } = self;
        let (base, expected, mut doubts) = (options.base, expected.as_deref(), Doubts::default());
        let counts_from_one = matches!(body, Body::MatrixMarket(..) | Body::RutherfordBoeing(..));
        if counts_from_one && base == Some(Base::Zero) {
            doubts.add(Setting::Base, "its format counts from 1, so the base of 0 is ignored");
        }
        let share = options.share.unwrap_or(Share::ALL);
        let contents = match body {
            Body::MatrixMarket(header, mut lines) => {
                lines.located(|lines| header.read_body(lines, share, &mut doubts))
            }
            Body::Frostt(header, mut lines) => {
                lines.located(|lines| header.read_body(lines, &options, &mut doubts))
            }
            Body::Npy(header, mut source) => header.read_body(&mut source, share, &mut doubts),
            Body::Npz(archive) => archive.read_body(&mut doubts),
            Body::Matlab(variable) => variable.read_body(&mut doubts),
            Body::RutherfordBoeing(header, text) => header.read_body(&text, &mut doubts),
            Body::Libsvm(text) => text.read_body(base, expected, &mut doubts),
            Body::Delimited(text) => text.read_body(base, expected, &mut doubts),
        };
        let contents = contents.and_then(|contents| contents.shared(share));
        let mut contents = contents.map_err(|error| error.in_file(&file))?;
        if let Some(shape) = &options.shape {
            contents.state_shape(shape).map_err(|error| error.in_file(&file))?;
        }
        contents.warnings = doubts.into_warnings(&file);
        contents.file = file;
        Ok(contents)
    }
}

impl fmt::Debug for Reader<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Reader").field("file", &self.file).field("kind", &self.kind()).finish()
    }
}
