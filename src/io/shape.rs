//! The shape that a file states or needs: its limits, its cells and their order.

use super::error::{Result, invalid};
use super::{Value, memory};
use crate::limits;

/// Whether an offset for every row would dwarf the entries.
pub(super) fn is_hypersparse(rows: usize, entries: usize) -> bool {
    rows / 16 > entries + 4
}

pub(super) fn checked_extent(extent: u64) -> Result<usize> {
    let within = usize::try_from(extent).ok().filter(|&extent| extent <= limits::EXTENT);
    within.ok_or_else(|| invalid!("the extent {extent} is past the limit of {}", limits::EXTENT))
}

pub(super) fn check_order(order: usize) -> Result<()> {
    match order {
        ..=limits::ORDER => Ok(()),
        _ => Err(invalid!("the order {order} is past the limit of {}", limits::ORDER)),
    }
}

pub(super) fn cell_count(shape: &[usize]) -> Result<usize> {
    if shape.contains(&0) {
        return Ok(0);
    }
    let cells = shape.iter().try_fold(1usize, |cells, &extent| cells.checked_mul(extent));
    cells.ok_or_else(|| invalid!("a dense array of shape {shape:?} is too large"))
}

/// The rows and columns of a tensor, where a vector is one column.
pub(super) fn as_matrix(shape: &[usize], kind: &str) -> Result<[usize; 2]> {
    match shape.len() {
        ..=2 => Ok([0, 1].map(|mode| shape.get(mode).copied().unwrap_or(1))),
        order => {
            Err(invalid!("{kind} cannot hold a tensor of order {order}; use .tns, .npy or .npz"))
        }
    }
}

/// Reorders the cells of an array whose first mode varies fastest.
pub(super) fn to_row_major<T: Value>(shape: &[usize], values: Vec<T>) -> Result<Vec<T>> {
    if values.is_empty() || shape.contains(&values.len()) {
        return Ok(values);
    }
    let strides: Vec<usize> = (1..=shape.len()).map(|n| shape[n..].iter().product()).collect();
    let mut reordered = memory::filled(T::default(), values.len())?;
    let (mut index, mut position) = (vec![0; shape.len()], 0);
    for value in values {
        reordered[position] = value;
        for mode in 0..shape.len() {
            index[mode] += 1;
            position += strides[mode];
            if index[mode] < shape[mode] {
                break;
            }
            position -= std::mem::take(&mut index[mode]) * strides[mode];
        }
    }
    Ok(reordered)
}
