//! What the first lines show: the delimiter, any titles and header, and whether rows have labels.

use super::cells::{self, Delimiter, is_missing, is_number};
use crate::io::error::{Error, Result, invalid, quoted};
use crate::io::lines::Fields;
use crate::io::text::Text;

const SAMPLED_LINES: usize = 100;
/// Fewer lines are sampled if they are long.
const SAMPLED_BYTES: usize = 1 << 20;

pub(super) struct Head {
    pub(super) delimiter: Delimiter,
    /// The number of the first line of data.
    pub(super) first_row: u64,
    /// The header's cell for each column; empty if there is no header.
    pub(super) names: Vec<String>,
    /// Whether anything but comments comes before the data.
    pub(super) has_titles: bool,
    /// Whether the first column names the rows.
    pub(super) has_labels: bool,
    /// Why the first row may be a header, and why the header may be a row.
    pub(super) data_doubt: Option<String>,
    pub(super) header_doubt: Option<String>,
}

struct Row<'a> {
    number: u64,
    line: &'a [u8],
    cells: Vec<&'a [u8]>,
    numbers: usize,
}

fn sample(text: &Text) -> Vec<(u64, &[u8])> {
    let is_content = |line: &[u8]| Fields(line).has_more() || cells::starts_with_fault(line);
    let lines = text.lines().filter(|(_, line)| is_content(line)).take(SAMPLED_LINES);
    let mut bytes = 0;
    let has_room = |(seen, (_, line)): &(usize, (u64, &[u8]))| {
        bytes += line.len();
        *seen < 3 || bytes < SAMPLED_BYTES
    };
    lines.enumerate().take_while(has_room).map(|(_, line)| line).collect()
}

fn split(delimiter: Delimiter, line: &[u8]) -> Vec<&[u8]> {
    let mut cells = Vec::new();
    delimiter.split(line, &mut cells);
    cells
}

/// The delimiter that leaves the most numbers in the sample, or the last of those that tie.
fn find_delimiter(sample: &[(u64, &[u8])]) -> Delimiter {
    let score = |delimiter: Delimiter| {
        let mut total = 0;
        for cells in sample.iter().map(|(_, line)| split(delimiter, line)) {
            let is_whole = |cell: &&&[u8]| !cell.starts_with(b",") && !cell.ends_with(b",");
            let numbers = cells.iter().filter(is_whole).filter(|cell| is_number(cell));
            // A decimal comma counts as much as the two numbers that it would be mistaken for.
            let joins = |cell: &[u8]| cell.contains(&b',') && cells.len() > 1;
            total += numbers.map(|cell| 1 + usize::from(joins(cell))).sum::<usize>();
        }
        total
    };
    let occurs = |byte: &u8| sample.iter().any(|(_, line)| line.contains(byte));
    let bytes = b",|\t;".iter().copied().filter(occurs).map(Delimiter::Byte);
    let mut candidates: Vec<_> = bytes.collect();
    // MovieLens divides cells by `::`, which is to say that it leaves every other column empty.
    if sample.iter().all(|(_, line)| memchr::memmem::find(line, b"::").is_some()) {
        candidates.push(Delimiter::Byte(b':'));
    }
    // With no numbers to go by, as under a header alone, any other delimiter is likelier.
    let has_numbers = score(Delimiter::Blanks) > 0;
    candidates.insert(if has_numbers { candidates.len() } else { 0 }, Delimiter::Blanks);
    let best = candidates.into_iter().max_by_key(|&delimiter| score(delimiter));
    match best.unwrap_or(Delimiter::Blanks) {
        Delimiter::Blanks if needs_tabs(sample) => Delimiter::Byte(b'\t'),
        best => best,
    }
}

/// Whether the lines have equally many tabs, around cells that blanks would lose or cut up.
fn needs_tabs(sample: &[(u64, &[u8])]) -> bool {
    let tabs = |line: &[u8]| line.iter().filter(|&&byte| byte == b'\t').count();
    let mut lines = sample.iter().map(|(_, line)| *line).filter(|line| tabs(line) > 0);
    let Some(count) = lines.clone().next().map(tabs) else { return false };
    let by_tabs = |line| split(Delimiter::Byte(b'\t'), line);
    let has_several_numbers =
        |cell: &&[u8]| Fields(cell).count() > 1 && Fields(cell).all(is_number);
    lines.clone().all(|line| tabs(line) == count && !by_tabs(line).iter().any(has_several_numbers))
        && lines.any(|line| by_tabs(line) != split(Delimiter::Blanks, line))
}

/// Whether the cells are `first`, `first + 1` and so on, as pandas names columns.
fn counts_up(cells: &[&[u8]], first: u64) -> bool {
    cells.iter().zip(first..).all(|(cell, expected)| cells::digits(cell) == Some(expected))
}

impl Row<'_> {
    fn starts_with_number(&self) -> bool {
        self.cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| is_number(cell))
    }

    fn has_label(&self) -> bool {
        self.numbers > 0 && !is_missing(self.cells[0]) && !is_number(self.cells[0])
    }

    fn resembles_data(&self) -> bool {
        let starts_with_digit = |cell: &&[u8]| {
            let text = String::from_utf8_lossy(cell);
            text.trim_start_matches(['-', '−', '.', '$']).starts_with(char::is_numeric)
        };
        self.numbers > 0 || self.cells.iter().any(starts_with_digit)
    }

    /// Whether this is a name and then a run of numbers, as in `id,2019,2020`.
    fn numbers_columns(&self) -> bool {
        let [name, first, _, ..] = self.cells[..] else { return false };
        let is_run = cells::digits(first).is_some_and(|first| counts_up(&self.cells[1..], first));
        is_run && !is_missing(name) && !name.iter().any(u8::is_ascii_digit)
    }

    /// Whether this is a header whose first cell is left empty above the rows' labels.
    fn has_corner(&self, next: &Row) -> bool {
        let [b"", names @ ..] = &self.cells[..] else { return false };
        let is_numbered = counts_up(names, 0) || (names.len() > 1 && counts_up(names, 1));
        let names_columns = self.numbers == 0 || is_numbered || next.has_label();
        names_columns && !names.is_empty() && !next.cells[0].is_empty()
    }
}

impl Head {
    pub(super) fn find(text: &Text, is_named_csv: bool) -> Result<Self> {
        let mut sample = sample(text);
        if let Some((number, _)) = sample.iter().find(|(_, line)| line.contains(&0)) {
            return Err(
                invalid!("this is not text, nor a binary format that is known").on_line(*number)
            );
        }
        // Excel's way to name the delimiter.
        let delimiter = match sample.first().map(|(_, line)| *line) {
            Some(&[b's', b'e', b'p', b'=', byte]) => {
                sample.remove(0);
                Delimiter::Byte(byte)
            }
            _ => find_delimiter(&sample),
        };
        let rows = sample.iter().map(|&(number, line)| {
            let cells = split(delimiter, line);
            Row {
                number,
                line,
                numbers: cells.iter().filter(|cell| is_number(cell)).count(),
                cells,
            }
        });
        let rows: Vec<_> = rows.filter(|row| !row.cells.is_empty()).collect();
        let (start, has_labels) = find_start(&rows);
        let first_row = rows.get(start).map_or(u64::MAX, |row| row.number);
        let (names, has_titles) = (Vec::new(), start > 0);
        let mut head = Self {
            delimiter,
            first_row,
            names,
            has_titles,
            has_labels,
            data_doubt: None,
            header_doubt: None,
        };
        // A line of units may follow the names.
        let header = match &rows[..start] {
            [.., names, units]
                if names.cells.len() == units.cells.len()
                    && names.numbers == 0
                    && !units.resembles_data()
                    && names.cells.len() > 1
                    && delimiter != Delimiter::Blanks =>
            {
                Some(names)
            }
            above => above.last(),
        };
        head.read_header(header, &rows[start..], is_named_csv)?;
        Ok(head)
    }

    fn read_header(&mut self, above: Option<&Row>, rows: &[Row], is_named_csv: bool) -> Result<()> {
        let Some(above) = above else {
            self.data_doubt = rows
                .split_first()
                .and_then(|(first, rest)| self.take_numbered_header(first, rest, is_named_csv));
            return Ok(());
        };
        let has_tabs = self.delimiter == Delimiter::Blanks && above.line.contains(&b'\t');
        let mut names =
            if has_tabs { split(Delimiter::Byte(b'\t'), above.line) } else { above.cells.clone() };
        let width = rows.first().map_or(names.len(), |row| row.cells.len());
        if let Some(first) = rows.first() {
            // R leaves out the corner, and quotes the labels.
            let quotes_label = first.line.starts_with(b"\"") && !first.line.ends_with(b"\"");
            if names.len() + 1 == width && (self.has_labels || quotes_label) {
                names.insert(0, b"");
            }
            let is_unnamed = matches!(names[..], [b"" | b"Unnamed: 0", ..]);
            self.has_labels |=
                is_unnamed && names.len() == width && width > 1 && !first.cells[0].is_empty();
        }
        if self.delimiter != Delimiter::Blanks && (2..width).contains(&names.len()) {
            let error = invalid!("the line has {width} fields, but the header has {}", names.len());
            return Err(error.on_line(self.first_row));
        }
        let is_as_wide = names.len() == width || width == 1;
        if is_as_wide && !self.has_labels && above.resembles_data() {
            self.header_doubt = Some(header_doubt(above));
        }
        if names.len() == width || (names.len() > width && self.delimiter != Delimiter::Blanks) {
            self.names = names.iter().map(|name| String::from_utf8_lossy(name).into()).collect();
        }
        Ok(())
    }

    /// pandas names columns 0, 1 and so on, and spells the floats under them with a point. Returns
    /// a doubt if the first row is such, and the others do not settle what it is.
    fn take_numbered_header(
        &mut self,
        first: &Row,
        rest: &[Row],
        is_named_csv: bool,
    ) -> Option<String> {
        let skipped = usize::from(self.has_labels);
        let names = &first.cells[skipped..];
        let start = if self.has_labels { cells::digits(names.first()?)? } else { 0 };
        if rest.is_empty() || !counts_up(names, start) {
            return None;
        }
        let mut below = rest.iter().flat_map(|row| &row.cells[skipped..]);
        let has_floats = below.clone().all(|cell| cell.iter().any(|byte| b".,e".contains(byte)));
        let is_delimited = self.delimiter != Delimiter::Blanks || first.line.contains(&b'\t');
        let is_csv = is_delimited && names.len() > 1;
        // A program that spells 1 as `1.0` would not have written this row as data.
        let spells_points =
            has_floats && below.any(|cell| cell.ends_with(b".0") || cell.ends_with(b",0"));
        if has_floats && is_csv {
            (self.first_row, self.has_titles) = (rest[0].number, true);
            self.header_doubt = (!spells_points).then(|| header_doubt(first));
            return None;
        }
        let is_wide = is_csv && (names.len() > 3 || self.has_labels);
        (is_wide || spells_points || (has_floats && is_named_csv)).then(|| {
            let line = first.number;
            format!("line {line} is read as data, but could number the columns; if so, delete it")
        })
    }

    /// The fault of a file that has lines, but none of numbers.
    pub(super) fn lack_of_numbers(&self, text: &Text) -> Option<Error> {
        let (number, line) = sample(text).pop().filter(|_| self.has_titles)?;
        let line = quoted(line.trim_ascii());
        Some(invalid!("expected numbers, but found only lines such as {line}").on_line(number))
    }
}

fn header_doubt(row: &Row) -> String {
    format!("line {} is read as a header, but could be data", row.number)
}

/// The first row of data, and whether the rows have labels.
fn find_start(rows: &[Row]) -> (usize, bool) {
    let with_numbers: Vec<_> = rows.iter().filter(|row| row.numbers > 0).collect();
    let Some(last) = with_numbers.last() else { return (rows.len(), false) };
    // A few rows that start with text, among others that do not, are titles or faults.
    let first_plain = with_numbers.iter().position(|row| is_number(row.cells[0]));
    let judged = &with_numbers[first_plain.unwrap_or(with_numbers.len() - 1)..];
    let has_labels = 2 * judged.iter().filter(|row| row.has_label()).count() > judged.len();
    let is_data = |n: usize| {
        let row = &rows[n];
        let is_numeric = 2 * row.numbers > row.cells.len() || row.numbers >= last.numbers;
        match rows.get(n + 1) {
            Some(next) if row.has_corner(next) => false,
            _ if has_labels => {
                row.numbers >= last.numbers
                    || (row.numbers > 0 && row.cells.len() == last.cells.len())
            }
            _ => row.starts_with_number() && is_numeric,
        }
    };
    let mut start = (0..rows.len()).find(|&n| is_data(n)).unwrap_or(rows.len());
    // A first row with a fault in it must be reported, and not skipped as a header.
    while let ([.., above], Some(first)) = (&rows[..start], rows.get(start))
        && above.cells.len() == first.cells.len()
        && (above.numbers > 0 || above.cells.iter().all(|cell| is_missing(cell)))
        && !above.has_corner(first)
        && !above.numbers_columns()
    {
        start -= 1;
    }
    (start, has_labels)
}
