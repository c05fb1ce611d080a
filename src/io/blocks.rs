//! Writes one file from the blocks of a tensor, each of which gives the next stretch of its bytes.

pub(crate) use super::columns::Columns as Listed;

use super::entries::try_for_each;
use super::error::Result;
use super::shape::as_matrix;
use super::writer::{Style, write_path};
use super::{FileKind, STANDARD_STREAM, Value, csv, frostt, matrix_market, npy};
use crate::distributed::may_cut;
use crate::stack::deeply_or_here;
use crate::tensor::format::LevelKind;
use crate::{Format, Semiring, Tensor};
use std::io::{BufWriter, Write};
use std::path::Path;

pub(crate) struct BlockWriter<'a> {
    path: &'a Path,
    shape: &'a [usize],
    entries: u64,
    /// The spelling, and the mode along which blocks follow each other in it.
    layout: Option<(Spelling, usize)>,
}

#[derive(Clone, Copy)]
enum Spelling {
    MatrixMarket { is_dense: bool },
    Frostt,
    Npy,
    Table(char),
    Edges(char),
}

impl<'a> BlockWriter<'a> {
    /// For a whole tensor with this shape, these levels and this many entries.
    pub(crate) fn new(
        path: &'a Path,
        shape: &'a [usize],
        levels: &[(usize, LevelKind)],
        entries: u64,
    ) -> Result<Self> {
        let style =
            Style::of(path, shape.len()).map_err(|error| error.in_file(&path.to_string_lossy()))?;
        let is_dense = levels.iter().all(|level| level.1 == LevelKind::Dense);
        let outermost = levels.first().map_or(0, |level| level.0);
        let layout = match style {
            _ if shape.is_empty() || shape.contains(&0) => None,
            Style::Kind(FileKind::MatrixMarket) => Some((
                Spelling::MatrixMarket { is_dense },
                if is_dense { shape.len() - 1 } else { outermost },
            )),
            Style::Kind(FileKind::Frostt) | Style::Brief => Some((Spelling::Frostt, outermost)),
            Style::Kind(FileKind::Npy) => Some((Spelling::Npy, 0)),
            Style::Delimited(by) if is_dense && shape.len() <= 2 => Some((Spelling::Table(by), 0)),
            Style::Delimited(by) => Some((Spelling::Edges(by), outermost)),
            Style::Kind(_) => None,
        };
        Ok(Self { path, shape, entries, layout: layout.filter(|own| may_cut(levels, own.1)) })
    }

    /// The mode that the tensor must be cut along. Without one, it can only be written whole.
    pub(crate) fn mode(&self) -> Option<usize> {
        self.layout.map(|own| own.1)
    }

    /// That of the file, in errors.
    pub(crate) fn name(&self) -> String {
        match self.path.to_string_lossy() {
            name if name == STANDARD_STREAM => "standard output".into(),
            name => name.into(),
        }
    }

    /// Makes the file of what is written, unless that fails.
    pub(crate) fn replace(&self, write: &dyn Fn(&mut dyn Write) -> Result<()>) -> Result<()> {
        deeply_or_here(|| write_path(self.path, self.shape.len(), &|out, _| write(out)))
    }

    /// Writes a block that starts at this coordinate, after the file's header if it is the first.
    pub(crate) fn write<T: Value>(
        &self,
        stream: &mut dyn Write,
        block: &Tensor<T>,
        (origin, is_first): (usize, bool),
        semiring: &Semiring,
    ) -> Result<()> {
        let out = &mut BufWriter::with_capacity(1 << 16, stream);
        let written = self
            .write_header::<T>(out, is_first)
            .and_then(|()| self.write_body(out, block, origin, semiring));
        written.and_then(|()| Ok(out.flush()?)).map_err(|error| error.in_file(&self.name()))
    }

    fn write_header<T: Value>(&self, out: &mut impl Write, is_first: bool) -> Result<()> {
        match self.layout.filter(|_| is_first).map(|own| own.0) {
            Some(Spelling::MatrixMarket { is_dense }) => matrix_market::write_header::<T>(
                out,
                self.shape,
                (!is_dense).then_some(self.entries),
            ),
            Some(Spelling::Frostt) => frostt::write_shape(out, self.shape),
            Some(Spelling::Npy) => npy::write_header(out, &npy::dtype::<T>(), self.shape),
            Some(Spelling::Edges(by)) => csv::write_names(out, self.shape, by),
            Some(Spelling::Table(_)) | None => Ok(()),
        }
    }

    fn write_body<T: Value>(
        &self,
        out: &mut impl Write,
        block: &Tensor<T>,
        origin: usize,
        semiring: &Semiring,
    ) -> Result<()> {
        let Some((spelling, cut)) = self.layout else { return Ok(()) };
        let index = |coordinates: &[usize], mode: usize| {
            coordinates.get(mode).map_or(1, |own| own + 1 + if mode == cut { origin } else { 0 })
        };
        let dense = || block.to_format_over(&Format::dense(), semiring);
        let by = match spelling {
            Spelling::Npy => return npy::write_cells(out, dense()?.values()),
            Spelling::Table(by) => {
                let width = as_matrix(self.shape, "a table")?[1];
                return csv::write_rows(out, dense()?.values(), (width, by), origin == 0);
            }
            Spelling::MatrixMarket { is_dense: true } => {
                return matrix_market::write_cells(out, &dense()?);
            }
            Spelling::MatrixMarket { is_dense: false } => {
                return try_for_each(block, |coordinates, value| {
                    write!(out, "{} {} ", index(coordinates, 0), index(coordinates, 1))?;
                    matrix_market::end_line(out, value.to_number())
                });
            }
            Spelling::Frostt => ' ',
            Spelling::Edges(by) => by,
        };
        try_for_each(block, |coordinates, value| {
            (0..coordinates.len())
                .try_for_each(|mode| write!(out, "{}{by}", index(coordinates, mode)))?;
            Ok(writeln!(out, "{}", value.to_number())?)
        })
    }
}
