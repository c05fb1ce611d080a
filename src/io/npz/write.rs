//! Writes a sparse array that SciPy loads, as pydata/sparse does too if it is not a matrix.

use crate::io::archive::zip_error;
use crate::io::error::Result;
use crate::io::shape::is_hypersparse;
use crate::io::{Value, memory, npy};
use crate::semiring::Semiring;
use crate::tensor::{Format, Tensor};
use std::io::{self, Write};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// Writes CSC as it is, other matrices as CSR unless most rows are empty, and all else as COO.
pub(in crate::io) fn write<T: Value>(
    out: &mut impl Write,
    tensor: &Tensor<T>,
    semiring: &Semiring,
) -> Result<()> {
    let shape = tensor.shape();
    let (name, format, shape) = match shape[..] {
        // SciPy has no sparse scalar.
        [] => ("csr", Format::csf(), vec![1, 1]),
        [_, _] if tensor.format() == Format::csc() => ("csc", Format::csc(), shape),
        [rows, _] if !is_hypersparse(rows, tensor.nnz()) => ("csr", Format::csr(), shape),
        _ => ("coo", Format::csf(), shape),
    };
    let sorted = tensor.to_format_over(&format, semiring)?;
    let values = sorted.values();
    let column = |mode: usize| {
        let mut column = Vec::new();
        memory::reserve(&mut column, values.len())?;
        sorted.for_each(|at, _| column.push(at.get(mode).map_or(0, |&index| index as i64)));
        Ok(column)
    };
    let data = |out: &mut dyn Write| npy::write_array(out, &[values.len()], values);
    let zero = |out: &mut dyn Write| npy::write_array(out, &[], &[T::default()]);
    let mut deferred = Deferred { out, outcome: Ok(()) };
    write_archive(&mut deferred, name, &shape, values.len(), &column, [&data, &zero])?;
    Ok(deferred.outcome?)
}

/// Keeps a stream's first error to itself, and writes nothing after it. A `ZipWriter` that sees its
/// stream fail prints on standard error when it is dropped.
struct Deferred<'a> {
    out: &'a mut dyn Write,
    outcome: io::Result<()>,
}

impl Write for Deferred<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.outcome.is_ok() {
            self.outcome = self.out.write_all(bytes);
        }
        Ok(bytes.len())
    }

    /// The stream's owner flushes it.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

type WriteArray<'a> = &'a dyn Fn(&mut dyn Write) -> Result<()>;

fn write_archive(
    out: &mut dyn Write,
    format: &str,
    shape: &[usize],
    count: usize,
    column: &dyn Fn(usize) -> Result<Vec<i64>>,
    [data, zero]: [WriteArray; 2],
) -> Result<()> {
    let mut zip = ZipWriter::new_stream(out);
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut member = |name: &str, write: WriteArray| {
        zip.start_file(format!("{name}.npy"), options.large_file(true)).map_err(zip_error)?;
        write(&mut zip)
    };
    member("data", data)?;
    member("format", &|out| {
        // pydata/sparse needs a string, and SciPy takes that as well as its own bytes.
        let is_bytes = shape.len() == 2;
        npy::write_header(out, if is_bytes { "|S3" } else { "<U3" }, &[])?;
        let width = if is_bytes { 1 } else { 4 };
        Ok(format.bytes().try_for_each(|letter| out.write_all(&[letter, 0, 0, 0][..width]))?)
    })?;
    member("_is_array", &|out| npy::write_array(out, &[], &[true]))?;
    if shape.len() != 2 {
        member("fill_value", zero)?;
        member("coords", &|out| {
            npy::write_header(out, "<i8", &[shape.len(), count])?;
            (0..shape.len()).try_for_each(|mode| npy::write_cells(out, &column(mode)?))
        })?;
    }
    let mut integers =
        |name, cells: Vec<i64>| member(name, &|out| npy::write_array(out, &[cells.len()], &cells));
    integers("shape", shape.iter().map(|&extent| extent as i64).collect())?;
    if format != "coo" {
        let outer = usize::from(format == "csc");
        let mut offsets = memory::filled(0, shape[outer] + 1)?;
        column(outer)?.into_iter().for_each(|index| offsets[index as usize + 1] += 1);
        (1..offsets.len()).for_each(|n| offsets[n] += offsets[n - 1]);
        integers("indptr", offsets)?;
        integers("indices", column(1 - outer)?)?;
    } else if shape.len() == 2 {
        integers("row", column(0)?)?;
        integers("col", column(1)?)?;
    }
    zip.finish().map(drop).map_err(zip_error)
}
