//! Reads the rows, once it is decided what they are.

use super::cells::{self, Delimiter};
use super::comments::Origin;
use super::reading::Entries;
use super::survey::for_each_row;
use super::{Delimited, Expected};
use crate::io::columns::Columns;
use crate::io::contents::{Arrangement, Contents};
use crate::io::error::{Error, Result, invalid, quoted};
use crate::io::frostt::wrong_width;
use crate::io::lines::to_coordinate;
use crate::io::number::Number;
use crate::io::shape::{check_order, checked_extent};
use crate::io::warning::Doubts;
use crate::io::{Base, FileKind, Setting, Value, memory};
use crate::limits;

impl Delimited {
    fn for_each_row(&self, visit: impl FnMut(&[&[u8]]) -> Result<()>) -> Result<()> {
        for_each_row(&self.text, self.head.first_row, self.head.delimiter, visit)
    }

    #[inline]
    fn number<T: Value>(&self, cell: &[u8]) -> Result<Number> {
        cells::parse(cell, T::NOTATION, self.survey.has_decimal_comma())
    }

    pub(super) fn read_table<T: Value>(
        &self,
        expected: Expected,
        doubts: &mut Doubts,
    ) -> Result<Contents<T>> {
        let (positions, mut values) = (&self.survey.columns, Vec::new());
        let width = match (self.head.names.len(), positions.last()) {
            (1.., Some(last)) => last + 1,
            _ => self.survey.first_width,
        };
        let mut names = self.head.names.iter().enumerate().skip(self.head.has_labels.into());
        let is_unfilled =
            |(n, name): &(usize, &String)| !name.is_empty() && positions.binary_search(n).is_err();
        if let Some((_, name)) = names.find(is_unfilled) {
            return Err(invalid!("the column {} has no values", quoted(name.as_bytes())));
        }
        self.for_each_row(|row| {
            if row.len() != width {
                return Err(wrong_width(row.len(), width));
            }
            // A column that starts further right belongs to a row that is too wide.
            for &position in positions.iter().take_while(|&&position| position < width) {
                let number = self.number::<T>(row[position]);
                let value = number.and_then(|number| doubts.convert(number));
                memory::push(&mut values, value.map_err(|error| in_column(error, position))?)?;
            }
            Ok(())
        })?;
        let (rows, columns) = (self.survey.rows, positions.len());
        let stated = self.comments.rows.zip(self.comments.columns);
        if let (Some((height, width)), Origin::OctaveDense) = (stated, self.comments.origin)
            && (height, width) != (rows, columns)
        {
            return Err(invalid!(
                "the table is {rows} x {columns}, not the stated {height} x {width}"
            ));
        }
        let is_vector = columns == 1 && expected.is_none_or(|modes| modes.len() != 2);
        Ok(Contents::dense(if is_vector { vec![rows] } else { vec![rows, columns] }, values))
    }

    pub(super) fn read_decimal_column<T: Value>(&self, doubts: &mut Doubts) -> Result<Contents<T>> {
        let mut values = Vec::new();
        self.for_each_row(|row| {
            let number = cells::parse(&row.join(&b'.'), T::NOTATION, false)?;
            memory::push(&mut values, doubts.convert(number)?)
        })?;
        Ok(Contents::dense(vec![values.len()], values))
    }

    pub(super) fn read_entries<T: Value>(
        &self,
        entries: &Entries,
        given_base: Option<Base>,
        expected: Expected,
        doubts: &mut Doubts,
    ) -> Result<Contents<T>> {
        let order = entries.coordinates.len();
        check_order(order)?;
        let base = self.base(entries, given_base, doubts);
        let stated = entries.shape.iter().flatten().map(|&extent| checked_extent(extent));
        let mut bounds = stated.collect::<Result<Vec<_>>>()?;
        bounds.resize(order, limits::EXTENT);
        if entries.is_symmetric && bounds[0] != bounds[1] {
            return Err(invalid!("only a square matrix can be symmetric; the shape is {bounds:?}"));
        }
        let (mut columns, mut values) = (Columns::new(order), Vec::new());
        let (mut at, mut largest, mut seen) = (vec![0; order], vec![0; order], 0);
        let (widths, mut is_size_line) = (self.widths(entries), entries.has_size_line);
        self.for_each_row(|row| {
            if std::mem::take(&mut is_size_line) {
                return Ok(());
            }
            if !widths.contains(&row.len()) {
                return Err(wrong_width(
                    row.len(),
                    row.len().clamp(*widths.start(), *widths.end()),
                ));
            }
            for (mode, &position) in entries.coordinates.iter().enumerate() {
                at[mode] = to_coordinate(cells::natural(row[position])?, base, bounds[mode])?;
                largest[mode] = largest[mode].max(at[mode] as usize + 1);
                columns.push(mode, at[mode])?;
            }
            let number = entries.value.map_or(Ok(Number::Integer(1)), |n| self.number::<T>(row[n]));
            let value = doubts.convert(number?)?;
            if entries.is_symmetric && at[0] != at[1] {
                columns.push_pair(at[1], at[0])?;
                memory::push(&mut values, value)?;
            }
            seen += 1;
            memory::push(&mut values, value)
        })?;
        if let Some(count) = entries.count.filter(|&count| count != seen) {
            return Err(invalid!("the file has {seen} entries, but states {count}"));
        }
        let arrangement =
            if entries.kind == FileKind::Frostt { Arrangement::Tree } else { Arrangement::Entries };
        if entries.shape.is_some() {
            return Ok(Contents::sparse(bounds, arrangement, columns, values));
        }
        // A graph's matrix is square, unless its use shows that it cannot be.
        let side = largest.iter().copied().max().unwrap_or(0);
        let has_room = expected.into_iter().flatten().flatten().all(|&extent| extent >= side);
        if entries.is_symmetric || (entries.is_graph && has_room) {
            largest.fill(side);
        }
        Ok(Contents::sparse(largest, arrangement, columns, values).growing_from(0))
    }

    /// How many cells a row may have. Under a header, columns that are not read may be left empty.
    fn widths(&self, entries: &Entries) -> std::ops::RangeInclusive<usize> {
        let needed =
            entries.coordinates.iter().chain(&entries.value).max().map_or(0, |last| last + 1);
        let first = needed.max(self.survey.first_width);
        match self.head.names.len() {
            _ if entries.has_size_line => needed..=needed,
            names @ 1.. if self.head.delimiter != Delimiter::Blanks => needed..=needed.max(names),
            _ => first..=first,
        }
    }

    /// Unless it is stated, coordinates count from 0 if any is 0.
    fn base(&self, entries: &Entries, given: Option<Base>, doubts: &mut Doubts) -> Base {
        if let (Some(Base::One), Some(Base::Zero)) = (entries.base, given) {
            doubts.add(Setting::Base, "its format counts from 1, so the base of 0 is ignored");
        }
        let least = entries.coordinates.iter().map(|&n| self.survey.column(n).least).min();
        let is_snap = matches!(self.comments.origin, Origin::Snap { .. });
        match (entries.base.or(given), least) {
            (Some(base), _) => base,
            (None, Some(0)) => Base::Zero,
            (None, least) => {
                let is_unclear = is_snap || (least > Some(1) && entries.kind == FileKind::Edges);
                if is_unclear {
                    let doubt =
                        "no index is 0, so it is read as counting from 1, but could count from 0";
                    doubts.add(Setting::Base, doubt);
                }
                Base::One
            }
        }
    }
}

#[cold]
fn in_column(error: Error, position: usize) -> Error {
    error.prefixed(&format!("in column {}, ", position + 1))
}
