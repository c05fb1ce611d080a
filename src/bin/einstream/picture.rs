//! A picture of where a tensor's entries are.

use einstream::{Format, Tensor};

/// The most cells on a side of the picture. Each is two characters wide, which is about square.
const SIDE: usize = 24;
/// From the sparsest cell that has an entry to the fullest.
const SHADES: [&str; 4] = ["░░", "▒▒", "▓▓", "██"];

/// The first two modes, or a vector as one row. A dense tensor shows the entries that are not zero.
pub fn draw(tensor: &Tensor<bool>, shape: &[usize]) -> String {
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
