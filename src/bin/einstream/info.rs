//! `info`: a file's shape, entries and row lengths, and a picture of where its entries are.

use crate::failure::Result;
use crate::progress;
use einstream::io::FileKind;
use einstream::{Format, Semiring, Tensor};
use std::collections::HashMap;
use std::io::{Write, stdout};
use std::path::Path;

/// The most cells on a side of the picture. Each is two characters wide, which is about square.
const SIDE: usize = 24;
/// From the sparsest cell that has an entry to the fullest.
const SHADES: [&str; 4] = ["░░", "▒▒", "▓▓", "██"];

pub fn run(path: &Path) -> Result {
    let reader = progress::open(path)?;
    let kind = match reader.kind() {
        FileKind::MatrixMarket => "Matrix Market",
        FileKind::Frostt => "FROSTT",
        FileKind::Npy => "NumPy",
        FileKind::Npz => "SciPy",
        _ => "other",
    };
    let complex = if reader.is_complex() { ", complex" } else { "" };
    let contents = reader.read::<bool>()?;
    let inferred = if contents.states_shape() { "" } else { " (the largest coordinates)" };
    let tensor = contents.into_tensor(None, &Semiring::OrAnd)?;
    let (shape, entries) = (tensor.shape(), tensor.nnz());
    let extents: Vec<_> = shape.iter().map(usize::to_string).collect();
    let extents = if shape.is_empty() { "scalar".into() } else { extents.join(" x ") };

    let mut out = stdout().lock();
    writeln!(out, "file:        {kind}{complex}")?;
    writeln!(out, "shape:       {extents}{inferred}")?;
    writeln!(out, "loads as:    {}", tensor.format())?;
    if entries == 0 || shape.is_empty() {
        return Ok(writeln!(out, "entries:     {entries}")?);
    }
    let share = entries as f64 / shape.iter().map(|&extent| extent as f64).product::<f64>();
    let share =
        if share < 1e-4 { format!("{share:.1e}") } else { format!("{:.2}%", 100.0 * share) };
    let zeros = tensor.values().iter().filter(|&&is_nonzero| !is_nonzero).count();
    writeln!(out, "entries:     {entries} ({share} of the cells), of which {zeros} are zero")?;
    if shape.len() > 1 {
        writeln!(out, "row lengths: {}", row_lengths(&tensor, shape[0]))?;
    }
    Ok(out.write_all(picture(&tensor, &shape).as_bytes())?)
}

/// A row is all the entries with one first coordinate. Empty rows are counted but never listed.
fn row_lengths(tensor: &Tensor<bool>, rows: usize) -> String {
    let mut lengths = HashMap::new();
    tensor.for_each(|at, _| *lengths.entry(at[0]).or_insert(0_usize) += 1);
    let mut lengths: Vec<_> = lengths.into_values().collect();
    lengths.sort_unstable();
    let empty = rows - lengths.len();
    let ranked = |rank: usize| rank.checked_sub(empty).map_or(0, |rank| lengths[rank]);
    let [min, median, max] = [0, rows / 2, rows - 1].map(ranked);
    let mean = tensor.nnz() as f64 / rows as f64;
    format!("min {min}, median {median}, mean {mean:.1}, max {max}; {empty} empty")
}

/// The first two modes, or a vector as one row. A dense tensor shows the entries that are not zero.
fn picture(tensor: &Tensor<bool>, shape: &[usize]) -> String {
    let plane = |modes: &[usize], missing| match *modes {
        [row, column, ..] => [row, column],
        _ => [missing, modes[0]],
    };
    let extents = plane(shape, 1);
    let [height, width] = extents.map(|extent| extent.min(SIDE));
    let scaled = |at: usize, extent: usize| {
        (at as u128 * extent.min(SIDE) as u128 / extent as u128) as usize
    };
    let is_dense = tensor.has_format(&Format::dense());
    let mut counts = vec![0_usize; height * width];
    tensor.for_each(|at, is_nonzero| {
        let [row, column] = plane(at, 0);
        let cell = scaled(row, extents[0]) * width + scaled(column, extents[1]);
        counts[cell] += usize::from(is_nonzero || !is_dense);
    });
    let fullest = counts.iter().copied().max().unwrap_or(0);
    let shade = |&count: &usize| match count {
        0 => "  ",
        _ => SHADES[(count * SHADES.len() - 1) / fullest],
    };
    let line = |row: &[usize]| format!("│{}│\n", row.iter().map(shade).collect::<String>());
    let border = "──".repeat(width);
    format!("┌{border}┐\n{}└{border}┘\n", counts.chunks(width).map(line).collect::<String>())
}
