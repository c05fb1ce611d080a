//! Hands a network of well-filled factors to a dense plan, with zeros in their empty cells.

use super::factor::{Factor, Keys};
use super::network::Network;
use super::values::{Value, Values};
use super::zeros;
use crate::plan::adaptive::Adaptive;
use crate::plan::network::graph::{Graph, Index};
use crate::semiring::element::ElementBytes;
use crate::tensor::storage::{Encoding, Storage};
use crate::tensor::view::View;
use crate::{Result, limits};

/// A dense step is quicker than a sparse one if a factor has at most this many cells for each entry.
const CELLS_PER_ENTRY: f64 = 16.0;
const FEW_CELLS: f64 = 256.0;
/// A larger result may be mostly absent.
const MOST_RESULT_CELLS: f64 = (1 << 22) as f64;

/// Contracts row-major tensors of the graph's shape into another.
pub(crate) type InPairs<'a> = &'a dyn Fn(&Graph, &[View]) -> Result<Storage>;

pub(super) fn is_well_filled(network: &Network) -> bool {
    let is_filled = |factor: &Factor| {
        network.cells(factor.keys.indices()) <= CELLS_PER_ENTRY * factor.len() as f64 + FEW_CELLS
    };
    !network.is_absent && network.factors.values().all(|own| is_filled(&own.factor))
}

/// The network's result, unless those zeros could change it. `indices` has the index that each of the graph's is.
pub(super) fn contract(
    network: &Network,
    (indices, graph): (&[Index], &Graph),
    adaptive: &Adaptive,
    in_pairs: InPairs,
) -> Result<Option<Factor>> {
    let (layout, factors) = (network.layout, || network.factors.values().map(|own| &own.factor));
    let zero = ElementBytes::new(layout, &adaptive.algebra.zero);
    let zero = Value::of(layout, &zero);
    let is_full = factors().all(|own| network.cells(own.keys.indices()) == own.len() as f64);
    let vanishes = |factor: &Factor| factor.values.iter().all(|own| own.vanishes_with(zero));
    if !(is_full || (adaptive.ignores_zeros && factors().all(vanishes)))
        || network.cells(network.kept()) > MOST_RESULT_CELLS
        || graph.factors.iter().any(|own| own.len() > limits::ORDER)
    {
        return Ok(None);
    }
    let filled = |(factor, modes): (&Factor, &Vec<Index>)| {
        filled(factor, modes.iter().map(|&own| indices[own]), &network.sizes, zero)
    };
    let tensors = factors().zip(&graph.factors).map(filled).collect::<Result<Vec<_>>>()?;
    let result = in_pairs(graph, &tensors.iter().map(Storage::view).collect::<Vec<_>>())?;
    // SAFETY: the plan is in this semiring.
    let values = unsafe { Values::from_buffer(layout, result.values) };
    // A temporary may have overflowed, and then met one of the zeros.
    if !is_full && values.iter().any(|own| own.floats().any(f64::is_nan)) {
        return Ok(None);
    }
    let (mut keys, mut stride) = (Keys::new(&network.kept(), &network.sizes, values.len())?, 1);
    for field in keys.fields.clone().into_iter().rev() {
        let size = network.sizes[field.index];
        keys.set(field, 0, (0..values.len()).map(|cell| cell / stride % size));
        stride *= size;
    }
    network.as_result(Factor { keys, values }).map(Some)
}

fn filled(
    factor: &Factor,
    modes: impl Iterator<Item = Index>,
    sizes: &[usize],
    zero: Value,
) -> Result<Storage> {
    let fields: Vec<_> = modes.filter_map(|index| factor.keys.field(index)).collect();
    let levels: Vec<_> = (0..fields.len()).map(|mode| (mode, Encoding::Dense)).collect();
    let mut tensor = Storage::new(factor.values.layout(), &levels);
    tensor.levels.iter_mut().zip(&fields).for_each(|(own, field)| own.extent = sizes[field.index]);
    let mut entries = zeros(tensor.block())?;
    for n in 0..factor.len() {
        let cell =
            fields.iter().fold(0, |at, &own| at * sizes[own.index] + factor.keys.get(own, n));
        entries[cell] = n + 1;
    }
    let values =
        entries.iter().map(|own| own.checked_sub(1).map_or(zero, |n| factor.values.get(n)));
    tensor.values = Values::collect(tensor.layout, values)?.into_buffer();
    Ok(tensor)
}
