//! Matrix Market: a banner, a size line, and then one entry a line.

use super::columns::Columns;
use super::contents::{Arrangement, Contents};
use super::entries::{is_dense, try_for_each};
use super::error::{Error, Result, invalid, quoted};
use super::lines::{Fields, Lines};
use super::number::{Notation, Number};
use super::shape::{as_matrix, cell_count, checked_extent, to_row_major};
use super::share::{Cells, Share};
use super::warning::Doubts;
use super::{Setting, Value, memory};
use crate::semiring::Semiring;
use crate::tensor::{Format, Tensor};
use std::io::Write;

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Real,
    Integer,
    Complex,
    Pattern,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Symmetry {
    General,
    Symmetric,
    Skew,
    Hermitian,
}

const OBJECTS: &[(&str, usize)] = &[("matrix", 2), ("vector", 1)];
const FORMATS: &[(&str, bool)] = &[("coordinate", false), ("array", true)];
const FIELDS: &[(&str, Field)] = &[
    ("real", Field::Real),
    ("double", Field::Real),
    ("integer", Field::Integer),
    ("unsigned-integer", Field::Integer),
    ("complex", Field::Complex),
    ("pattern", Field::Pattern),
];
const SYMMETRIES: &[(&str, Symmetry)] = &[
    ("general", Symmetry::General),
    ("symmetric", Symmetry::Symmetric),
    ("skew-symmetric", Symmetry::Skew),
    ("hermitian", Symmetry::Hermitian),
];

impl Field {
    #[inline(always)]
    fn parse<T: Value>(self, fields: &mut Fields) -> Result<Number> {
        match self {
            Self::Real => fields.value(T::NOTATION),
            Self::Integer => fields.value(Notation::Integer),
            Self::Complex => {
                Ok(Number::Complex(fields.real("a value")?, fields.real("an imaginary part")?))
            }
            Self::Pattern => Ok(Number::Integer(1)),
        }
    }
}

impl Symmetry {
    pub(super) fn check_shape(self, shape: &[usize]) -> Result<()> {
        match self == Self::General || shape.get(1) == shape.first() {
            true => Ok(()),
            false => Err(invalid!("only a square matrix can be symmetric; the shape is {shape:?}")),
        }
    }

    /// The value across the diagonal.
    #[inline]
    pub(super) fn mirror(self, number: Number) -> Number {
        match self {
            Self::General | Self::Symmetric => number,
            Self::Skew => number.negated(),
            Self::Hermitian => number.conjugated(),
        }
    }
}

/// The words after `%%MatrixMarket`, if the line is a banner.
pub(super) fn banner(line: &[u8]) -> Option<Fields<'_>> {
    const NAME: &[u8] = b"MatrixMarket";
    let marked = line.trim_ascii_start().strip_prefix(b"%")?;
    let (name, words) = marked.strip_prefix(b"%").unwrap_or(marked).split_at_checked(NAME.len())?;
    name.eq_ignore_ascii_case(NAME).then_some(Fields(words))
}

pub(super) fn missing_banner() -> Error {
    invalid!("the banner is missing, such as `%%MatrixMarket matrix coordinate real general`")
        .settled_by(Setting::Kind)
}

fn keyword<K: Copy>(words: &mut Fields, choices: &[(&str, K)]) -> Result<K> {
    let word = words.next().unwrap_or_default();
    let chosen = choices.iter().find(|(name, _)| word.eq_ignore_ascii_case(name.as_bytes()));
    chosen.map(|choice| choice.1).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|choice| choice.0).collect();
        let found = if word.is_empty() { "nothing".into() } else { quoted(word) };
        invalid!("the banner has {found} where it needs one of: {}", names.join(", "))
    })
}

pub(super) struct Header {
    is_array: bool,
    field: Field,
    symmetry: Symmetry,
    shape: Vec<usize>,
    /// The lines of data to come.
    count: u64,
}

impl Header {
    /// Reads from the banner, which must be the current line, to the size line.
    pub(super) fn read(lines: &mut Lines) -> Result<Self> {
        let mut words = banner(lines.text()).ok_or_else(missing_banner)?;
        let order = keyword(&mut words, OBJECTS)?;
        let is_array = keyword(&mut words, FORMATS)?;
        let field = keyword(&mut words, FIELDS)?;
        let symmetry = keyword(&mut words, SYMMETRIES)?;
        words.finish()?;
        if is_array && field == Field::Pattern {
            return Err(invalid!("an array lists values, so it cannot be a pattern"));
        }

        if !lines.advance_to_data()? {
            return Err(invalid!("the file ends before its size line"));
        }
        let mut sizes = lines.fields();
        let names = ["the number of rows", "the number of columns"];
        let extents = names[..order].iter().map(|name| checked_extent(sizes.natural(name)?));
        let shape = extents.collect::<Result<Vec<_>>>()?;
        symmetry.check_shape(&shape)?;
        let count = match symmetry {
            _ if !is_array => sizes.natural("the number of entries")?,
            Symmetry::General => cell_count(&shape)? as u64,
            Symmetry::Skew => (cell_count(&shape)? - shape[0]) as u64 / 2,
            _ => ((cell_count(&shape)? - shape[0]) / 2 + shape[0]) as u64,
        };
        sizes.finish()?;
        Ok(Self { is_array, field, symmetry, shape, count })
    }

    pub(super) fn type_name(&self) -> &'static str {
        match self.field {
            Field::Real => "f64",
            Field::Integer | Field::Pattern => "i64",
            Field::Complex => "c64",
        }
    }

    pub(super) fn is_complex(&self) -> bool {
        self.field == Field::Complex
    }

    pub(super) fn read_body<T: Value>(
        self,
        lines: &mut Lines,
        share: Share,
        doubts: &mut Doubts,
    ) -> Result<Contents<T>> {
        if !self.is_array {
            return self.read_coordinates(lines, share, doubts);
        }
        if share == Share::ALL || self.symmetry != Symmetry::General {
            return self.read_array(lines, doubts);
        }
        let mut cells = Cells::new(&self.shape, true, share);
        self.for_each_line(lines, |fields| {
            cells.offer(doubts.convert(self.field.parse::<T>(fields)?)?)
        })?;
        Ok(Contents::of_cells(&self.shape, cells, share))
    }

    fn read_coordinates<T: Value>(
        self,
        lines: &mut Lines,
        share: Share,
        doubts: &mut Doubts,
    ) -> Result<Contents<T>> {
        let (mut columns, mut values) = (Columns::new(self.shape.len()), Vec::new());
        let (mut seen, mut count) = (0, 0);
        self.for_each_line(lines, |fields| {
            let row = fields.index("the row index", self.shape[0])?;
            let column = match self.shape.get(1) {
                Some(&extent) => Some(fields.index("the column index", extent)?),
                None => None,
            };
            let number = self.field.parse::<T>(fields)?;
            let (value, is_kept) = (doubts.convert(number)?, share.keeps(seen));
            (seen, count) = (seen + 1, count + 1);
            if is_kept {
                columns.push(0, row)?;
                column.map_or(Ok(()), |column| columns.push(1, column))?;
                memory::push(&mut values, value)?;
            }
            if let Some(column) =
                column.filter(|&own| self.symmetry != Symmetry::General && own != row)
            {
                let mirrored = T::from_number(self.symmetry.mirror(number))?;
                count += 1;
                if is_kept {
                    columns.push_pair(column, row)?;
                    memory::push(&mut values, mirrored)?;
                }
            }
            Ok(())
        })?;
        Ok(Contents::sparse(self.shape, Arrangement::Entries, columns, values)
            .share_of(share, count))
    }

    fn read_array<T: Value>(self, lines: &mut Lines, doubts: &mut Doubts) -> Result<Contents<T>> {
        let (mut listed, mut mirrored) = (Vec::new(), Vec::new());
        self.for_each_line(lines, |fields| {
            let number = self.field.parse::<T>(fields)?;
            if self.symmetry != Symmetry::General {
                memory::push(&mut mirrored, T::from_number(self.symmetry.mirror(number))?)?;
            }
            memory::push(&mut listed, doubts.convert(number)?)
        })?;
        if self.symmetry == Symmetry::General {
            let values = to_row_major(&self.shape, listed)?;
            return Ok(Contents::dense(self.shape, values));
        }
        let (side, skip) = (self.shape[0], usize::from(self.symmetry == Symmetry::Skew));
        let mut values = memory::filled(T::default(), side * side)?;
        let triangle = (0..side).flat_map(|j| (j + skip..side).map(move |i| (i, j)));
        for ((row, column), (lower, upper)) in triangle.zip(listed.into_iter().zip(mirrored)) {
            // The listed value goes last, so that it wins on the diagonal.
            values[column * side + row] = upper;
            values[row * side + column] = lower;
        }
        Ok(Contents::dense(self.shape, values))
    }

    fn for_each_line(
        &self,
        lines: &mut Lines,
        mut parse: impl FnMut(&mut Fields) -> Result<()>,
    ) -> Result<()> {
        let count = self.count;
        for seen in 0..count {
            if !lines.advance_to_data()? {
                return Err(invalid!("too few entries: the file ends after {seen} of {count}"));
            }
            let mut fields = lines.fields();
            parse(&mut fields)?;
            fields.finish()?;
        }
        match lines.advance_to_data()? {
            true => Err(invalid!("too many entries: the size line calls for {count}")),
            false => Ok(()),
        }
    }
}

/// A vector is written as one column, since few programs read the `vector` object.
pub(super) fn write<T: Value>(
    out: &mut impl Write,
    tensor: &Tensor<T>,
    semiring: &Semiring,
) -> Result<()> {
    if is_dense(tensor) {
        let by_rows = tensor.to_format_over(&Format::dense(), semiring)?;
        write_header::<T>(out, &tensor.shape(), None)?;
        return write_cells(out, &by_rows);
    }
    write_header::<T>(out, &tensor.shape(), Some(tensor.nnz() as u64))?;
    try_for_each(tensor, |coordinates, value| {
        let index = |mode: usize| coordinates.get(mode).map_or(1, |coordinate| coordinate + 1);
        write!(out, "{} {} ", index(0), index(1))?;
        end_line(out, value.to_number())
    })
}

/// Without a count of entries, it is that of an array.
pub(super) fn write_header<T: Value>(
    out: &mut impl Write,
    shape: &[usize],
    count: Option<u64>,
) -> Result<()> {
    let [rows, columns] = as_matrix(shape, "Matrix Market")?;
    let field = match T::KIND {
        b'c' => "complex",
        b'f' => "real",
        // SciPy reads `integer` as `i64`.
        b'u' if size_of::<T>() == 8 => "unsigned-integer",
        _ => "integer",
    };
    Ok(match count {
        Some(count) => writeln!(
            out,
            "%%MatrixMarket matrix coordinate {field} general\n{rows} {columns} {count}"
        ),
        None => writeln!(out, "%%MatrixMarket matrix array {field} general\n{rows} {columns}"),
    }?)
}

/// Those of a row-major array, column by column.
pub(super) fn write_cells<T: Value>(out: &mut impl Write, by_rows: &Tensor<T>) -> Result<()> {
    let ([rows, columns], values) =
        (as_matrix(&by_rows.shape(), "Matrix Market")?, by_rows.values());
    let position = |n: usize| n % rows * columns + n / rows;
    (0..values.len()).try_for_each(|n| end_line(out, values[position(n)].to_number()))
}

pub(super) fn end_line(out: &mut impl Write, number: Number) -> Result<()> {
    Ok(match number {
        Number::Complex(re, im) => writeln!(out, "{} {}", Number::Real(re), Number::Real(im)),
        real => writeln!(out, "{real}"),
    }?)
}
