//! Lists the factors' entries, from the smallest factor up, so that each filters those after it.

use super::factor::{Factor, Keys};
use super::listed;
use super::multiply::{Multiplier, WORKING_BYTES};
use super::network::Network;
use super::values::{Value, Values};
use crate::ir::term::{Comparison, Sign};
use crate::plan::adaptive::{Adaptive, Source};
use crate::plan::network::graph::Index;
use crate::runtime::cancellation::check_cancelled;
use crate::tensor::memory::check_memory;
use crate::tensor::view::View;
use crate::{Error, Result};

pub(super) fn load<'a>(
    multiplier: &Multiplier,
    adaptive: &Adaptive,
    inputs: &[View],
    extents: &'a [usize],
) -> Result<Network<'a>> {
    let network = Network::new(multiplier.layout, extents, &adaptive.kept);
    let vanishes = |view: &View| {
        let mut all = true;
        if view.layout == multiplier.layout && view.layout.has_floats() {
            for_each(view, |_, value| all &= value.vanishes_with(multiplier.zero()));
        }
        all
    };
    let drops_zeros =
        adaptive.ignores_zeros && inputs.iter().any(View::is_dense) && inputs.iter().all(vanishes);
    let mut loader = Loader { multiplier, network, drops_zeros };

    let mut factors: Vec<_> = adaptive.factors.iter().collect();
    factors.sort_by_key(|(source, _)| match source {
        Source::Values(input) | Source::Pattern(input) => inputs[input.0].entries(),
        Source::Test(_) => usize::MAX,
    });
    for (source, indices) in factors {
        check_cancelled(multiplier.kernel.cancellation)?;
        let entries = match source {
            Source::Values(input) => loader.stored(&inputs[input.0], indices, true)?,
            Source::Pattern(input) => loader.stored(&inputs[input.0], indices, false)?,
            Source::Test(comparison) => loader.tested(comparison, indices)?,
        };
        loader.add(indices, entries)?;
        if loader.network.is_absent {
            break;
        }
    }
    Ok(loader.network)
}

fn for_each(view: &View, mut visit: impl FnMut(&[usize], Value)) {
    // SAFETY: the address is that of one of the view's elements.
    view.for_each_entry(|at, address| visit(at, unsafe { Value::at(view.layout, address) }));
}

/// An index that has no coordinates yet may take any.
struct Loader<'m, 'a, 'v, 'n> {
    multiplier: &'m Multiplier<'a, 'v>,
    network: Network<'n>,
    drops_zeros: bool,
}

struct Entries {
    /// By entry and then by mode. Where the index has coordinates already, it is a place among them.
    coordinates: Vec<usize>,
    values: Values,
}

impl Loader<'_, '_, '_, '_> {
    fn push(&self, entries: &mut Entries, at: &[usize], value: Value) -> Result<()> {
        let each = WORKING_BYTES + size_of_val(at) + self.network.layout.size();
        let bytes = (entries.values.len() * each + self.network.bytes) as u128;
        check_memory(bytes, self.multiplier.kernel.resources.memory_limit)?;
        entries.coordinates.try_reserve(at.len()).map_err(|_| Error::OutOfMemory { bytes })?;
        entries.coordinates.extend(at);
        entries.values.push(value)
    }

    fn no_entries(&self) -> Entries {
        Entries { coordinates: Vec::new(), values: Values::new(self.network.layout) }
    }

    fn stored(&self, view: &View, indices: &[Index], is_valued: bool) -> Result<Entries> {
        let (mut entries, mut outcome) = (self.no_entries(), Ok(()));
        let modes: Vec<_> = view.levels.iter().map(|level| level.mode).collect();
        let firsts: Vec<_> = indices.iter().map(|own| first_place(indices, *own)).collect();
        // By mode: the last coordinate, which a whole fibre shares, and its place.
        let (mut last, mut places) = (vec![usize::MAX; modes.len()], vec![0; modes.len()]);
        for_each(view, |at, value| {
            for &mode in &modes {
                if std::mem::replace(&mut last[mode], at[mode]) != at[mode] {
                    places[mode] = match &self.network.coordinates[indices[mode]][..] {
                        [] => at[mode],
                        known => known.binary_search(&at[mode]).unwrap_or(usize::MAX),
                    };
                }
                if places[mode] == usize::MAX || at[mode] != at[firsts[mode]] {
                    return;
                }
            }
            let value = if is_valued { value } else { self.multiplier.one() };
            if outcome.is_ok() && !(self.drops_zeros && value.has_bits_of(self.multiplier.zero())) {
                outcome = self.push(&mut entries, &places, value);
            }
        });
        outcome.map(|()| entries)
    }

    fn tested(&mut self, comparison: &Comparison, indices: &[Index]) -> Result<Entries> {
        for &index in indices {
            if self.network.sizes[index] == 0 {
                self.network.set_coordinates(index, listed(0..self.network.extents[index])?);
            }
        }
        let (mut entries, mut at) = (self.no_entries(), vec![0; indices.len()]);
        let Network { sizes, coordinates, .. } = &self.network;
        for mut cell in 0..self.network.cells(indices.iter().copied()) as usize {
            let mut sum = comparison.constant;
            for (mode, (&index, &slope)) in indices.iter().zip(&comparison.coefficients).enumerate()
            {
                (at[mode], cell) = (cell % sizes[index], cell / sizes[index]);
                sum += i128::from(slope) * coordinates[index][at[mode]] as i128;
            }
            let holds = match comparison.sign {
                Sign::NotNegative => sum >= 0,
                Sign::Zero => sum == 0,
                Sign::NotZero => sum != 0,
            };
            if holds && (0..at.len()).all(|n| at[n] == at[first_place(indices, indices[n])]) {
                self.push(&mut entries, &at, self.multiplier.one())?;
            }
        }
        Ok(entries)
    }

    fn add(&mut self, indices: &[Index], mut entries: Entries) -> Result<()> {
        let (network, order, count) = (&mut self.network, indices.len(), entries.values.len());
        let modes: Vec<_> = (0..order).filter(|&n| first_place(indices, indices[n]) == n).collect();
        for &mode in &modes {
            if network.sizes[indices[mode]] == 0 {
                let mut own = listed((0..count).map(|n| entries.coordinates[n * order + mode]))?;
                own.sort_unstable();
                own.dedup();
                for coordinate in entries.coordinates.iter_mut().skip(mode).step_by(order) {
                    *coordinate = own.partition_point(|other| *other < *coordinate);
                }
                network.set_coordinates(indices[mode], own);
            }
        }
        let distinct: Vec<_> = modes.iter().map(|&mode| indices[mode]).collect();
        let mut keys = Keys::new(&distinct, &network.sizes, count)?;
        for (field, mode) in keys.fields.clone().into_iter().zip(modes) {
            keys.set(field, 0, entries.coordinates.iter().copied().skip(mode).step_by(order));
        }
        network.replace(&[], Factor { keys, values: entries.values })
    }
}

fn first_place(indices: &[Index], index: Index) -> usize {
    indices.iter().position(|&own| own == index).unwrap_or(0)
}
