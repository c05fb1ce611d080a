//! The object that `eval --json` prints, and the parts of that of `info --json`.

use crate::failure::Result;
use einstream::io::{self, FileKind, Value};
use einstream::{Semiring, Tensor};
use std::io::{Write, stdout};

pub fn print<T: Value>(
    result: &Tensor<T>,
    semiring: &Semiring,
    compile_ms: f64,
    run_ms: &[f64],
) -> Result {
    let mut scalar = Vec::new();
    if result.order() == 0 {
        io::write_to(&mut scalar, FileKind::Frostt, result, semiring)?;
    }
    let value = value(String::from_utf8_lossy(&scalar).trim());
    let value = value.map(|value| format!(r#""value": {value}, "#)).unwrap_or_default();
    let (shape, nnz) = (result.shape(), result.nnz());
    let times = format!(r#""compile_ms": {compile_ms:?}, "run_ms": {run_ms:?}"#);
    Ok(writeln!(stdout(), r#"{{"shape": {shape:?}, "nnz": {nnz}, {value}{times}}}"#)?)
}

/// The values are JSON already.
pub fn object(members: &[(&str, String)]) -> String {
    let members: Vec<_> =
        members.iter().map(|(key, value)| format!("\"{key}\": {value}")).collect();
    format!("{{{}}}", members.join(", "))
}

pub fn string(text: &str) -> String {
    let escaped = |letter| match letter {
        '"' | '\\' => format!("\\{letter}"),
        ..' ' => format!("\\u{:04x}", u32::from(letter)),
        _ => letter.into(),
    };
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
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
