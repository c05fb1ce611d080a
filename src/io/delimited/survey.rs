//! One pass over all the rows, to learn what each column could be.

use super::cells::{self, Delimiter};
use super::head::Head;
use crate::io::error::{Result, invalid};
use crate::io::text::Text;
use crate::io::{memory, number};
use crate::limits;
use std::collections::HashSet;

/// Enough for labels, coordinates and a value.
const STUDIED_COLUMNS: usize = limits::ORDER + 2;
const SAMPLED_PAIRS: usize = 1000;

/// Calls `visit` with the cells of each row, and gives its error the line.
pub(super) fn for_each_row<'a>(
    text: &'a Text,
    first_row: u64,
    delimiter: Delimiter,
    mut visit: impl FnMut(&[&'a [u8]]) -> Result<()>,
) -> Result<()> {
    let mut cells = Vec::new();
    for (number, line) in text.lines().skip_while(|(number, _)| *number < first_row) {
        delimiter.split(line, &mut cells);
        let is_open = |cell: &&[u8]| cell.starts_with(b"\"");
        if cells.iter().any(is_open) && memchr::memchr_iter(b'"', line).count() % 2 == 1 {
            return Err(
                invalid!("a quote is not closed; a cell must stay on one line").on_line(number)
            );
        }
        if !cells.is_empty() {
            visit(&cells).map_err(|error| error.on_line(number))?;
        }
    }
    Ok(())
}

#[derive(Clone, Copy)]
pub(super) struct Column {
    /// The cells that are not empty.
    pub(super) filled: usize,
    /// Those that are nothing but digits.
    pub(super) digits: usize,
    /// Whether all are whole numbers and not negative, in any spelling.
    pub(super) is_natural: bool,
    pub(super) least: u64,
    pub(super) largest: u64,
    /// The value in the first row, if it is natural.
    pub(super) first: Option<u64>,
    pub(super) starts_with_digits: bool,
    pub(super) starts_with_text: bool,
}

impl Column {
    const EMPTY: Self = Self {
        filled: 0,
        digits: 0,
        is_natural: true,
        least: u64::MAX,
        largest: 0,
        first: None,
        starts_with_digits: false,
        starts_with_text: false,
    };

    #[inline]
    fn add(&mut self, cell: &[u8], is_first_row: bool) -> Option<u64> {
        let digits = cells::digits(cell);
        let value = digits.or_else(|| self.is_natural.then(|| cells::natural(cell).ok())?);
        if self.filled == 0 {
            self.first = value.filter(|_| is_first_row);
            self.starts_with_digits = digits.is_some();
            self.starts_with_text = !cells::is_number(cell) && !cells::is_missing(cell);
        }
        self.filled += 1;
        self.digits += usize::from(digits.is_some());
        self.is_natural &= value.is_some();
        (self.least, self.largest) = (self.least.min(value?), self.largest.max(value?));
        value
    }
}

/// The numbers that have one kind of mark, a comma or a point.
#[derive(Default)]
struct Marks {
    seen: bool,
    /// Whether one cannot be a thousands separator.
    is_decimal: bool,
}

impl Marks {
    fn add(&mut self, cell: &[u8], mark: u8) {
        if self.is_decimal || cell[0] == b'(' {
            return;
        }
        let Some(at) = cell.iter().position(|&byte| byte == mark) else { return };
        let (whole, fraction) =
            (cell[..at].strip_prefix(b"-").unwrap_or(&cell[..at]), &cell[at + 1..]);
        let is_grouped =
            matches!(whole, [b'1'..=b'9', ..] if whole.len() <= 3) && fraction.len() == 3;
        if cells::is_number(cell) {
            (self.seen, self.is_decimal) = (true, !is_grouped);
        }
    }
}

#[derive(Default)]
pub(super) struct Survey {
    pub(super) rows: usize,
    /// The positions of the columns, without labels and those that are empty throughout.
    pub(super) columns: Vec<usize>,
    /// The number of cells in the first row and in the narrowest.
    pub(super) first_width: usize,
    pub(super) least_width: usize,
    pub(super) is_complex: bool,
    /// Whether each row could be one number with a decimal comma.
    pub(super) may_be_decimals: bool,
    studied: Vec<Column>,
    pairs: Vec<[u64; 2]>,
    commas: Marks,
    points: Marks,
}

impl Survey {
    pub(super) fn take(text: &Text, head: &Head) -> Result<Self> {
        let may_be_decimals = head.delimiter == Delimiter::Byte(b',') && head.names.len() < 2;
        let studied = vec![Column::EMPTY; STUDIED_COLUMNS];
        let mut survey =
            Self { studied, may_be_decimals, least_width: usize::MAX, ..Self::default() };
        let (mut is_filled, skipped) = (Vec::new(), usize::from(head.has_labels));
        let has_commas = text.bytes().contains(&b',')
            && (head.delimiter != Delimiter::Byte(b',') || text.bytes().contains(&b'"'));
        // Semicolons divide cells where commas are decimal, and there points can group thousands.
        let has_semicolons = head.delimiter == Delimiter::Byte(b';');
        for_each_row(text, head.first_row, head.delimiter, |row| {
            is_filled.resize(is_filled.len().max(row.len()), false);
            let mut pair = [None; 2];
            for (n, cell) in row.iter().enumerate().filter(|(_, cell)| !cell.is_empty()) {
                is_filled[n] = true;
                let column = survey.studied.get_mut(n);
                let value = column.and_then(|column| column.add(cell, survey.rows == 0));
                let Some(place) = n.checked_sub(skipped) else { continue };
                if let Some(end) = pair.get_mut(place) {
                    *end = value;
                }
                survey.is_complex = survey.is_complex || cells::is_complex(cell);
                if has_commas {
                    survey.commas.add(cell, b',');
                }
                if has_semicolons {
                    survey.points.add(cell, b'.');
                }
            }
            survey.add_row(row, pair);
            Ok(())
        })?;
        survey.commas.is_decimal |= has_semicolons;
        for n in (skipped..is_filled.len()).filter(|&n| is_filled[n]) {
            memory::push(&mut survey.columns, n)?;
        }
        survey.may_be_decimals &= survey.columns == [0, 1];
        Ok(survey)
    }

    fn add_row(&mut self, row: &[&[u8]], pair: [Option<u64>; 2]) {
        if self.rows == 0 {
            self.first_width = row.len();
        }
        self.least_width = self.least_width.min(row.len());
        self.rows += 1;
        let whole = row[0].strip_prefix(b"-").unwrap_or(row[0]);
        self.may_be_decimals = self.may_be_decimals
            && number::is_digits(whole)
            && row[1..].iter().all(|fraction| number::is_digits(fraction));
        if let ([Some(from), Some(to)], ..SAMPLED_PAIRS) = (pair, self.pairs.len()) {
            self.pairs.push([from, to]);
        }
    }

    /// The column at a position. One that is too far right to be studied holds no coordinates.
    pub(super) fn column(&self, position: usize) -> Column {
        self.studied.get(position).copied().unwrap_or(Column { is_natural: false, ..Column::EMPTY })
    }

    pub(super) fn has_decimal_comma(&self) -> bool {
        self.commas.seen
    }

    pub(super) fn doubt(&self) -> Option<String> {
        let mark = match (&self.commas, &self.points) {
            (Marks { seen: true, is_decimal: false }, _) => "comma",
            (Marks { seen: false, .. }, Marks { seen: true, is_decimal: false }) => "point",
            _ => return None,
        };
        Some(format!("each {mark} is read as a decimal mark, but could separate thousands"))
    }

    /// The first row, if it has the three whole numbers of Matrix Market's size line.
    pub(super) fn sizes(&self) -> Option<[u64; 3]> {
        let first = |n: usize| self.column(*self.columns.get(n)?).first;
        let sizes = [first(0)?, first(1)?, first(2)?];
        (self.first_width == self.columns[2] + 1).then_some(sizes)
    }

    /// Whether the first column, as far as it was sampled, has a number twice.
    pub(super) fn repeats_first(&self) -> bool {
        let mut seen = HashSet::new();
        !self.pairs.iter().all(|[from, _]| seen.insert(from))
    }

    /// Whether the first two columns are what a table rarely is by chance: distinct pairs of
    /// different nodes, which recur and are numbered without many gaps.
    pub(super) fn resembles_graph(&self) -> bool {
        let nodes: HashSet<_> = self.pairs.iter().flatten().collect();
        let (edges, largest) = (self.pairs.len(), nodes.iter().max().map_or(0, |node| **node));
        let numbered = if self.rows > edges { 2 * self.rows } else { nodes.len() };
        edges >= 3
            && nodes.len() <= edges + 1 + (self.rows - edges)
            && largest <= numbered as u64
            && self.pairs.iter().filter(|[from, to]| from == to).count() <= edges / 10
            && HashSet::<&[u64; 2]>::from_iter(&self.pairs).len() == edges
    }
}
