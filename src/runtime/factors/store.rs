//! Sorts a network's result into compressed levels.

use super::factor::Factor;
use super::{listed, selected, zeros};
use crate::Result;
use crate::plan::network::graph::Index;
use crate::tensor::buffer::Buffer;
use crate::tensor::index::check_fits;
use crate::tensor::storage::{Arrays, Storage};

/// The target has a level for each of these indices or, if there is none, a presence flag.
pub(super) fn store(factor: &Factor, modes: &[Index], target: &mut Storage) -> Result<()> {
    let fields: Vec<_> = modes.iter().filter_map(|&index| factor.keys.field(index)).collect();
    let tuple = |n: usize| fields.iter().map(move |&field| factor.keys.get(field, n));
    let mut order = listed(0..factor.len())?;
    order.sort_unstable_by(|&a, &b| tuple(a).cmp(tuple(b)));
    // By entry, in order: how many levels it shares with the one before.
    let mut shared = zeros(order.len())?;
    for n in 1..order.len() {
        shared[n] = tuple(order[n - 1]).zip(tuple(order[n])).take_while(|(a, b)| a == b).count();
    }
    for (depth, level) in target.levels.iter_mut().enumerate() {
        let Arrays::Compressed { offsets, coordinates } = &mut level.arrays else { continue };
        let starts = selected(order.len(), |n| shared[n] <= depth)?;
        let fibres = match depth {
            0 => vec![0],
            _ => selected(starts.len(), |n| shared[starts[n]] < depth)?,
        };
        check_fits(starts.len(), offsets.width().largest())?;
        fill(offsets, fibres.len() + 1, |n| fibres.get(n).copied().unwrap_or(starts.len()))?;
        let at =
            |n: usize| fields.get(depth).map_or(0, |&own| factor.keys.get(own, order[starts[n]]));
        fill(coordinates, starts.len(), at)?;
    }
    target.values = factor.values.gather(&order)?.into_buffer();
    Ok(())
}

fn fill(buffer: &mut Buffer, count: usize, index: impl Fn(usize) -> usize) -> Result<()> {
    buffer.clear();
    buffer.reserve(count)?;
    // SAFETY: the room was just reserved.
    unsafe { buffer.push_indices(count, index) };
    Ok(())
}
