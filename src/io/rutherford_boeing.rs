//! Rutherford-Boeing and Harwell-Boeing: compressed columns, in Fortran's fields of fixed width.
//!
//! The header's lines are a title, the counts of lines, the type and sizes, and the formats.

use super::columns::Columns;
use super::contents::{Arrangement, Contents};
use super::error::{Result, invalid, quoted};
use super::lines::Fields;
use super::matrix_market::Symmetry;
use super::number::{self, Notation, Number};
use super::shape::checked_extent;
use super::text::Text;
use super::warning::Doubts;
use super::{Value, memory};

pub(super) struct Header {
    /// The first letter of the type: real, complex, integer, or either kind of pattern.
    field: u8,
    symmetry: Symmetry,
    shape: [usize; 2],
    count: u64,
    /// Of the offsets, the row indices and any values.
    formats: Vec<FieldFormat>,
    /// Right-hand sides add a line to the header, and follow the matrix.
    has_right_sides: bool,
}

/// What matters of a Fortran format such as `(1P,4E20.12)`.
#[derive(Clone, Copy)]
struct FieldFormat {
    per_line: usize,
    width: usize,
}

fn is_type(word: &[u8]) -> bool {
    matches!(&word.to_ascii_lowercase()[..], [field, symmetry, b'a' | b'e']
        if b"rcipq".contains(field) && b"suhzr".contains(symmetry))
}

pub(super) fn is_recognized(text: &Text) -> bool {
    let mut lines = text.lines().skip(2).map(|(_, line)| line);
    lines.next().and_then(|line| Fields(line).next()).is_some_and(is_type)
        && lines.next().is_some_and(|line| line.trim_ascii().starts_with(b"("))
}

impl FieldFormat {
    fn parse(text: &str) -> Option<Self> {
        let text = text.replace([' ', '('], "").to_ascii_uppercase();
        let (scale, descriptor) = text.split_once('P').unwrap_or(("0", &text));
        // A scale factor changes only numbers that have no exponent.
        if scale != "0" && descriptor.contains('F') {
            return None;
        }
        let (count, rest) = descriptor.trim_matches(',').split_once(['I', 'E', 'D', 'F', 'G'])?;
        let per_line = if count.is_empty() { 1 } else { count.parse().ok()? };
        let width = rest.trim_start_matches(['S', 'N']).split('.').next()?.parse().ok()?;
        (per_line > 0 && width > 0).then_some(Self { per_line, width })
    }
}

impl Header {
    pub(super) fn read(text: &Text) -> Result<Self> {
        let lines: Vec<_> = text.lines().take(4).map(|(_, line)| line).collect();
        let (&[_, counts, sizes, formats], true) = (&lines[..], is_recognized(text)) else {
            return Err(invalid!("a Rutherford-Boeing header must give a type and then formats"));
        };
        let has_right_sides = Fields(counts).nth(4).is_some_and(|count| count != b"0");
        let mut header = Self::from_sizes(Fields(sizes)).map_err(|error| error.on_line(3))?;
        let needed = if header.is_pattern() { 2 } else { 3 };
        let listed = String::from_utf8_lossy(formats);
        let listed = listed.split(')').filter(|part| part.contains('(')).take(needed);
        header.formats = listed.map_while(FieldFormat::parse).collect();
        if header.formats.len() < needed {
            let formats = quoted(formats.trim_ascii());
            return Err(invalid!("expected {needed} Fortran formats, not {formats}").on_line(4));
        }
        Ok(Self { has_right_sides, ..header })
    }

    fn from_sizes(mut fields: Fields) -> Result<Self> {
        let kind = fields.required("the type")?.to_ascii_lowercase();
        if kind[2] == b'e' {
            return Err(invalid!("the matrix is in elemental form; assemble it first"));
        }
        let symmetry = match kind[1] {
            b's' => Symmetry::Symmetric,
            b'h' => Symmetry::Hermitian,
            b'z' => Symmetry::Skew,
            _ => Symmetry::General,
        };
        let rows = checked_extent(fields.natural("the number of rows")?)?;
        let shape = [rows, checked_extent(fields.natural("the number of columns")?)?];
        symmetry.check_shape(&shape)?;
        let count = fields.natural("the number of entries")?;
        let formats = Vec::new();
        Ok(Self { field: kind[0], symmetry, shape, count, formats, has_right_sides: false })
    }

    pub(super) fn is_complex(&self) -> bool {
        self.field == b'c'
    }

    fn is_pattern(&self) -> bool {
        matches!(self.field, b'p' | b'q')
    }

    pub(super) fn read_body<T: Value>(
        self,
        text: &Text,
        doubts: &mut Doubts,
    ) -> Result<Contents<T>> {
        let mut lines = text.lines().skip(4 + usize::from(self.has_right_sides));
        let places = self.read_places(&mut lines)?;
        let (mut columns, mut values) = (Columns::new(2), Vec::new());
        let mut places = places.into_iter();
        let mut add = |number: Number| {
            let [row, column] = places.next().unwrap_or_default();
            columns.push_pair(row, column)?;
            memory::push(&mut values, doubts.convert(number)?)?;
            if self.symmetry != Symmetry::General && row != column {
                columns.push_pair(column, row)?;
                memory::push(&mut values, T::from_number(self.symmetry.mirror(number))?)?;
            }
            Ok(())
        };
        if self.is_pattern() {
            (0..self.count).try_for_each(|_| add(Number::Integer(1)))?;
        } else if self.is_complex() {
            let mut real = None;
            for_each_field(&mut lines, self.formats[2], 2 * self.count, "values", &mut |field| {
                let part = parse(field, Notation::Real)?.parts().0;
                match real.take() {
                    Some(real) => add(Number::Complex(real, part))?,
                    None => real = Some(part),
                }
                Ok(())
            })?;
        } else {
            let notation = if self.field == b'i' { Notation::Integer } else { T::NOTATION };
            let mut add = |field: &[u8]| add(parse(field, notation)?);
            for_each_field(&mut lines, self.formats[2], self.count, "values", &mut add)?;
        }
        match lines.find(|(_, line)| !self.has_right_sides && Fields(line).has_more()) {
            Some((number, _)) => Err(invalid!("more data follows the matrix").on_line(number)),
            None => Ok(Contents::sparse(self.shape.into(), Arrangement::Entries, columns, values)),
        }
    }

    /// The row and column of each entry.
    fn read_places(&self, lines: &mut NumberedLines) -> Result<Vec<[u64; 2]>> {
        let (mut offsets, last) = (Vec::new(), self.shape[1]);
        for_each_field(lines, self.formats[0], last as u64 + 1, "offsets", &mut |field| {
            let offset = Fields(field).natural("an offset")?.wrapping_sub(1);
            let least = if offsets.len() == last { Some(&self.count) } else { offsets.last() };
            let most = if offsets.is_empty() { 0 } else { self.count };
            if !(least.copied().unwrap_or(0)..=most).contains(&offset) {
                return Err(invalid!("the offsets must rise from 1 to one past {}", self.count));
            }
            memory::push(&mut offsets, offset)
        })?;
        let (mut places, mut column) = (Vec::new(), 0);
        for_each_field(lines, self.formats[1], self.count, "row indices", &mut |field| {
            while offsets[column + 1] <= places.len() as u64 {
                column += 1;
            }
            let row = Fields(field).index("the row index", self.shape[0])?;
            memory::push(&mut places, [row, column as u64])
        })?;
        Ok(places)
    }
}

type NumberedLines<'a> = dyn Iterator<Item = (u64, &'a [u8])> + 'a;

fn for_each_field(
    lines: &mut NumberedLines,
    format: FieldFormat,
    count: u64,
    what: &str,
    visit: &mut dyn FnMut(&[u8]) -> Result<()>,
) -> Result<()> {
    let mut remaining = count;
    while remaining > 0 {
        let Some((number, line)) = lines.next() else {
            return Err(invalid!("the file ends after {} of {count} {what}", count - remaining));
        };
        let expected = remaining.min(format.per_line as u64) as usize;
        let fixed = line.trim_ascii_end().chunks(format.width);
        // Some writers miss their own widths, so blanks decide wherever no two fields touch.
        let visited = match (Fields(line).count(), fixed.len()) {
            (0, _) => continue,
            (found, _) if found == expected => Fields(line).try_for_each(&mut *visit),
            (_, found) if found == expected => {
                fixed.map(<[u8]>::trim_ascii).try_for_each(|field| match Fields(field).count() {
                    1 => visit(field),
                    _ => Err(invalid!("the {what} are not in fields of width {}", format.width)),
                })
            }
            _ => Err(invalid!("the format calls for {expected} {what} on this line")),
        };
        visited.map_err(|error| error.on_line(number))?;
        remaining -= expected as u64;
    }
    Ok(())
}

/// Fortran drops the letter of an exponent that has three digits, as in `1.5-100`.
fn parse(field: &[u8], notation: Notation) -> Result<Number> {
    let is_bare_sign = |pair: &[u8]| pair[0].is_ascii_digit() && matches!(pair[1], b'+' | b'-');
    match field.windows(2).position(is_bare_sign) {
        Some(at) => number::parse(&[&field[..=at], b"e", &field[at + 1..]].concat(), notation),
        None => number::parse(field, notation),
    }
}
