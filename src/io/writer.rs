//! Picks the kind of file for a path and hands the tensor to that kind's writer.

use super::compression::Compression;
use super::entries::is_dense;
use super::error::{Result, invalid};
use super::kind::extension;
use super::shape::as_matrix;
use super::{FileKind, STANDARD_STREAM, Value, destination};
use super::{csv, frostt, matrix_market, memory, npy, npz};
use crate::semiring::Semiring;
use crate::stack::deeply_or_here;
use crate::tensor::Tensor;
use std::io::{BufWriter, Write};
use std::path::Path;

/// How a tensor is spelt in a file.
#[derive(Clone, Copy)]
pub(super) enum Style {
    Kind(FileKind),
    /// A table if the tensor is dense and has at most two modes, and else its entries.
    Delimited(char),
    /// FROSTT, without a comment that would add nothing.
    Brief,
}

/// Writes a tensor in the [`FileKind`] that the path's extension names: `.mtx`, `.tns`, `.npy`,
/// `.npz`, `.csv` or `.tsv`. It is compressed if `.gz`, `.bz2` or `.zst` follows.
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
    let write = |out: &mut dyn Write, style| write_styled(out, style, tensor, semiring);
    deeply_or_here(|| write_path(path.as_ref(), tensor.order(), &write))
}

/// As [`write_over`], but to a stream, which need not be buffered.
///
/// [`FileKind::Table`] and [`FileKind::Edges`] are CSV. LIBSVM, Rutherford-Boeing and MATLAB files
/// cannot be written.
pub fn write_to<T: Value>(
    mut stream: impl Write,
    kind: FileKind,
    tensor: &Tensor<T>,
    semiring: &Semiring,
) -> Result<()> {
    deeply_or_here(|| write_styled(&mut stream, Style::Kind(kind), tensor, semiring))
}

/// Reports what would keep [`write()`] from saving a tensor of this shape, before it is computed:
/// an unknown extension, too many modes, too many cells, or a place that cannot be written.
pub fn check_write<T: Value>(path: impl AsRef<Path>, shape: &[usize]) -> Result<()> {
    let path = path.as_ref();
    check_path(path, shape, size_of::<T>()).map_err(|error| error.in_file(&path.to_string_lossy()))
}

fn check_path(path: &Path, shape: &[usize], cell_bytes: usize) -> Result<()> {
    match Style::of(path, shape.len())? {
        Style::Kind(FileKind::MatrixMarket) => drop(as_matrix(shape, "Matrix Market")?),
        Style::Kind(FileKind::Npy) => {
            let bytes =
                shape.iter().map(|&extent| extent as f64).product::<f64>() * cell_bytes as f64;
            if bytes > memory::physical() as f64 {
                return Err(invalid!(
                    "a .npy file is dense, and the shape {shape:?} has more cells than memory \
                     holds; use .npz or .tns"
                ));
            }
        }
        _ => {}
    }
    if path == Path::new(STANDARD_STREAM) { Ok(()) } else { destination::check(path) }
}

impl Style {
    pub(super) fn of(path: &Path, order: usize) -> Result<Self> {
        use FileKind::{Frostt, MatrixMarket, Npy, Npz, Table};
        Ok(match (FileKind::from_path(path), path.extension(), order) {
            (Some(Table), ..) if extension(path).is_some_and(|own| own == "tsv") => {
                Self::Delimited('\t')
            }
            (Some(Table), ..) => Self::Delimited(','),
            (Some(kind @ (MatrixMarket | Frostt | Npy | Npz)), ..) => Self::Kind(kind),
            (None, None, 1 | 2) => Self::Kind(MatrixMarket),
            (None, None, _) => Self::Brief,
            _ => {
                return Err(invalid!("the extension must be .mtx, .tns, .npy, .npz, .csv or .tsv"));
            }
        })
    }
}

fn write_styled<T: Value>(
    stream: &mut dyn Write,
    style: Style,
    tensor: &Tensor<T>,
    semiring: &Semiring,
) -> Result<()> {
    let out = &mut BufWriter::with_capacity(1 << 16, stream);
    match style {
        Style::Kind(FileKind::MatrixMarket) => matrix_market::write(out, tensor, semiring),
        Style::Kind(FileKind::Frostt) => frostt::write(out, tensor),
        Style::Kind(FileKind::Npy) => npy::write(out, tensor, semiring),
        Style::Kind(FileKind::Npz) => npz::write(out, tensor, semiring),
        Style::Kind(FileKind::Table) => csv::write_table(out, tensor, semiring, ','),
        Style::Kind(FileKind::Edges) => csv::write_entries(out, tensor, ','),
        Style::Kind(kind) => Err(invalid!("{kind} files can be read, but not written")),
        Style::Delimited(delimiter) if tensor.order() <= 2 && is_dense(tensor) => {
            csv::write_table(out, tensor, semiring, delimiter)
        }
        Style::Delimited(delimiter) => csv::write_entries(out, tensor, delimiter),
        Style::Brief => frostt::write_briefly(out, tensor),
    }?;
    Ok(out.flush()?)
}

pub(super) fn write_path(
    path: &Path,
    order: usize,
    write: &dyn Fn(&mut dyn Write, Style) -> Result<()>,
) -> Result<()> {
    let name = path.to_string_lossy();
    let style = Style::of(path, order).map_err(|error| error.in_file(&name))?;
    if name == STANDARD_STREAM {
        let written = write(&mut std::io::stdout().lock(), style);
        return written.map_err(|error| error.in_file("standard output"));
    }
    let written = destination::replace(path, |file| match Compression::from_path(path) {
        Some(compression) => compression.compress(file, &|out| write(out, style)),
        None => write(file, style),
    });
    written.map_err(|error| error.in_file(&name))
}
