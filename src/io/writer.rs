//! Picks the kind of file for a path and hands the tensor to that kind's writer.

use super::error::{Result, invalid};
use super::{FileKind, STANDARD_STREAM, Value, destination, is_gzip_name};
use super::{frostt, matrix_market, npy, npz};
use crate::semiring::Semiring;
use crate::tensor::format::LevelKind;
use crate::tensor::{Format, Tensor};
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

/// The rows and columns of a tensor, where a vector is one column.
pub(super) fn as_matrix(shape: &[usize], kind: &str) -> Result<[usize; 2]> {
    match shape.len() {
        ..=2 => Ok([0, 1].map(|mode| shape.get(mode).copied().unwrap_or(1))),
        order => Err(invalid!("{kind} cannot hold a tensor of order {order}; use .tns or .npy")),
    }
}

pub(super) fn is_dense<T: Value>(tensor: &Tensor<T>) -> bool {
    let levels = tensor.format().levels(tensor.order());
    levels.is_ok_and(|levels| levels.iter().all(|&(_, kind)| kind == LevelKind::Dense))
}

/// Calls `action` on the tensor in a format, converting it only if it must.
pub(super) fn in_format<T: Value>(
    tensor: &Tensor<T>,
    format: &Format,
    semiring: &Semiring,
    action: impl FnOnce(&Tensor<T>) -> Result<()>,
) -> Result<()> {
    match tensor.has_format(format) {
        true => action(tensor),
        false => action(&tensor.to_format_over(format, semiring)?),
    }
}

/// Visits the stored entries until one fails.
pub(super) fn try_for_each<T: Value>(
    tensor: &Tensor<T>,
    mut visit: impl FnMut(&[usize], T) -> Result<()>,
) -> Result<()> {
    let mut result = Ok(());
    tensor.for_each(|coordinates, value| {
        if result.is_ok() {
            result = visit(coordinates, value);
        }
    });
    result
}
