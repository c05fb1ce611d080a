//! `info`: each file's shape, entries and row lengths, for people or as JSON.

use crate::arguments::Info;
use crate::failure::{Result, size};
use crate::file_options::{FileOptions, Input};
use crate::{json, picture, progress};
use einstream::io::FileKind;
use einstream::{Semiring, Tensor};
use serde::Serialize;
use std::collections::HashMap;
use std::io::{Write, stderr, stdout};

struct Summary {
    kind: FileKind,
    is_complex: bool,
    states_shape: bool,
    warnings: Vec<String>,
    /// Which entries are not zero.
    tensor: Tensor<bool>,
}

/// What `--json` prints for a file.
#[derive(Serialize)]
struct Record<'a> {
    file: &'a str,
    kind: String,
    complex: bool,
    shape: &'a [usize],
    states_shape: bool,
    format: String,
    nnz: usize,
    zeros: usize,
    row_lengths: Option<RowLengths>,
    warnings: &'a [String],
}

/// A row is all the entries with one first coordinate.
#[derive(Serialize)]
struct RowLengths {
    min: usize,
    median: usize,
    mean: f64,
    max: usize,
    empty: usize,
}

/// A file that cannot be read does not keep the others from being shown.
pub fn run(options: &Info) -> Result {
    let is_alone = options.paths.len() == 1;
    let names: Vec<_> = options.paths.iter().map(|path| path.to_string_lossy()).collect();
    let named = names.iter().zip(&options.paths);
    let inputs: Vec<_> =
        named.map(|(name, path)| Input { name: (!is_alone).then_some(name), path }).collect();
    if !is_alone {
        options.files.check_names(&inputs, |_| false)?;
    }
    let (mut outcome, mut gap) = (Ok(()), "");
    for (&input, name) in inputs.iter().zip(&names) {
        match Summary::read(input, &options.files) {
            Ok(summary) if options.json => summary.print_json(name)?,
            Ok(summary) => {
                if !is_alone {
                    writeln!(stdout(), "{}{name}", std::mem::replace(&mut gap, "\n"))?;
                }
                summary.print()?;
            }
            Err(failure) => {
                if let Err(earlier) = std::mem::replace(&mut outcome, Err(failure)) {
                    // The last failure is reported with the exit status.
                    let _ = stderr().write_all(earlier.report("").as_bytes());
                }
            }
        }
    }
    outcome
}

impl Summary {
    fn read(input: Input, options: &FileOptions) -> Result<Self> {
        let reader = progress::open(input, options)?;
        let (kind, is_complex) = (reader.kind(), reader.is_complex());
        let contents = progress::read::<bool>(input, reader)?;
        let warnings = contents.warnings().iter().map(ToString::to_string).collect();
        let states_shape = contents.states_shape();
        let tensor = contents.into_tensor(None, &Semiring::OrAnd)?;
        Ok(Self { kind, is_complex, states_shape, warnings, tensor })
    }

    fn zeros(&self) -> usize {
        self.tensor.values().iter().filter(|&&is_nonzero| !is_nonzero).count()
    }

    /// Empty rows are counted but never listed.
    fn row_lengths(&self) -> Option<RowLengths> {
        let [rows @ (1..), _, ..] = self.tensor.shape()[..] else { return None };
        let mut lengths = HashMap::new();
        self.tensor.for_each(|at, _| *lengths.entry(at[0]).or_insert(0_usize) += 1);
        let mut lengths: Vec<_> = lengths.into_values().collect();
        lengths.sort_unstable();
        let empty = rows - lengths.len();
        let ranked = |rank: usize| rank.checked_sub(empty).map_or(0, |rank| lengths[rank]);
        let [min, median, max] = [0, rows / 2, rows - 1].map(ranked);
        Some(RowLengths { min, median, mean: self.tensor.nnz() as f64 / rows as f64, max, empty })
    }

    fn print(&self) -> Result {
        let (shape, entries) = (self.tensor.shape(), self.tensor.nnz());
        let extents: Vec<_> = shape.iter().map(usize::to_string).collect();
        let extents = if shape.is_empty() { "scalar".into() } else { extents.join(" x ") };
        let complex = if self.is_complex { ", complex" } else { "" };
        let inferred = if self.states_shape { "" } else { " (the largest coordinates)" };

        let mut out = stdout().lock();
        writeln!(out, "file:        {}{complex}", self.kind)?;
        writeln!(out, "shape:       {extents}{inferred}")?;
        writeln!(out, "loads as:    {}", self.tensor.format())?;
        if entries == 0 || shape.is_empty() {
            return Ok(writeln!(out, "entries:     {entries}")?);
        }
        let cells = shape.iter().map(|&extent| extent as f64).product::<f64>();
        let share = match entries as f64 / cells {
            share @ ..1e-4 => format!("{share:.1e}"),
            share => format!("{:.2}%", 100.0 * share),
        };
        let zeros = self.zeros();
        writeln!(out, "entries:     {entries} ({share} of the cells), of which {zeros} are zero")?;
        if let Some(RowLengths { min, median, mean, max, empty }) = self.row_lengths() {
            let lengths = format!("min {min}, median {median}, mean {mean:.1}, max {max}");
            writeln!(out, "row lengths: {lengths}; {empty} empty")?;
        }
        let (name, bytes) = if self.is_complex { ("c64", 16.0) } else { ("f64", 8.0) };
        let [stored, dense] = [entries as f64, cells].map(|count| size((count * bytes) as u128));
        writeln!(out, "values:      {stored} as {name}; {dense} if dense")?;
        Ok(out.write_all(picture::draw(&self.tensor, &shape).as_bytes())?)
    }

    fn print_json(&self, name: &str) -> Result {
        json::print_line(&Record {
            file: name,
            kind: self.kind.to_string(),
            complex: self.is_complex,
            shape: &self.tensor.shape(),
            states_shape: self.states_shape,
            format: self.tensor.format().to_string(),
            nnz: self.tensor.nnz(),
            zeros: self.zeros(),
            row_lengths: self.row_lengths(),
            warnings: &self.warnings,
        })
    }
}
