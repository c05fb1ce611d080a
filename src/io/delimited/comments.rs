//! What the comments of Octave, KONECT and SNAP say about the lines below them.

use super::head::Head;
use crate::io::error::{Result, invalid, quoted};
use crate::io::matrix_market::missing_banner;
use crate::io::shape::checked_extent;
use crate::io::text::Text;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Origin {
    #[default]
    Unknown,
    OctaveDense,
    OctaveSparse,
    Konect {
        symmetric: bool,
        bipartite: bool,
    },
    Snap {
        undirected: bool,
    },
}

#[derive(Default)]
pub(super) struct Comments {
    pub(super) origin: Origin,
    pub(super) rows: Option<usize>,
    pub(super) columns: Option<usize>,
    pub(super) count: Option<u64>,
    /// The words of the last comment, which may name the columns.
    pub(super) last: Vec<String>,
    /// Whether one opens with `%`, as in Matrix Market and never in FROSTT.
    pub(super) has_percent: bool,
}

impl Comments {
    pub(super) fn read(text: &Text, head: &Head, is_kind_stated: bool) -> Result<Self> {
        let mut comments = Self::default();
        for (number, line) in text.lines().take_while(|(number, _)| *number < head.first_row) {
            let line = line.trim_ascii();
            let lower = String::from_utf8_lossy(&line[..line.len().min(1000)]).to_lowercase();
            let body = lower.trim_start_matches(['"', '#', '%']);
            let words = body.split([' ', '\t', ',', ';', '"']).filter(|word| !word.is_empty());
            let words: Vec<_> = words.collect();
            // Under a broken banner, the symmetry would be lost and the sizes pass for an entry.
            let is_comment = matches!(line, [b'#' | b'%', ..] | [b'"', b'#' | b'%', ..]);
            if !is_kind_stated && resembles_banner(&words) && !line.starts_with(b"#") {
                return Err(missing_banner().on_line(number));
            }
            if is_comment && !words.is_empty() {
                comments.has_percent |= line.starts_with(b"%");
                comments.interpret(&words).map_err(|error| error.on_line(number))?;
                comments.last = words.into_iter().map(String::from).collect();
            }
        }
        if matches!(comments.origin, Origin::OctaveDense | Origin::OctaveSparse) {
            let mut names = text.lines().filter(|(_, line)| line.starts_with(b"# name:"));
            if let Some((number, _)) = names.nth(1) {
                let error = invalid!("a second variable starts here; save one alone, or with -v7");
                return Err(error.on_line(number));
            }
        }
        Ok(comments)
    }

    fn interpret(&mut self, words: &[&str]) -> Result<()> {
        let extent = |word: &str| word.parse().ok().map(checked_extent).transpose();
        let is_octave = self.last.first().is_some_and(|word| word == "name:");
        match (words, self.origin) {
            (["rows:", rows], _) => self.rows = extent(rows)?,
            (["columns:" | "cols:", columns], _) => self.columns = extent(columns)?,
            (["nnz:", count], _) => self.count = count.parse().ok(),
            (["type:", "sparse", .., "matrix"], _) => self.origin = Origin::OctaveSparse,
            (["type:", kind @ ..], _) if is_octave => {
                if kind.iter().any(|word| matches!(*word, "diagonal" | "permutation"))
                    || !matches!(kind.last(), Some(&("matrix" | "scalar" | "bool")))
                {
                    let kind = quoted(kind.join(" ").as_bytes());
                    return Err(invalid!(
                        "Octave's text of a {kind} is not supported; save it with -v7"
                    ));
                }
                self.origin = Origin::OctaveDense;
            }
            (["ndims:", _], Origin::OctaveDense) => {
                return Err(invalid!(
                    "Octave's text of this array is not supported; save it with -v7"
                ));
            }
            ([structure @ ("sym" | "asym" | "bip"), _], Origin::Unknown)
                if self.last.is_empty() =>
            {
                self.origin = Origin::Konect {
                    symmetric: *structure == "sym",
                    bipartite: *structure == "bip",
                };
            }
            ([count, rows, columns], Origin::Konect { .. }) if count.parse::<u64>().is_ok() => {
                (self.rows, self.columns) = (extent(rows)?, extent(columns)?);
            }
            (["undirected", graph, ..], _) if graph.starts_with("graph") => {
                self.origin = Origin::Snap { undirected: true };
            }
            (
                ["directed", "graph" | "graph:", ..] | ["nodes:", _, "edges:", ..],
                Origin::Unknown,
            ) => {
                self.origin = Origin::Snap { undirected: false };
            }
            _ => {}
        }
        Ok(())
    }
}

fn resembles_banner(words: &[&str]) -> bool {
    words.first().is_some_and(|word| word.starts_with("matrixm"))
        || words.windows(3).any(|run| {
            matches!(run, [_, "coordinate" | "array", "real" | "integer" | "complex" | "pattern"])
        })
}
