//! Writes CSV that other programs take as it is, and that reads back here without a doubt.

use super::error::Result;
use super::number::Number;
use super::shape::as_matrix;
use super::{Value, frostt};
use crate::semiring::Semiring;
use crate::tensor::{Format, Tensor};
use std::io::Write;

/// Tables of whole numbers that are this wide could be lists of entries.
pub(super) const AMBIGUOUS_WIDTHS: std::ops::RangeInclusive<usize> = 2..=4;

/// One row a line, with no header.
pub(super) fn write_table<T: Value>(
    out: &mut impl Write,
    tensor: &Tensor<T>,
    semiring: &Semiring,
    delimiter: char,
) -> Result<()> {
    let shape @ [_, width] = as_matrix(&tensor.shape(), "a table")?;
    if shape.contains(&0) {
        return write_entries(out, tensor, delimiter);
    }
    let dense = tensor.to_format_over(&Format::dense(), semiring)?;
    write_rows(out, dense.values(), (width, delimiter), true)
}

/// Whole rows, which `start` the file or follow others.
pub(super) fn write_rows<T: Value>(
    out: &mut impl Write,
    cells: &[T],
    (width, delimiter): (usize, char),
    start: bool,
) -> Result<()> {
    for (n, value) in cells.iter().enumerate() {
        let number = value.to_number();
        write!(out, "{number}")?;
        if start && n == 0 && needs_point(number, width) {
            write!(out, ".0")?;
        }
        write!(out, "{}", if (n + 1) % width == 0 { '\n' } else { delimiter })?;
    }
    Ok(())
}

/// A point shows that the first cell is no coordinate, no whole part before a decimal comma, and
/// not pandas' name for a column.
fn needs_point(first: Number, width: usize) -> bool {
    let text = first.to_string();
    text == "0" || (AMBIGUOUS_WIDTHS.contains(&width) && text.parse::<i128>().is_ok())
}

/// One entry a line. The header gives each mode's range, as in `row[1..5]`.
pub(super) fn write_entries<T: Value>(
    out: &mut impl Write,
    tensor: &Tensor<T>,
    delimiter: char,
) -> Result<()> {
    write_names(out, &tensor.shape(), delimiter)?;
    frostt::write_entries(out, tensor, delimiter)
}

pub(super) fn write_names(out: &mut impl Write, shape: &[usize], delimiter: char) -> Result<()> {
    for (mode, extent) in shape.iter().enumerate() {
        match shape.len() {
            ..=2 => write!(out, "{}", ["row", "column"][mode]),
            _ => write!(out, "mode{}", mode + 1),
        }?;
        write!(out, "[1..{extent}]{delimiter}")?;
    }
    Ok(writeln!(out, "value")?)
}
