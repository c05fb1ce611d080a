//! Chooses between a table and a list of entries, from all the evidence.
//!
//! A stated kind comes first, then comments, a header, a size line and the file's name. After those
//! only a guess is left.

use super::comments::Origin;
use super::names::{self, Role};
use super::{Delimited, Expected};
use crate::io::frostt::SIZE_LINE_AS_ENTRY;
use crate::io::{Base, FileKind};

pub(super) enum Reading {
    Table,
    /// One number a line, whose decimal comma was taken for a delimiter.
    DecimalColumn,
    Entries(Entries),
}

pub(super) struct Entries {
    pub(super) kind: FileKind,
    /// The position of each mode's column.
    pub(super) coordinates: Vec<usize>,
    /// Without one, every entry is 1.
    pub(super) value: Option<usize>,
    pub(super) base: Option<Base>,
    pub(super) shape: Option<Vec<u64>>,
    pub(super) count: Option<u64>,
    /// Whether the first row gives the shape and the count.
    pub(super) has_size_line: bool,
    /// Whether both modes are the nodes of one graph, and so have one extent.
    pub(super) is_graph: bool,
    pub(super) is_symmetric: bool,
}

impl Entries {
    pub(super) fn new(kind: FileKind, coordinates: &[usize], value: Option<usize>) -> Self {
        Self {
            kind,
            coordinates: coordinates.into(),
            value,
            base: None,
            shape: None,
            count: None,
            has_size_line: false,
            is_graph: kind == FileKind::Edges && coordinates.len() == 2,
            is_symmetric: false,
        }
    }
}

/// A reading, and any doubt about it.
pub(super) type Choice = (Reading, Option<String>);

impl Delimited {
    pub(super) fn choose(&self, expected: Expected) -> Choice {
        let is_vector = expected.is_some_and(|modes| modes.len() == 1);
        let survey = &self.survey;
        if survey.may_be_decimals
            && (survey.least_width == 1 || (is_vector && survey.rows > 1))
            && matches!(self.stated, None | Some(FileKind::Table))
        {
            let doubt = "each comma is read as a decimal mark, but could divide two columns";
            return (Reading::DecimalColumn, Some(doubt.into()));
        }
        let entries = match self.stated {
            Some(FileKind::Table) => return (Reading::Table, None),
            Some(FileKind::Frostt) => self.frostt(),
            Some(FileKind::MatrixMarket) => self.under_size_line(),
            Some(FileKind::Edges) => {
                let described = self.by_comments().or_else(|| self.by_names(expected));
                let mut entries = described.unwrap_or_else(|| self.edges());
                entries.coordinates.truncate(2);
                entries.shape.iter_mut().for_each(|shape| shape.truncate(2));
                Entries { kind: FileKind::Edges, ..entries }
            }
            _ if self.comments.origin == Origin::OctaveDense => return (Reading::Table, None),
            _ => return self.infer(expected),
        };
        (Reading::Entries(entries), None)
    }

    fn infer(&self, expected: Expected) -> Choice {
        if let Some(entries) = self.by_comments().or_else(|| self.by_names(expected)) {
            let doubt = (self.comments.origin == Origin::Snap { undirected: true }).then(|| {
                "its edges are read in the direction listed, but the graph is called undirected"
                    .into()
            });
            return (Reading::Entries(entries), doubt);
        }
        if let Some(choice) = self.by_size_line(expected) {
            return choice;
        }
        if self.named == Some(FileKind::Edges) && expected.is_none_or(|modes| modes.len() == 2) {
            return (Reading::Entries(self.edges()), self.doubt_of_counts());
        }
        self.guess(expected)
    }

    /// The last column is the value, and all the others are coordinates.
    pub(super) fn frostt(&self) -> Entries {
        let (value, coordinates) = self.survey.columns.split_last().unwrap_or((&0, &[]));
        Entries::new(FileKind::Frostt, coordinates, Some(*value))
    }

    /// Two coordinates, and a value if a column of numbers follows.
    pub(super) fn edges(&self) -> Entries {
        let at = |n: usize| self.survey.columns.get(n).copied();
        let first = at(0).unwrap_or(0);
        let value = at(2).filter(|&n| !self.survey.column(n).starts_with_text);
        Entries::new(FileKind::Edges, &[first, at(1).unwrap_or(first + 1)], value)
    }

    fn under_size_line(&self) -> Entries {
        let [rows, columns, count] = self.survey.sizes().unwrap_or_default();
        let edges = self.edges();
        Entries {
            kind: FileKind::MatrixMarket,
            value: edges.value.filter(|&n| self.survey.column(n).filled > 1),
            shape: Some(vec![rows, columns]),
            count: Some(count),
            has_size_line: true,
            is_graph: false,
            ..edges
        }
    }

    fn by_comments(&self) -> Option<Entries> {
        let (comments, survey) = (&self.comments, &self.survey);
        let shape = comments.rows.zip(comments.columns);
        let stated = Entries {
            base: Some(Base::One),
            shape: shape.map(|(rows, columns)| vec![rows as u64, columns as u64]),
            count: comments.count,
            ..self.edges()
        };
        let describes_text = shape == Some((survey.rows, survey.columns.len()));
        match comments.origin {
            Origin::OctaveSparse => Some(stated),
            Origin::Konect { symmetric, bipartite } => {
                Some(Entries { is_symmetric: symmetric, is_graph: !bipartite, ..stated })
            }
            Origin::Snap { .. } => Some(self.by_names(None).unwrap_or_else(|| self.edges())),
            Origin::Unknown if shape.is_some() && survey.columns.len() == 3 => {
                (comments.count.is_some() || !describes_text)
                    .then_some(Entries { base: None, ..stated })
            }
            _ => None,
        }
    }

    /// The header's names, or else those in a comment just above the data.
    pub(super) fn names(&self) -> &[String] {
        match (&self.head.names, &self.comments.last) {
            (header, last) if header.is_empty() && last.len() == self.survey.first_width => last,
            (header, _) => header,
        }
    }

    /// The column that is named as a value, or else the first one of numbers that is not a time.
    pub(super) fn named_value(&self, roles: &[Role], coordinates: &[usize]) -> Option<usize> {
        let last = coordinates.iter().copied().max().unwrap_or(0);
        let has_numbers = |n: usize| {
            let column = self.survey.column(n);
            !column.starts_with_text && (column.filled > 0 || self.survey.rows == 0)
        };
        let unnamed =
            || (last + 1..roles.len()).find(|&n| roles[n] == Role::Unknown && has_numbers(n));
        roles.iter().position(|&role| role == Role::Value).or_else(unnamed)
    }

    fn by_names(&self, expected: Expected) -> Option<Entries> {
        let names = self.names();
        let roles = names::roles(names);
        let coordinates = names::coordinates(&roles);
        let value = self.named_value(&roles, &coordinates);
        let shape: Option<Vec<_>> = coordinates.iter().map(|&n| names::extent(&names[n])).collect();
        if shape.is_some() && !coordinates.is_empty() {
            let entries = Entries::new(FileKind::Edges, &coordinates, value);
            return Some(Entries { base: Some(Base::One), shape, ..entries });
        }
        let is_vector = names.len() == 2
            && !self.head.has_labels
            && roles.contains(&Role::Value)
            && expected.is_none_or(|modes| modes.len() == 1);
        // Names in place of numbers, and a stray fraction further down, are faults to report.
        let could_be = |&n: &usize| {
            let column = self.survey.column(n);
            column.starts_with_text || column.is_natural || 2 * column.digits > column.filled
        };
        let least = if is_vector { 1 } else { 2 };
        if coordinates.len() < least || !coordinates.iter().all(could_be) {
            return None;
        }
        let mut entries = Entries::new(FileKind::Edges, &coordinates, value);
        entries.is_graph &= names::are_nodes(names);
        // A comment such as `# i j value` leaves a FROSTT file what it is.
        let frostt = self.frostt();
        let is_same = (&frostt.coordinates, frostt.value) == (&entries.coordinates, entries.value);
        Some(if is_same && !entries.is_graph && self.is_frostt(&frostt) { frostt } else { entries })
    }

    /// Whether the first line bounds the others and counts them.
    fn by_size_line(&self, expected: Expected) -> Option<Choice> {
        let [rows, columns, count] = self.survey.sizes()?;
        let entries = self.under_size_line();
        let bounds = entries.coordinates.iter().map(|&n| self.survey.column(n));
        let fits = bounds
            .zip([rows, columns])
            .all(|(c, extent)| c.is_natural && c.starts_with_digits && c.largest == extent);
        let is_counted = count > 0 && count == self.survey.rows as u64 - 1;
        if !fits
            || !is_counted
            || self.survey.columns.len() > 3
            || expected.is_some_and(|modes| modes.len() > 2)
        {
            return None;
        }
        Some(match (entries.value, self.frostt()) {
            (None, _) => (Reading::Entries(entries), None),
            (_, frostt) if self.is_frostt(&frostt) => {
                (Reading::Entries(frostt), Some(SIZE_LINE_AS_ENTRY.into()))
            }
            _ => {
                let doubt = "its first line is read as a size line, but could be data";
                (Reading::Entries(entries), Some(doubt.into()))
            }
        })
    }

    /// Some programs put the numbers of nodes and edges, or of rows and columns, above two columns.
    pub(super) fn doubt_of_counts(&self) -> Option<String> {
        let &[left, right] = &self.survey.columns[..] else { return None };
        let (left, right, below) =
            (self.survey.column(left), self.survey.column(right), self.survey.rows as u64 - 1);
        let counts_edges = right.first? == below && left.first? == left.largest;
        let counts_rows = left.first? == below && right.first? == 2 && !right.is_natural;
        (below > 1 && left.starts_with_digits && (counts_edges || counts_rows))
            .then(|| "its first line is read as data, but could give the sizes".into())
    }
}
