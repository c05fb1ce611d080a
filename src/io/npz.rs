//! SciPy's `.npz`: a zip archive with one `.npy` member for each array of a sparse matrix.

use super::columns::Columns;
use super::contents::{Arrangement, Contents};
use super::error::{Cause, Error, Result, invalid, quoted};
use super::shape::{as_matrix, check_order, checked_extent, is_hypersparse};
use super::{Value, memory, npy};
use crate::semiring::Semiring;
use crate::tensor::{Format, Tensor};
use std::io::{self, Cursor, Read, Write};
use zip::result::ZipError;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

pub(super) const MAGIC: &[u8] = b"PK";

pub(super) struct Archive {
    zip: ZipArchive<Cursor<Vec<u8>>>,
    is_complex: bool,
}

fn zip_error(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => error.into(),
        other => invalid!("{other}"),
    }
}

impl Archive {
    /// Holds the whole archive in memory: its directory is at the end, and a pipe cannot seek.
    pub(super) fn read(source: &mut dyn Read) -> Result<Self> {
        let bytes = memory::read_to_end(source)?;
        let zip = ZipArchive::new(Cursor::new(bytes)).map_err(zip_error)?;
        let mut archive = Self { zip, is_complex: false };
        archive.is_complex = archive.member("data", |header, _| Ok(header.is_complex()))?;
        Ok(archive)
    }

    pub(super) fn is_complex(&self) -> bool {
        self.is_complex
    }

    fn member<R>(
        &mut self,
        name: &str,
        read: impl FnOnce(npy::Header, &mut dyn Read) -> Result<R>,
    ) -> Result<R> {
        let mut member = self.zip.by_name(&format!("{name}.npy")).map_err(|error| match error {
            ZipError::FileNotFound => invalid!(
                "the archive has no `{name}` array; save a sparse matrix with \
                 scipy.sparse.save_npz, and a dense array with numpy.save"
            ),
            other => zip_error(other),
        })?;
        let result = npy::Header::read(&mut member).and_then(|header| read(header, &mut member));
        result.map_err(|error| match error.cause() {
            Cause::Invalid(cause) => invalid!("in `{name}`, {cause}"),
            _ => error,
        })
    }

    pub(super) fn read_body<T: Value>(mut self) -> Result<Contents<T>> {
        let values: Vec<T> = self.member("data", |header, cells| header.read_values(cells))?;
        let (shape, arrangement, columns) = self.read_structure(values.len())?;
        Ok(Contents::sparse(shape, arrangement, columns, values))
    }

    fn read_structure(&mut self, count: usize) -> Result<(Vec<usize>, Arrangement, Columns)> {
        let mut format = Vec::new();
        self.member("format", |_, text| Ok(text.take(64).read_to_end(&mut format)?))?;
        // The name is in bytes or in UTF-32.
        format.retain(|&byte| byte != 0);
        let shape: Vec<u64> = self.member("shape", |header, cells| header.read_values(cells))?;
        check_order(shape.len())?;
        let shape = shape.into_iter().map(checked_extent).collect::<Result<Vec<_>>>()?;

        let mut entries = Entries { columns: Columns::new(shape.len()), shape: &shape, count };
        let arrangement = match (&format[..], shape.len()) {
            (b"csr", 1) => {
                self.read_coordinates("indices", &[0], &mut entries)?;
                Arrangement::Entries
            }
            (b"csr" | b"csc", 2) => {
                let outer = usize::from(format == b"csc");
                self.read_offsets(outer, &mut entries)?;
                self.read_coordinates("indices", &[1 - outer], &mut entries)?;
                [Arrangement::Csr, Arrangement::Csc][outer]
            }
            (b"coo", 2) if self.zip.index_for_name("row.npy").is_some() => {
                self.read_coordinates("row", &[0], &mut entries)?;
                self.read_coordinates("col", &[1], &mut entries)?;
                Arrangement::Entries
            }
            (b"coo", order @ 1..) => {
                self.read_coordinates("coords", &Vec::from_iter(0..order), &mut entries)?;
                Arrangement::Entries
            }
            (_, order) => {
                let format = quoted(&format);
                return Err(invalid!(
                    "{format} of order {order} is not supported; save it as CSR, CSC or COO"
                ));
            }
        };
        let columns = entries.columns;
        Ok((shape, arrangement, columns))
    }

    /// Reads an array with a row of coordinates for each of `modes`.
    fn read_coordinates(&mut self, name: &str, modes: &[usize], into: &mut Entries) -> Result<()> {
        self.member(name, |header, cells| {
            let count = into.count;
            if header.shape != [modes.len(), count] && (modes.len() > 1 || header.shape != [count])
            {
                return Err(invalid!(
                    "the shape is {:?}, but there are {count} values",
                    header.shape
                ));
            }
            let run = if header.is_column_major() { 1 } else { count };
            let mut modes = modes.iter().cycle().flat_map(|&mode| std::iter::repeat_n(mode, run));
            header.for_each(cells, |index: u64| {
                let mode = modes.next().unwrap_or_default();
                match into.shape[mode] {
                    extent if index < extent as u64 => into.columns.push(mode, index),
                    extent => Err(invalid!("index {index} is out of range for extent {extent}")),
                }
            })
        })
    }

    /// Expands `indptr` to a coordinate for each entry.
    fn read_offsets(&mut self, mode: usize, into: &mut Entries) -> Result<()> {
        self.member("indptr", |header, cells| {
            let (length, count) = (into.shape[mode] + 1, into.count);
            if header.shape != [length] {
                return Err(invalid!("the shape is {:?} and should be [{length}]", header.shape));
            }
            let disordered = || invalid!("the offsets must rise from 0 to {count}");
            let (mut seen, mut start) = (0, 0);
            header.for_each(cells, |end: usize| {
                if end < start || end > count || (seen == 0 && end != 0) {
                    return Err(disordered());
                }
                (start..end).try_for_each(|_| into.columns.push(mode, seen - 1))?;
                (seen, start) = (seen + 1, end);
                Ok(())
            })?;
            if start == count { Ok(()) } else { Err(disordered()) }
        })
    }
}

/// The coordinates of `count` values, as they are read.
struct Entries<'a> {
    columns: Columns,
    shape: &'a [usize],
    count: usize,
}

/// Writes CSC as it is, a matrix of mostly empty rows as COO, and all else as CSR.
pub(super) fn write<T: Value>(
    out: &mut impl Write,
    tensor: &Tensor<T>,
    semiring: &Semiring,
) -> Result<()> {
    let shape = as_matrix(&tensor.shape(), "a .npz file")?;
    let (name, format) = match tensor.order() {
        2 if tensor.format() == Format::csc() => ("csc", Format::csc()),
        _ if is_hypersparse(shape[0], tensor.nnz()) => ("coo", Format::csf()),
        2 => ("csr", Format::csr()),
        _ => ("csr", Format::csf()),
    };
    let matrix = tensor.to_format_over(&format, semiring)?;
    let values = matrix.values();
    let column = |mode: usize| {
        let mut column = Vec::new();
        memory::reserve(&mut column, values.len())?;
        matrix.for_each(|at, _| column.push(at.get(mode).map_or(0, |&index| index as i64)));
        Ok(column)
    };
    let data = |out: &mut dyn Write| npy::write_array(out, &[values.len()], values);
    let mut deferred = Deferred { out, outcome: Ok(()) };
    write_archive(&mut deferred, name, shape, &column, &data)?;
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

fn write_archive(
    out: &mut dyn Write,
    format: &str,
    shape: [usize; 2],
    column: &dyn Fn(usize) -> Result<Vec<i64>>,
    data: &dyn Fn(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let mut zip = ZipWriter::new_stream(out);
    let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
    let mut member = |name: &str, write: &dyn Fn(&mut dyn Write) -> Result<()>| {
        zip.start_file(format!("{name}.npy"), options.large_file(true)).map_err(zip_error)?;
        write(&mut zip)
    };
    member("data", data)?;
    member("format", &|out| {
        npy::write_header(out, "|S3", &[])?;
        Ok(out.write_all(format.as_bytes())?)
    })?;
    let mut integers =
        |name, cells: Vec<i64>| member(name, &|out| npy::write_array(out, &[cells.len()], &cells));
    integers("shape", shape.iter().map(|&extent| extent as i64).collect())?;
    if format == "coo" {
        integers("row", column(0)?)?;
        integers("col", column(1)?)?;
    } else {
        let outer = usize::from(format == "csc");
        let mut offsets = memory::filled(0, shape[outer] + 1)?;
        column(outer)?.into_iter().for_each(|index| offsets[index as usize + 1] += 1);
        (1..offsets.len()).for_each(|n| offsets[n] += offsets[n - 1]);
        integers("indptr", offsets)?;
        integers("indices", column(1 - outer)?)?;
    }
    zip.finish().map(drop).map_err(zip_error)
}
