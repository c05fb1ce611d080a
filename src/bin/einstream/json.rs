//! The object that `eval --json` prints, and the layout that it shares with that of `info --json`.

use crate::failure::Result;
use crate::outputs::Timings;
use einstream::io::{self, FileKind, Value};
use einstream::{Semiring, Tensor};
use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};
use serde_json::value::RawValue;
use std::io::{Error, Write, stdout};

#[derive(Serialize)]
struct Evaluation<'a> {
    shape: &'a [usize],
    nnz: usize,
    /// As text, so that it has the digits that `eval` prints without `--json`.
    #[serde(skip_serializing_if = "Option::is_none")]
    value: Option<Box<RawValue>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    prepare_ms: Option<f64>,
    compile_ms: f64,
    run_ms: &'a [f64],
}

pub fn print<T: Value>(
    (shape, nnz): (&[usize], usize),
    if_scalar: Option<(&Tensor<T>, &Semiring)>,
    &Timings { prepare_ms, compile_ms, ref run_ms }: &Timings,
) -> Result {
    let mut scalar = Vec::new();
    if let Some((result, semiring)) = if_scalar {
        io::write_to(&mut scalar, FileKind::Frostt, result, semiring)?;
    }
    let value = value(String::from_utf8_lossy(&scalar).trim());
    let value = value.map(RawValue::from_string).transpose().map_err(Error::from)?;
    print_line(&Evaluation { shape, nnz, value, prepare_ms, compile_ms, run_ms })
}

pub fn print_line(object: &impl Serialize) -> Result {
    object.serialize(&mut Serializer::with_formatter(stdout(), Spaced)).map_err(Error::from)?;
    Ok(writeln!(stdout())?)
}

/// One line, with a space after each comma and colon.
struct Spaced;

impl Formatter for Spaced {
    fn begin_array_value<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        first: bool,
    ) -> std::io::Result<()> {
        out.write_all(if first { b"" } else { b", " })
    }

    fn begin_object_key<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        first: bool,
    ) -> std::io::Result<()> {
        self.begin_array_value(out, first)
    }

    fn begin_object_value<W: ?Sized + Write>(&mut self, out: &mut W) -> std::io::Result<()> {
        out.write_all(b": ")
    }
}

/// JSON has no infinity or NaN, so those are strings. A complex number is its two parts.
fn value(number: &str) -> Option<String> {
    let real = |text: &str| match text.trim_start_matches('+') {
        text if text.ends_with(char::is_alphabetic) => format!("\"{text}\""),
        text => text.into(),
    };
    let Some(parts) = number.strip_suffix('j') else {
        return (!number.is_empty()).then(|| real(number));
    };
    let mut signs = parts.rmatch_indices(['+', '-']).map(|(at, _)| parts.split_at(at));
    let (re, im) = signs.find(|(before, _)| !before.ends_with('e'))?;
    Some(format!("[{}, {}]", real(re), real(im)))
}
