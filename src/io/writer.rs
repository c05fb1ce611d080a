//! Picks the kind of file for a path and hands the tensor to that kind's writer.

use super::error::{Result, invalid};
use super::{FileKind, STANDARD_STREAM, Value, destination, is_gzip_name};
use super::{frostt, matrix_market, npy, npz};
use crate::semiring::Semiring;
use crate::tensor::Tensor;
use flate2::write::GzEncoder;
use std::io::{BufWriter, Write};
use std::path::Path;

/// Writes a tensor in the [`FileKind`] that the path's extension names, gzipped if `.gz` follows.
///
/// The file appears whole or not at all, and a failure leaves an existing one alone. `-` is
/// standard output. There, and for any path without an extension, a scalar is one number, a vector
/// or matrix is Matrix Market, and a higher order is `.tns`.
pub fn write<T: Value>(path: impl AsRef<Path>, tensor: &Tensor<T>) -> Result<()> {
    write_over(path, tensor, &Semiring::default_for(T::LAYOUT))
}

/// As [`write()`], but a dense file holds the semiring's zero where the tensor has no entry.
pub fn write_over<T: Value>(
    path: impl AsRef<Path>,
    tensor: &Tensor<T>,
    semiring: &Semiring,
) -> Result<()> {
    write_path(path.as_ref(), tensor.order(), &|out, kind| write_to(out, kind, tensor, semiring))
}

/// As [`write_over`], but to a stream, which need not be buffered.
pub fn write_to<T: Value>(
    mut stream: impl Write,
    kind: FileKind,
    tensor: &Tensor<T>,
    semiring: &Semiring,
) -> Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, &mut stream as &mut dyn Write);
    match kind {
        FileKind::MatrixMarket => matrix_market::write(&mut out, tensor, semiring),
        FileKind::Frostt => frostt::write(&mut out, tensor),
        FileKind::Npy => npy::write(&mut out, tensor, semiring),
        FileKind::Npz => npz::write(&mut out, tensor, semiring),
    }?;
    Ok(out.flush()?)
}

fn write_path(
    path: &Path,
    order: usize,
    write: &dyn Fn(&mut dyn Write, FileKind) -> Result<()>,
) -> Result<()> {
    let name = path.to_string_lossy();
    let kind = match (FileKind::from_path(path), path.extension(), order) {
        (Some(kind), ..) => kind,
        (None, None, 1 | 2) => FileKind::MatrixMarket,
        (None, None, _) => FileKind::Frostt,
        _ => return Err(invalid!("the extension must be .mtx, .tns, .npy or .npz").in_file(&name)),
    };
    if name == STANDARD_STREAM {
        let written = write(&mut std::io::stdout().lock(), kind);
        return written.map_err(|error| error.in_file("standard output"));
    }
    let written = destination::replace(path, |file| {
        if !is_gzip_name(path) {
            return write(file, kind);
        }
        let mut encoder = GzEncoder::new(file, flate2::Compression::default());
        write(&mut encoder, kind)?;
        Ok(encoder.try_finish()?)
    });
    written.map_err(|error| error.in_file(&name))
}
