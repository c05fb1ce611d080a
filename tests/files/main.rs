//! Reading and writing files: what is accepted, what is refused, and that nothing is lost.

mod archives;
mod destination;
mod frostt;
mod matlab;
mod matrix_market;
mod numpy;
mod round_trip;
mod rutherford_boeing;
mod text;

use einstream::Tensor;
use einstream::io::{self, Reader, Value};
use einstream::semiring::Semiring;

fn try_read<T: Value>(name: &str, bytes: impl AsRef<[u8]>) -> io::Result<Tensor<T>> {
    Reader::new(name, bytes.as_ref())?.read()?.into_tensor(None, &Semiring::PlusTimes)
}

#[track_caller]
fn read<T: Value>(name: &str, bytes: impl AsRef<[u8]>) -> Tensor<T> {
    try_read(name, bytes).unwrap()
}

/// Every cell in row-major order, with zeros where there is no entry.
fn cells<T: Value>(tensor: &Tensor<T>) -> Vec<T> {
    tensor.to_format(&einstream::Format::dense()).unwrap().values().to_vec()
}

#[track_caller]
fn assert_refused<T: Value>(name: &str, bytes: impl AsRef<[u8]>, line: Option<u64>, cause: &str) {
    let error = try_read::<T>(name, bytes).expect_err(cause);
    assert_eq!((error.file(), error.line()), (name, line), "{error}");
    assert!(error.to_string().contains(cause), "`{error}` lacks `{cause}`");
}

fn zipped(files: &[(impl ToString, impl AsRef<[u8]>)], method: zip::CompressionMethod) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for (name, bytes) in files {
        let options = zip::write::SimpleFileOptions::default().compression_method(method);
        zip.start_file(name.to_string(), options).unwrap();
        std::io::Write::write_all(&mut zip, bytes.as_ref()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}
