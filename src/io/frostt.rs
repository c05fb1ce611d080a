//! FROSTT `.tns`: one entry a line, as coordinates from 1 and then the value.
//!
//! Some tools put a size header first: the order, perhaps with the entry count, and then a line of
//! extents. Those two lines and an entry never all have the same number of fields.

use super::columns::Columns;
use super::contents::{Arrangement, Contents};
use super::entries::try_for_each;
use super::error::{Result, invalid};
use super::lines::{Fields, Lines};
use super::shape::{check_order, checked_extent};
use super::{Value, memory, number};
use crate::limits;
use crate::tensor::Tensor;
use std::io::Write;

/// A line that was read ahead, with its number.
type HeldLine = (u64, Vec<u8>);

pub(super) struct Header {
    order: usize,
    shape: Option<Vec<usize>>,
    count: Option<u64>,
    first_entries: Vec<HeldLine>,
}

impl Header {
    /// Reads up to three lines of data, from the current line on.
    pub(super) fn read(lines: &mut Lines) -> Result<Self> {
        let mut held = Vec::new();
        let mut has_data = lines.fields().has_more();
        while held.len() < 3 && (has_data || lines.advance_to_data()?) {
            held.push((lines.number(), lines.text().to_vec()));
            has_data = false;
        }
        let widths: Vec<_> = held.iter().map(|(_, text)| Fields(text).count()).collect();
        let has_sizes = match widths[..] {
            [first @ (1 | 2), order] => first != order,
            [1 | 2, order, entry] => entry == order + 1,
            _ => false,
        } && Fields(&held[0].1).natural("the order").ok() == Some(widths[1] as u64);

        let order = if has_sizes { widths[1] } else { widths.first().map_or(1, |width| width - 1) };
        check_order(order).map_err(|error| error.on_line(held[0].0))?;
        let mut header = Self { order, shape: None, count: None, first_entries: held };
        if has_sizes {
            let (line, text) = header.first_entries.remove(0);
            let count = Fields(&text).nth(1).map(|field| Fields(field).natural("the entry count"));
            header.count = count.transpose().map_err(|error| error.on_line(line))?;
            let (line, text) = header.first_entries.remove(0);
            let extents =
                Fields(&text).map(|field| checked_extent(Fields(field).natural("an extent")?));
            header.shape =
                Some(extents.collect::<Result<_>>().map_err(|error| error.on_line(line))?);
        }
        Ok(header)
    }

    pub(super) fn is_complex(&self) -> bool {
        self.first_entries.iter().any(|(_, text)| Fields(text).any(number::is_complex))
    }

    pub(super) fn read_body<T: Value>(self, lines: &mut Lines) -> Result<Contents<T>> {
        let bounds = self.shape.clone().unwrap_or_else(|| vec![limits::EXTENT; self.order]);
        let mut largest = vec![0; self.order];
        let (mut columns, mut values) = (Columns::new(self.order), Vec::new());
        let mut add = |mut fields: Fields| {
            if Some(values.len() as u64) == self.count {
                return Err(invalid!("too many entries: the header calls for {}", values.len()));
            }
            if self.order == 0 && !values.is_empty() {
                return Err(invalid!("a field is missing: each value needs its coordinates first"));
            }
            for (mode, &bound) in bounds.iter().enumerate() {
                let coordinate = fields.index("an index", bound)?;
                largest[mode] = largest[mode].max(coordinate as usize + 1);
                columns.push(mode, coordinate)?;
            }
            let field = fields.required("a value")?;
            let number = match number::is_complex(field) {
                true => number::parse_complex(field)?,
                false => Fields(field).value(T::NOTATION)?,
            };
            fields.finish()?;
            memory::push(&mut values, T::from_number(number)?)
        };
        // A line of the wrong width would otherwise be blamed for a value in an index's place.
        let mut add = |text: &[u8]| {
            add(Fields(text)).map_err(|error| match (Fields(text).count(), self.order + 1) {
                (found, width) if found == width => error,
                (found, width) => {
                    let fault = if found < width { "a field is missing" } else { "an extra field" };
                    invalid!("{fault}: the line has {found}, but the first entry has {width}")
                }
            })
        };
        for (line, text) in &self.first_entries {
            add(text).map_err(|error| error.on_line(*line))?;
        }
        while lines.advance_to_data()? {
            add(lines.text())?;
        }
        let seen = values.len() as u64;
        if let Some(count) = self.count.filter(|&count| seen < count) {
            return Err(invalid!("too few entries: the file ends after {seen} of {count}"));
        }
        let arrangement = Arrangement::Tree { states_shape: self.shape.is_some() };
        Ok(Contents::sparse(self.shape.unwrap_or(largest), arrangement, columns, values))
    }
}

pub(super) fn write<T: Value>(out: &mut impl Write, tensor: &Tensor<T>) -> Result<()> {
    try_for_each(tensor, |coordinates, value| {
        for coordinate in coordinates {
            write!(out, "{} ", coordinate + 1)?;
        }
        Ok(writeln!(out, "{}", value.to_number())?)
    })
}
