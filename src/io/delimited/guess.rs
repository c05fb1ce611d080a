//! Chooses a reading from the numbers alone, and the modes that the caller expects.
//!
//! Where they allow both a table and entries there is a doubt, and what is valid FROSTT is FROSTT.

use super::cells::Delimiter;
use super::names::{self, Role};
use super::reading::{Choice, Entries, Reading};
use super::{Delimited, Expected};
use crate::io::FileKind;
use crate::io::csv::AMBIGUOUS_WIDTHS;
use crate::limits;

/// What speaks for each reading of columns that could be either.
struct Evidence {
    /// Whether each has the extents that the caller expects.
    table_fits: bool,
    entries_fit: bool,
    /// Whether all the coordinates are spelt with digits alone, and whether none is.
    has_digits: bool,
    has_no_digits: bool,
    /// Whether a value has a fraction or a sign, where no coordinate does.
    has_real_values: bool,
    is_graph: bool,
    is_frostt: bool,
    /// Whether neither the delimiter nor the name suggests a spreadsheet.
    is_plain_text: bool,
}

impl Delimited {
    pub(super) fn guess(&self, expected: Expected) -> Choice {
        let (rows, width) = (self.survey.rows, self.survey.columns.len());
        let Some(entries) = self.entries_for(expected) else {
            return (Reading::Table, self.doubt_of_table());
        };
        let table = match expected.map(<[_]>::len) {
            _ if width == 1 || self.has_text_column() => return (Reading::Entries(entries), None),
            None | Some(2) => vec![rows, width],
            Some(1) if rows == 1 && width > 2 && !self.is_frostt(&entries) => {
                return (Reading::Table, None);
            }
            Some(1) if rows == 1 => vec![width],
            _ => return (Reading::Entries(entries), None),
        };
        let evidence = self.gather(&entries, &table, expected.unwrap_or_default());
        if self.favours_table(&entries, &evidence) {
            let doubt =
                format!("it is read as a {rows} x {width} table, but could be a list of entries");
            let doubt = self.could_be_entries(&evidence).then_some(doubt);
            return (Reading::Table, doubt.or_else(|| self.doubt_of_table()));
        }
        // What we write to a pipe has no name, and must come back without a doubt.
        let Evidence { table_fits, has_digits, has_real_values, is_frostt, .. } = evidence;
        let is_ours = is_frostt && has_digits && !self.has_extension;
        let doubt = match (entries.coordinates.len(), entries.value) {
            _ if is_ours && (width > 3 || !table_fits || has_real_values) => None,
            (2, None) if evidence.is_graph && evidence.is_plain_text => self.doubt_of_counts(),
            (1, _) => Some("it is read as a sparse vector, but could be a table or edges".into()),
            _ => Some(format!(
                "it is read as a list of entries, but could be a {rows} x {width} table"
            )),
        };
        (Reading::Entries(entries), doubt)
    }

    fn gather(&self, entries: &Entries, table: &[usize], expected: &[Option<usize>]) -> Evidence {
        let columns: Vec<_> = entries.coordinates.iter().map(|&n| self.survey.column(n)).collect();
        let base = u64::from(columns.iter().all(|column| column.least > 0));
        let has_digits = columns.iter().all(|column| column.digits == column.filled);
        let mut bounds = columns.iter().zip(expected);
        Evidence {
            table_fits: table.iter().zip(expected).all(|(&own, n)| n.is_none_or(|n| n == own)),
            entries_fit: match columns.len() == table.len() {
                true => bounds.all(|(column, n)| {
                    n.is_none_or(|n| column.largest.saturating_sub(base) < n as u64)
                }),
                false => expected != [Some(table[0])],
            },
            has_digits,
            has_no_digits: columns.iter().all(|column| column.digits == 0),
            has_real_values: has_digits
                && entries.value.is_some_and(|n| !self.survey.column(n).is_natural),
            is_graph: has_digits && columns.len() == 2 && self.survey.resembles_graph(),
            is_frostt: self.is_frostt(entries),
            is_plain_text: self.head.delimiter == Delimiter::Blanks
                && self.named != Some(FileKind::Table),
        }
    }

    fn favours_table(&self, entries: &Entries, evidence: &Evidence) -> bool {
        let (rows, width) = (self.survey.rows, self.survey.columns.len());
        let &Evidence { has_digits, has_real_values, is_graph, is_plain_text, .. } = evidence;
        let roles = names::roles(self.names());
        let names_value = entries.value.is_some_and(|n| roles.get(n) == Some(&Role::Value));
        match (evidence.table_fits, evidence.entries_fit) {
            (true, false) => true,
            (false, true) => false,
            _ if self.named == Some(FileKind::Table) && !has_digits => true,
            _ if evidence.is_frostt || names_value => false,
            _ if !self.head.names.is_empty() => true,
            _ if width > 3 => !(is_plain_text && has_real_values),
            _ => !(has_real_values || is_graph || (is_plain_text && has_digits && rows > width)),
        }
    }

    /// Whether columns that are read as a table leave a doubt.
    fn could_be_entries(&self, evidence: &Evidence) -> bool {
        let width = self.survey.columns.len();
        let is_tall = self.survey.rows > width;
        match (AMBIGUOUS_WIDTHS.contains(&width), is_tall) {
            (true, true) => evidence.has_digits || evidence.has_no_digits,
            (true, false) => evidence.has_digits && evidence.entries_fit && width < 4,
            (false, _) => false,
        }
    }

    fn doubt_of_table(&self) -> Option<String> {
        let doubt = "each comma is read as dividing two columns, but could be a decimal mark";
        let has_decimals = self.survey.may_be_decimals && self.survey.rows > 1;
        has_decimals.then(|| doubt.into()).or_else(|| self.doubt_of_counts())
    }

    fn has_text_column(&self) -> bool {
        self.survey.columns.iter().any(|&n| self.survey.column(n).starts_with_text)
    }

    /// Whether the columns of coordinates hold nothing else.
    fn are_natural(&self, entries: &Entries) -> bool {
        entries.coordinates.iter().all(|&n| self.survey.column(n).is_natural)
    }

    /// Whether a `.tns` file could have this text, with this reading.
    pub(super) fn is_frostt(&self, entries: &Entries) -> bool {
        entries.kind == FileKind::Frostt
            && matches!(self.head.delimiter, Delimiter::Blanks | Delimiter::Byte(b'\t'))
            && !(self.head.has_titles || self.head.has_labels || self.comments.has_percent)
            && !self.survey.has_decimal_comma()
            && self.are_natural(entries)
            && entries.coordinates.iter().all(|&n| self.survey.column(n).least > 0)
    }

    /// The entries that the columns could be, given the number of modes.
    fn entries_for(&self, expected: Expected) -> Option<Entries> {
        let (survey, frostt) = (&self.survey, self.frostt());
        let (width, order) = (survey.columns.len(), expected.map(<[_]>::len));
        let pattern = Entries::new(FileKind::Edges, &survey.columns, None);
        // An n×1 matrix serves as a vector, and a 1×1 matrix as a scalar.
        let long_modes =
            frostt.coordinates.iter().filter(|&&n| survey.column(n).largest > 1).count();
        let entries = match order {
            _ if width == 1 => {
                return (survey.rows == 1 && order.unwrap_or(0) == 0).then_some(frostt);
            }
            None if width == 2 && self.are_natural(&pattern) => {
                if self.is_frostt(&frostt) && !survey.repeats_first() { frostt } else { pattern }
            }
            Some(order) if order == width => pattern,
            None | Some(2)
                if self.has_extra_columns() && (order.is_some() || !self.is_frostt(&frostt)) =>
            {
                let roles = names::roles(self.names());
                let edges = Entries { is_graph: false, ..self.edges() };
                Entries {
                    value: self.named_value(&roles, &edges.coordinates).or(edges.value),
                    ..edges
                }
            }
            None if width <= limits::ORDER + 1 => frostt,
            Some(order)
                if order + 1 == width || (width <= 3 && (long_modes..width).contains(&order)) =>
            {
                frostt
            }
            _ => return None,
        };
        // If no table could have these modes, a stray fraction is a fault to report.
        let is_forced = order > Some(2) || (order == Some(1) && survey.rows > 1);
        let starts_naturally =
            entries.coordinates.iter().all(|&n| survey.column(n).first.is_some());
        if !(self.are_natural(&entries) || (is_forced && starts_naturally)) {
            return None;
        }
        let is_edges = entries.kind == FileKind::Frostt && width == 3 && !self.is_frostt(&entries);
        Some(if is_edges {
            Entries { is_graph: self.names().is_empty(), ..self.edges() }
        } else {
            entries
        })
    }

    /// Whether the columns could be two coordinates and a value, with a time or more after them.
    fn has_extra_columns(&self) -> bool {
        let width = self.survey.columns.len();
        let names_value =
            names::roles(self.names()).iter().skip(2).any(|&role| role == Role::Value);
        width > 3
            && (names_value || self.has_text_column() || (width == 4 && self.survey.rows > width))
    }
}
