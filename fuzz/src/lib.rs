//! What the fuzz targets check.
//!
//! A reader refuses its bytes with a message that names the file, or gives a tensor that survives
//! being written and read again. A parser refuses its text with a span inside it, or gives a
//! statement.

use einstream::io::{self, FileKind, Reader, Value};
use einstream::num_complex::Complex64;
use einstream::semiring::Semiring;
use einstream::{Error, Tensor};

/// Reads `bytes` as the file `name`, once for each way of converting numbers.
pub fn check_reader(name: &str, bytes: &[u8]) {
    check_as::<f64>(name, bytes);
    check_as::<i64>(name, bytes);
    check_as::<Complex64>(name, bytes);
}

fn check_as<T: Value>(name: &str, bytes: &[u8]) {
    let (kind, tensor) = match read::<T>(name, bytes, None) {
        Ok(read) => read,
        Err(error) => return assert!(error.to_string().starts_with(name), "{error}"),
    };
    // SciPy's own format has no more than two modes, though its COO files may.
    let kind = if kind == FileKind::Npz && tensor.order() > 2 { FileKind::Frostt } else { kind };
    let mut written = Vec::new();
    io::write_to(&mut written, kind, &tensor, &Semiring::PlusTimes).expect("it can be written");
    let (_, again) = read::<T>("again.tns", &written, Some(tensor.order())).expect("it reads back");
    assert_eq!(entries(&tensor), entries(&again));
}

fn read<T: Value>(
    name: &str,
    bytes: &[u8],
    order: Option<usize>,
) -> io::Result<(FileKind, Tensor<T>)> {
    let reader = Reader::new(name, bytes)?;
    let kind = reader.kind();
    let mut contents = reader.read()?;
    if let Some(order) = order {
        contents.adapt_order(order);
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
