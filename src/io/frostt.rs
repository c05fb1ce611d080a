//! FROSTT `.tns`: one entry a line, as coordinates from 1 and then the value.
//!
//! Some tools put a size header first: the order, perhaps with the entry count, and then a line of
//! extents. Those two lines and an entry never all have the same number of fields. We write the
//! shape in a comment instead, which readers that know neither convention skip.

use super::columns::Columns;
use super::contents::{Arrangement, Contents};
use super::entries::try_for_each;
use super::error::{Result, invalid};
use super::lines::{Fields, Lines};
use super::shape::{check_order, checked_extent};
use super::share::Share;
use super::text::Text;
use super::warning::Doubts;
use super::{Base, ReadOptions, Setting, Value, memory, number};
use crate::limits;
use crate::tensor::Tensor;
use std::io::Write;

const SHAPE_COMMENT: &str = "# FROSTT shape:";

type NumberedLine<'a> = (u64, &'a [u8]);

pub(super) struct Header {
    order: usize,
    shape: Option<Vec<usize>>,
    count: Option<u64>,
    has_size_header: bool,
    is_complex: bool,
    /// The first line's numbers, if it could be Matrix Market's size line.
    possible_sizes: Option<[u64; 3]>,
}

fn first_lines(text: &Text) -> Vec<NumberedLine<'_>> {
    text.lines().filter(|(_, line)| Fields(line).has_more()).take(3).collect()
}

fn has_size_header(first: &[NumberedLine]) -> bool {
    let widths: Vec<_> = first.iter().map(|(_, line)| Fields(line).count()).collect();
    (match widths[..] {
        [first @ (1 | 2), order] => first != order,
        [1 | 2, order, entry] => entry == order + 1,
        _ => false,
    }) && Fields(first[0].1).natural("the order").ok() == Some(widths[1] as u64)
}

fn shape_comment(text: &Text) -> Option<NumberedLine<'_>> {
    let mut comments = text.lines().take_while(|(_, line)| !Fields(line).has_more());
    comments.find_map(|(number, line)| {
        let mut words = Fields(line.trim_ascii_start().strip_prefix(b"#")?);
        let mut expected = SHAPE_COMMENT.split(' ').skip(1);
        expected.all(|word| words.next() == Some(word.as_bytes())).then_some((number, words.0))
    })
}

/// Whether the start of a text holds all that a header is read from.
pub(super) fn has_header(start: &Text) -> bool {
    first_lines(start).len() == 3
}

/// Whether the text shows itself to be FROSTT, whatever its name.
pub(super) fn is_recognized(text: &Text) -> bool {
    shape_comment(text).is_some() || has_size_header(&first_lines(text))
}

fn extents((number, line): NumberedLine) -> Result<Vec<usize>> {
    let extents = Fields(line).map(|field| checked_extent(Fields(field).natural("an extent")?));
    let extents = check_order(Fields(line).count()).and_then(|()| extents.collect());
    extents.map_err(|error| error.on_line(number))
}

impl Header {
    pub(super) fn read(text: &Text) -> Result<Self> {
        let first = first_lines(text);
        let has_size_header = has_size_header(&first);
        let shape = if has_size_header { Some(first[1]) } else { shape_comment(text) };
        let shape = shape.map(extents).transpose()?;
        let (number, line) = first.first().copied().unwrap_or((1, b"0 0"));
        let order = shape.as_ref().map_or(Fields(line).count() - 1, Vec::len);
        check_order(order).map_err(|error| error.on_line(number))?;
        let count = Fields(line).nth(1).filter(|_| has_size_header);
        let count = count.map(|field| Fields(field).natural("the entry count")).transpose();
        let count = count.map_err(|error| error.on_line(number))?;

        let is_complex = memchr::memchr(b'j', text.bytes()).is_some()
            && text.lines().any(|(_, line)| Fields(line).any(number::is_complex));
        let sizes = Fields(line).map_while(|field| Fields(field).natural("a size").ok());
        let possible_sizes = Vec::from_iter(sizes).try_into().ok().filter(|_| shape.is_none());
        Ok(Self { order, shape, count, has_size_header, is_complex, possible_sizes })
    }

    pub(super) fn is_complex(&self) -> bool {
        self.is_complex
    }

    pub(super) fn read_body<T: Value>(
        self,
        lines: &mut Lines,
        options: &ReadOptions,
        doubts: &mut Doubts,
    ) -> Result<Contents<T>> {
        let base = options.base.unwrap_or(Base::One);
        let bounds = self.shape.clone().unwrap_or_else(|| vec![limits::EXTENT; self.order]);
        let mut largest = vec![0; self.order];
        let (mut columns, mut values) = (Columns::new(self.order), Vec::new());
        let (share, mut seen) = (options.share.unwrap_or(Share::ALL), 0);
        let mut add = |mut fields: Fields| {
            if Some(seen) == self.count {
                return Err(invalid!("too many entries: the header calls for {seen}"));
            }
            if self.order == 0 && seen > 0 {
                let error = invalid!("a field is missing: each value needs its coordinates first");
                return Err(error.settled_by(Setting::Kind));
            }
            let is_kept = share.keeps(seen);
            for (mode, &bound) in bounds.iter().enumerate() {
                let coordinate = fields.coordinate(base, bound)?;
                largest[mode] = largest[mode].max(coordinate as usize + 1);
                if is_kept {
                    columns.push(mode, coordinate)?;
                }
            }
            let number = number::parse(fields.required("a value")?, T::NOTATION)?;
            fields.finish()?;
            let value = doubts.convert(number)?;
            seen += 1;
            if is_kept { memory::push(&mut values, value) } else { Ok(()) }
        };
        if self.has_size_header {
            lines.advance_to_data()?;
            lines.advance_to_data()?;
        }
        while lines.advance_to_data()? {
            // A line of the wrong width would otherwise be blamed for a value in an index's place.
            add(lines.fields()).map_err(|error| {
                match (lines.fields().count(), self.order + 1) {
                    (found, width) if found == width => error,
                    (found, width) => wrong_width(found, width),
                }
            })?;
        }
        if let Some(count) = self.count.filter(|&count| seen < count) {
            return Err(invalid!("too few entries: the file ends after {seen} of {count}"));
        }
        if let (Some([rows, columns, count @ (1..)]), None) = (self.possible_sizes, options.kind)
            && count == seen - 1
            && largest == [rows, columns].map(|index| (index + 1 - base as u64) as usize)
        {
            doubts.add(Setting::Kind, SIZE_LINE_AS_ENTRY);
        }
        let states_shape = self.shape.is_some();
        let shape = self.shape.unwrap_or(largest);
        let contents =
            Contents::sparse(shape, Arrangement::Tree, columns, values).share_of(share, seen);
        Ok(if states_shape { contents } else { contents.growing_from(0) })
    }
}

pub(super) const SIZE_LINE_AS_ENTRY: &str =
    "its first line is read as an entry, but could be the size line of Matrix Market";

pub(super) fn wrong_width(found: usize, width: usize) -> super::Error {
    let fault = if found < width { "a field is missing" } else { "an extra field" };
    invalid!("{fault}: the line has {found} where {width} are expected")
}

pub(super) fn write<T: Value>(out: &mut impl Write, tensor: &Tensor<T>) -> Result<()> {
    if tensor.order() > 0 {
        write_shape(out, &tensor.shape())?;
    }
    write_entries(out, tensor, ' ')
}

pub(super) fn write_shape(out: &mut impl Write, shape: &[usize]) -> Result<()> {
    let extents: String = shape.iter().map(|extent| format!(" {extent}")).collect();
    Ok(writeln!(out, "{SHAPE_COMMENT}{extents}")?)
}

/// Leaves out the shape if the largest coordinates give it.
pub(super) fn write_briefly<T: Value>(out: &mut impl Write, tensor: &Tensor<T>) -> Result<()> {
    let mut largest = vec![0; tensor.order()];
    tensor.for_each(|at, _| largest.iter_mut().zip(at).for_each(|(n, at)| *n = (at + 1).max(*n)));
    match tensor.nnz() > 0 && largest == tensor.shape() {
        true => write_entries(out, tensor, ' '),
        false => write(out, tensor),
    }
}

pub(super) fn write_entries<T: Value>(
    out: &mut impl Write,
    tensor: &Tensor<T>,
    delimiter: char,
) -> Result<()> {
    try_for_each(tensor, |coordinates, value| {
        for coordinate in coordinates {
            write!(out, "{}{delimiter}", coordinate + 1)?;
        }
        Ok(writeln!(out, "{}", value.to_number())?)
    })
}
