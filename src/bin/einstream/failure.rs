//! Why a command failed, shown with carets under the expression and with a way to fix it.

use einstream::Error;
use einstream::io::{self, Cause};
use indicatif::HumanBytes;
use std::io::ErrorKind;
use std::ops::Range;

pub type Result<T = (), E = Failure> = std::result::Result<T, E>;

/// Characters of the expression that are shown on each side of the first caret.
const CONTEXT: usize = 70;

pub struct Failure {
    message: String,
    help: Option<String>,
    place: Place,
    kind: Kind,
}

/// The part of the expression that is at fault.
enum Place {
    Nowhere,
    Bytes(Range<usize>),
    /// Wherever this name occurs.
    Name(String),
    /// Where this text occurs, however it is spaced.
    Part(String),
}

#[derive(PartialEq)]
enum Kind {
    Fault,
    MalformedOption,
    /// The reader of our output has seen enough, as `head` does.
    ClosedPipe,
}

impl Failure {
    pub fn new(message: impl ToString) -> Self {
        Self { message: message.to_string(), help: None, place: Place::Nowhere, kind: Kind::Fault }
    }

    pub fn malformed_option(message: impl ToString) -> Self {
        Self { kind: Kind::MalformedOption, ..Self::new(message) }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    pub fn at(self, name: &str) -> Self {
        Self { place: Place::Name(name.into()), ..self }
    }

    pub fn is_closed_pipe(&self) -> bool {
        self.kind == Kind::ClosedPipe
    }

    pub fn status(&self) -> u8 {
        if self.kind == Kind::MalformedOption { 2 } else { 1 }
    }

    pub fn report(&self, expression: &str) -> String {
        let spans = match &self.place {
            Place::Nowhere => Vec::new(),
            Place::Bytes(span) => vec![span.clone()],
            Place::Part(part) => unspaced_occurrence(expression, part).into_iter().collect(),
            Place::Name(name) => occurrences(expression, name),
        };
        let help = self.help.as_ref().map(|help| format!("help: {help}\n")).unwrap_or_default();
        format!("error: {}\n{}{help}", self.message, underlined(expression, &spans))
    }

    fn with_system_cause(self, cause: &std::io::Error) -> Self {
        match cause.kind() {
            ErrorKind::BrokenPipe => Self { kind: Kind::ClosedPipe, ..self },
            _ => self,
        }
    }
}

fn occurrences(text: &str, name: &str) -> Vec<Range<usize>> {
    let is_in_name = |letter: char| letter.is_alphanumeric() || letter == '_';
    let spans = text.match_indices(name).map(|(start, _)| start..start + name.len());
    let stands_alone = |span: &Range<usize>| {
        !text[..span.start].ends_with(is_in_name) && !text[span.end..].starts_with(is_in_name)
    };
    spans.filter(stands_alone).collect()
}

fn unspaced_occurrence(text: &str, part: &str) -> Option<Range<usize>> {
    let letters: Vec<_> =
        text.char_indices().filter(|(_, letter)| !letter.is_whitespace()).collect();
    let wanted: Vec<_> = part.chars().filter(|letter| !letter.is_whitespace()).collect();
    let found = letters
        .windows(wanted.len().max(1))
        .find(|window| window.iter().map(|own| &own.1).eq(&wanted))?;
    Some(found[0].0..found[found.len() - 1].0 + 1)
}

/// The text around the first span on one line, and carets on the next. An empty span gets one.
fn underlined(text: &str, spans: &[Range<usize>]) -> String {
    let Some(first) = spans.first() else { return String::new() };
    let skipped = text.char_indices().take_while(|&(at, _)| at < first.start).count();
    let skipped = skipped.saturating_sub(CONTEXT);
    let mut letters = text.char_indices().chain([(text.len(), ' ')]).skip(skipped);
    let mut line = String::from(if skipped > 0 { "..." } else { "" });
    let mut carets = " ".repeat(line.len());
    for (at, letter) in letters.by_ref().take(2 * CONTEXT) {
        let is_marked = spans.iter().any(|span| span.start == at || span.contains(&at));
        line.push(if letter.is_control() { ' ' } else { letter });
        carets.push(if is_marked { '^' } else { ' ' });
    }
    let more = if letters.nth(1).is_some() { "..." } else { "" };
    format!("    {}{more}\n    {}\n", line.trim_end(), carets.trim_end())
}

/// Such as `7.63 MiB`.
pub fn size(bytes: u128) -> String {
    match u64::try_from(bytes) {
        Ok(bytes) => HumanBytes(bytes).to_string(),
        Err(_) => format!("{:.1e} bytes", bytes as f64),
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let failure = Self::new(&error);
        match error {
            Error::Syntax { message, span, help, .. } => {
                Self { message, help, place: Place::Bytes(span), ..failure }
            }
            Error::MissingIndex { index, .. }
            | Error::AmbiguousSum { index, .. }
            | Error::ExtentMismatch { index, .. } => failure.at(&index),
            Error::UnknownExtent { index, .. } => {
                let is_name = index.chars().all(|letter| letter.is_alphanumeric() || letter == '_');
                failure.at(&index).help(if is_name {
                    format!("add `--dim {index}=N`")
                } else {
                    "give the result a `--shape`".into()
                })
            }
            Error::WrongOrder { tensor, .. } => {
                failure.at(&tensor).help("`einstream info FILE` shows a file's shape")
            }
            Error::OutOfMemory { bytes, .. } => {
                Self::new(format!("could not allocate {}", size(bytes)))
            }
            Error::OutOfRange { tensor, .. } | Error::MixedTypes { tensor, .. } => {
                failure.at(&tensor)
            }
            Error::MemoryLimit { needed, limit, filler, .. } => {
                let (needed, limit) = (size(needed), size(limit as u128));
                let failure = Self::new(format!(
                    "this needs about {needed}, and the memory limit is {limit}"
                ));
                let Some(part) = filler else {
                    return failure
                        .help("raise `--memory-limit`, or give the result a sparse `--format`");
                };
                let help = format!(
                    "`{part}` is present everywhere; multiply it by a mask such as `[A(i,j)]`, or use a function that keeps zero, such as `log1p`"
                );
                Self { place: Place::Part(part), ..failure.help(help) }
            }
            _ => failure,
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        match error.cause() {
            Cause::System(cause) => Self::new(&error).with_system_cause(cause),
            // A semiring that does not suit the type is no fault of the file.
            Cause::Tensor(cause @ Error::Unsupported(_)) => {
                Self::new(cause).help("choose another `--type` or `--semiring`")
            }
            &Cause::Tensor(Error::OutOfMemory { bytes, .. }) => {
                Self::new(format!("{}: could not allocate {}", error.file(), size(bytes)))
            }
            _ => Self::new(error),
        }
    }
}

/// Only writing to standard output fails with a bare system error.
impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::new(format!("standard output: {error}")).with_system_cause(&error)
    }
}
