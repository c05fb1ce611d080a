//! The error of reading or writing a file: which file, which line, and why.

use super::Setting;
use std::fmt;

/// The result of reading or writing a file.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a file could not be read or written, and where.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    file: String,
    line: Option<u64>,
    cause: Cause,
    setting: Option<Setting>,
}

/// What went wrong with a file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Cause {
    /// The system or the decompressor failed.
    #[error(transparent)]
    System(std::io::Error),
    /// The file is broken or ambiguous, or its format cannot hold the tensor.
    #[error("{0}")]
    Invalid(String),
    /// The tensor could not be built, as when memory runs out.
    #[error(transparent)]
    Tensor(crate::Error),
}

impl Error {
    /// The file's name; empty for a stream that has none.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// The line at fault in a text file, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// What went wrong.
    pub fn cause(&self) -> &Cause {
        &self.0.cause
    }

    /// The choice that may let the file be read, if there is one.
    pub fn setting(&self) -> Option<Setting> {
        self.0.setting
    }

    #[cold]
    pub(crate) fn new(cause: Cause) -> Self {
        Self(Box::new(Details { file: String::new(), line: None, cause, setting: None }))
    }

    pub(crate) fn in_file(mut self, file: &str) -> Self {
        self.0.file = file.into();
        self
    }

    pub(crate) fn settled_by(mut self, setting: Setting) -> Self {
        self.0.setting = Some(setting);
        self
    }

    pub(super) fn prefixed(mut self, place: &str) -> Self {
        if let Cause::Invalid(message) = &mut self.0.cause {
            message.insert_str(0, place);
        }
        self
    }

    pub(crate) fn on_line(mut self, line: u64) -> Self {
        self.0.line.get_or_insert(line.max(1));
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match (self.file(), self.line()) {
            ("", None) => {}
            ("", Some(line)) => write!(out, "line {line}: ")?,
            (file, None) => write!(out, "{file}: ")?,
            (file, Some(line)) => write!(out, "{file}, line {line}: ")?,
        }
        self.cause().fmt(out)
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        // Our own adapters of `Read` can fail only by wrapping their error.
        error.downcast().unwrap_or_else(|error| Self::new(Cause::System(error)))
    }
}

impl From<crate::Error> for Error {
    fn from(error: crate::Error) -> Self {
        Self::new(Cause::Tensor(error))
    }
}

/// An error whose cause is [`Cause::Invalid`], from the arguments of `format!`.
macro_rules! invalid {
    ($($message:tt)*) => {
        $crate::io::Error::new($crate::io::Cause::Invalid(format!($($message)*)))
    };
}
pub(super) use invalid;

/// A piece of a file for a message: short, and safe to print on a terminal.
pub(super) fn quoted(bytes: &[u8]) -> String {
    const SHOWN: usize = 60;
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(SHOWN)]);
    format!("`{}{}`", text.escape_debug(), if bytes.len() > SHOWN { "..." } else { "" })
}
