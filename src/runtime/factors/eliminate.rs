//! Sums one index at a time, over the factors that have it, and in slices if a step would not fit the memory.

use super::factor::{Factor, Keys};
use super::multiply::Multiplier;
use super::network::{Counted, FactorId, Network};
use super::values::Values;
use crate::Error;
use crate::plan::network::graph::Index;
use std::collections::{BTreeMap, BTreeSet};

/// No more of an index's holders are compared, so that a hub costs linear time.
const COMPARED: usize = 64;
/// A multiplication takes about this share of the time of an entry that is stored.
const TERM: f64 = 0.125;
/// No more slices than this are made, nor any whose largest steps would together take this many entries.
const MOST_SLICES: f64 = 65_536.0;
const MOST_ENTRIES: f64 = (1_u64 << 35) as f64;

pub(super) enum Stop {
    OverBudget,
    /// A step of so many entries would pass the memory limit.
    TooLarge(Error, f64),
    Failed(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

impl Stop {
    pub(super) fn into_error(self) -> Error {
        match self {
            Self::TooLarge(error, _) | Self::Failed(error) => error,
            Self::OverBudget => Error::Codegen("a network has no budget".into()),
        }
    }
}

#[derive(Clone)]
pub(super) struct Elimination {
    /// By index: when it is summed. Without that, the next is the one whose factors grow least.
    turns: Option<Vec<i64>>,
    /// How many slices like this one there are.
    slices: f64,
}

impl Elimination {
    pub(super) fn greedy() -> Self {
        Self { turns: None, slices: 1.0 }
    }

    pub(super) fn in_order(network: &Network, order: impl Iterator<Item = Index>) -> Self {
        let mut turns = vec![0; network.sizes.len()];
        order.zip(0..).for_each(|(index, turn)| turns[index] = turn);
        Self { turns: Some(turns), ..Self::greedy() }
    }

    /// The network's result.
    pub(super) fn run(
        &self,
        multiplier: &mut Multiplier,
        mut network: Network,
    ) -> Result<Factor, Stop> {
        let (mut queue, mut scores) = (BTreeSet::new(), vec![0; network.sizes.len()]);
        network.touched.extend(0..scores.len());
        while !network.is_absent {
            for index in std::mem::take(&mut network.touched) {
                queue.remove(&(scores[index], index));
                if network.is_summed(index) {
                    let turn = self.turns.as_ref().map(|turns| turns[index]);
                    scores[index] = turn.unwrap_or_else(|| growth(&network, index) as i64);
                    queue.insert((scores[index], index));
                }
            }
            multiplier.held = network.bytes;
            let index = queue.first().map(|own| own.1);
            let group = match index {
                Some(index) => with_masks(&network, index),
                None => network.factors.keys().copied().collect(),
            };
            match (joined(multiplier, &network, &group, index), index) {
                (Ok(result), None) => return Ok(network.as_result(result)?),
                (Ok(sum), Some(_)) => network.replace(&group, sum)?,
                (Err(Stop::TooLarge(error, entries)), Some(index)) => {
                    return self.in_slices(multiplier, &network, index, (error, entries));
                }
                (Err(stop), _) => return Err(stop),
            }
        }
        Ok(network.empty_result()?)
    }

    /// Cuts one of the indices that summing `index` brings together, and adds the parts' results.
    fn in_slices(
        &self,
        multiplier: &mut Multiplier,
        network: &Network,
        index: Index,
        (refusal, entries): (Error, f64),
    ) -> Result<Factor, Stop> {
        let cut = network.span(index).into_iter().filter(|&own| network.sizes[own] > 1);
        let cut =
            cut.max_by_key(|&own| (own != index, network.sizes[own], network.holders[own].len()));
        let (Some(cut), &Error::MemoryLimit { needed, limit, .. }) = (cut, &refusal) else {
            return Err(refusal.into());
        };
        let size = network.sizes[cut];
        let parts = (4 * needed / limit.max(1) as u128).clamp(2, size as u128) as usize;
        let slices = self.slices * parts as f64;
        if slices > MOST_SLICES || self.slices * entries > MOST_ENTRIES {
            return Err(refusal.into());
        }
        let (inner, mut total) = (Self { slices, ..self.clone() }, network.empty_result()?);
        for part in 0..parts {
            let mut own = network.clone();
            own.restrict(cut, &super::listed(part * size / parts..(part + 1) * size / parts)?)?;
            let result = inner.run(multiplier, own)?;
            let mut keys = Keys::new(&network.kept(), network.extents, total.len() + result.len())?;
            keys.copy(0, &total.keys, 0..total.len());
            keys.copy(total.len(), &result.keys, 0..result.len());
            let values = total.values.iter().chain(result.values.iter());
            let both = Factor { keys, values: Values::collect(network.layout, values)? };
            multiplier.held = 0;
            total = multiplier.sum(&both, &|_| true, network.extents)?;
        }
        Ok(total)
    }
}

/// A bound from the degrees on how many entries summing an index adds.
fn growth(network: &Network, index: Index) -> f64 {
    if network.holders[index].len() > COMPARED {
        return f64::INFINITY;
    }
    let mut holders: Vec<&Counted> =
        network.holders[index].iter().map(|id| &*network.factors[id]).collect();
    holders.sort_by_key(|own| std::cmp::Reverse(own.factor.keys.fields.len()));
    let (mut terms, mut span) = (vec![1.0; network.sizes[index]], vec![index]);
    for Counted { factor, degrees } in &holders {
        let known = span.len();
        for own in factor.keys.indices() {
            span.extend((!span.contains(&own)).then_some(own));
        }
        let most = network.cells(span[known..].iter().copied());
        for (_, degrees) in factor.keys.indices().zip(degrees).filter(|own| own.0 == index) {
            terms.iter_mut().zip(degrees).for_each(|(term, &own)| *term *= most.min(own as f64));
        }
    }
    let terms: f64 = terms.iter().sum();
    let before: usize = holders.iter().map(|own| own.factor.len()).sum();
    terms.min(network.cells(span[1..].iter().copied())) + TERM * terms - before as f64
}

/// The holders of an index, and the other factors that have only their indices.
fn with_masks(network: &Network, index: Index) -> Vec<FactorId> {
    let (span, mut group) = (network.span(index), network.holders[index].clone());
    let others = span.iter().flat_map(|&own| network.holders[own].iter().rev().take(COMPARED));
    let is_mask =
        |&&id: &&FactorId| network.factor(id).keys.indices().all(|own| span.contains(&own));
    group.extend(others.filter(is_mask));
    group.into_iter().collect()
}

/// The product of some factors, summed over each index that no other has. It starts from a holder of `first`.
pub(super) fn joined(
    multiplier: &mut Multiplier,
    network: &Network,
    group: &[FactorId],
    first: Option<Index>,
) -> Result<Factor, Stop> {
    let mut left: Vec<_> = group.iter().map(|&id| network.factor(id)).collect();
    let lacks_first = |own: &Factor| first.is_some_and(|index| !own.has(index));
    left.sort_by_key(|own| std::cmp::Reverse((lacks_first(own), own.len())));
    // By index: how many of its holders are still to be multiplied, here or later.
    let mut uses: BTreeMap<_, _> = BTreeMap::new();
    for index in left.iter().flat_map(|own| own.keys.indices()) {
        uses.insert(index, network.holders[index].len());
    }
    let Some(start) = left.pop() else {
        return Ok(Factor { keys: Keys::new(&[], &[], 1)?, values: multiplier.ones(1)? });
    };
    let take = |factor: &Factor, uses: &mut BTreeMap<Index, usize>| {
        factor.keys.indices().for_each(|index| *uses.entry(index).or_default() -= 1);
    };
    take(start, &mut uses);
    let mut product: Option<Factor> = None;
    loop {
        let so_far = product.as_ref().unwrap_or(start);
        // The next is the one that seems to give fewest entries for each of these.
        let fanout = |n: &usize| {
            let shared = left[*n].keys.indices().filter(|&own| so_far.has(own));
            left[*n].len() as f64 / network.cells(shared)
        };
        let next =
            (0..left.len()).rev().take(COMPARED).min_by(|a, b| fanout(a).total_cmp(&fanout(b)));
        let next = next.map(|n| left.remove(n));
        next.inspect(|own| take(own, &mut uses));
        let keeps = |index: Index| network.is_kept[index] || uses[&index] > 0;
        match next {
            Some(next) => {
                product = Some(multiplier.product([so_far, next], &keeps, &network.sizes)?)
            }
            None => {
                return product.map_or_else(|| multiplier.sum(start, &keeps, &network.sizes), Ok);
            }
        }
    }
}
