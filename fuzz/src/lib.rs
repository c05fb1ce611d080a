//! What the fuzz targets check.
//!
//! A reader refuses its bytes with a message that names the file, or gives a tensor that survives
//! being written and read again. A parser refuses its text with a span inside it, or gives a
//! statement.

use einstream::io::{self, FileKind, ReadOptions, Value};
use einstream::num_complex::Complex64;
use einstream::semiring::Semiring;
use einstream::{Error, Tensor};

type Modes<'a> = Option<&'a [Option<usize>]>;

/// Keeps a small compressed input from using up the fuzzer's memory.
const UNPACK_BYTES: usize = 1 << 20;

/// Reads `bytes` as the file `name`, once for each way of converting numbers.
pub fn check_reader(name: &str, bytes: &[u8]) {
    check_reader_with(name, bytes, &ReadOptions::new(), None);
}

/// As [`check_reader`], for a caller who says more about the file.
pub fn check_reader_with(name: &str, bytes: &[u8], options: &ReadOptions, modes: Modes) {
    let options = options.clone().unpack_limit(UNPACK_BYTES);
    check_as::<f64>(name, bytes, &options, modes);
    check_as::<i64>(name, bytes, &options, modes);
    check_as::<Complex64>(name, bytes, &options, modes);
}

fn check_as<T: Value>(name: &str, bytes: &[u8], options: &ReadOptions, modes: Modes) {
    let (kind, tensor) = match read::<T>(name, bytes, options, modes) {
        Ok(read) => read,
        Err(error) => return assert!(error.to_string().starts_with(name), "{error}"),
    };
    let (kind, name) = match kind {
        FileKind::Libsvm | FileKind::RutherfordBoeing | FileKind::Matlab => {
            (FileKind::Frostt, "again")
        }
        FileKind::Table | FileKind::Edges => (kind, "again.csv"),
        _ => (kind, "again.tns"),
    };
    let mut written = Vec::new();
    io::write_to(&mut written, kind, &tensor, &Semiring::PlusTimes).expect("it can be written");
    let modes = vec![None; tensor.order()];
    let again = read::<T>(name, &written, &ReadOptions::new(), Some(&modes));
    assert_eq!(entries(&tensor), entries(&again.expect("it reads back").1));
}

fn read<T: Value>(
    name: &str,
    bytes: &[u8],
    options: &ReadOptions,
    modes: Modes,
) -> io::Result<(FileKind, Tensor<T>)> {
    let mut reader = options.open_stream(name, bytes)?;
    if let Some(modes) = modes {
        reader.expect_modes(modes);
    }
    let kind = reader.kind();
    let mut contents = reader.read()?;
    if let Some(modes) = modes {
        contents.adapt_order(modes.len());
    }
    Ok((kind, contents.into_tensor(None, &Semiring::PlusTimes)?))
}

/// Values are compared as text, so that NaN equals itself and the zeros differ.
fn entries<T: Value>(tensor: &Tensor<T>) -> Vec<(Vec<usize>, String)> {
    let mut entries: Vec<_> = tensor.iter().map(|(at, value)| (at, format!("{value:?}"))).collect();
    entries.sort();
    entries
}

/// A caller may slice the text by the span of a syntax error.
pub fn check_refusal(text: &str, error: &Error) {
    assert!(!error.to_string().is_empty());
    if let Error::Syntax { span, .. } = error {
        assert!(text.get(span.clone()).is_some(), "{span:?} is not a part of the text");
    }
}
