//! Sums each index that leaves no larger a factor, once that has lost the indices it does not depend on.
//!
//! Summing the output of a gate leaves a constant, and so frees the gates before it. No tree could know that.

use super::eliminate::{Stop, joined};
use super::factor::Factor;
use super::multiply::Multiplier;
use super::network::Network;
use crate::Result;
use crate::plan::network::graph::Index;

/// A sum is tried only over this many cells and factors.
const TRIED_CELLS: f64 = 4096.0;
const TRIED_FACTORS: usize = 32;

pub(super) fn simplify(multiplier: &mut Multiplier, network: &mut Network) -> Result<()> {
    while let Some(index) = network.touched.pop_first().filter(|_| !network.is_absent) {
        if !network.is_summed(index)
            || network.holders[index].len() > TRIED_FACTORS
            || network.cells(network.span(index)) > TRIED_CELLS
        {
            continue;
        }
        let group: Vec<_> = network.holders[index].iter().copied().collect();
        let mut sum = match joined(multiplier, network, &group, Some(index)) {
            Err(Stop::TooLarge(..)) => continue,
            sum => sum.map_err(Stop::into_error)?,
        };
        for other in sum.keys.indices().collect::<Vec<_>>() {
            if network.holders[other].iter().any(|id| !group.contains(id)) {
                sum = without(sum, other, &network.sizes)?;
            }
        }
        let cells = |factor: &Factor| network.cells(factor.keys.indices());
        if group.iter().any(|&id| cells(&sum) <= cells(network.factor(id))) {
            network.replace(&group, sum)?;
        }
    }
    Ok(())
}

/// The factor without an index, if it is the same at each coordinate of that.
fn without(factor: Factor, index: Index, sizes: &[usize]) -> Result<Factor> {
    if !factor.len().is_multiple_of(sizes[index]) {
        return Ok(factor);
    }
    let others: Vec<_> = factor.keys.indices().filter(|&own| own != index).collect();
    let keys = factor.keys.project(&others, sizes)?;
    let (groups, values) = (keys.groups()?, &factor.values);
    let is_as_first =
        |n: usize| values.get(n).has_bits_of(values.get(groups.firsts[groups.numbers[n]]));
    if groups.firsts.len() * sizes[index] != factor.len() || !(0..factor.len()).all(is_as_first) {
        return Ok(factor);
    }
    Ok(Factor { keys: keys.gather(&groups.firsts)?, values: values.gather(&groups.firsts)? })
}
