//! Contracts an [`Adaptive`] network: its factors are lists of entries, and each step is chosen from their sizes.
//!
//! The code here only moves coordinates and copies values. All arithmetic is one kernel's, which multiplies two
//! sparse matrices, or that of a dense network's plan.

mod dense;
mod eliminate;
mod factor;
mod load;
mod multiply;
mod network;
mod simplify;
mod store;
mod values;

use super::call::Call;
use super::resources::Workspaces;
use crate::Result;
use crate::plan::adaptive::Adaptive;
use crate::plan::network::search::{elimination_order, greedy_cost};
use crate::tensor::storage::Storage;
use crate::tensor::view::View;
use dense::InPairs;
use eliminate::{Elimination, Stop};
use factor::Factor;
use multiply::Multiplier;
use network::Network;

/// Before a network of well-filled factors goes to a tree, greed may take this many entries, this many times the
/// root of the tree's cost, or this share of that cost. It takes none beyond the last.
const TRIAL: [f64; 4] = [1e5, 10.0, 1e-6, 2e8];

/// Fills the target, which has its extents. `extents` is by index of the network.
pub(crate) fn contract(
    (kernel, workspaces, in_pairs): (Call, &mut Workspaces, InPairs),
    adaptive: &Adaptive,
    (inputs, extents): (&[View], &[usize]),
    target: &mut Storage,
) -> Result<()> {
    let mut multiplier = Multiplier::new(kernel, workspaces, &adaptive.algebra);
    let mut network = load::load(&multiplier, adaptive, inputs, extents)?;
    simplify::simplify(&mut multiplier, &mut network)?;
    let result = result_of(&mut multiplier, network, adaptive, in_pairs)?;
    store::store(&result, &adaptive.kept, target)
}

fn result_of(
    multiplier: &mut Multiplier,
    network: Network,
    adaptive: &Adaptive,
    in_pairs: InPairs,
) -> Result<Factor> {
    // Where few cells are filled, the entries say more than the shape does.
    if !dense::is_well_filled(&network) {
        return Elimination::greedy().run(multiplier, network).map_err(Stop::into_error);
    }
    let (indices, graph) = network.graph();
    let cost = greedy_cost(&graph);
    multiplier.budget = (TRIAL[0] + TRIAL[1] * cost.sqrt() + TRIAL[2] * cost).min(TRIAL[3]);
    let trial = Elimination::greedy().run(multiplier, network.clone());
    multiplier.budget = f64::INFINITY;
    if !matches!(trial, Err(Stop::OverBudget)) {
        return trial.map_err(Stop::into_error);
    }
    if let Some(result) = dense::contract(&network, (&indices, &graph), adaptive, in_pairs)? {
        return Ok(result);
    }
    let order = elimination_order(&graph, adaptive.effort, f64::INFINITY);
    let elimination = Elimination::in_order(&network, order.iter().map(|&own| indices[own]));
    elimination.run(multiplier, network).map_err(Stop::into_error)
}

/// The items, or an error if there is no memory for them.
fn listed<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let (mut list, bytes) = (Vec::new(), items.len() as u128 * size_of::<T>() as u128);
    list.try_reserve_exact(items.len()).map_err(|_| crate::Error::OutOfMemory { bytes })?;
    list.extend(items);
    Ok(list)
}

fn zeros(count: usize) -> Result<Vec<usize>> {
    listed(std::iter::repeat_n(0, count))
}

/// The numbers below `count` that pass a test.
fn selected(count: usize, test: impl Fn(usize) -> bool) -> Result<Vec<usize>> {
    let mut list = listed(0..count)?;
    list.retain(|&n| test(n));
    Ok(list)
}
