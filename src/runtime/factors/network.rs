//! The factors that are left, over the coordinates that are still possible.
//!
//! A coordinate that one holder of an index lacks is taken from all the others, which is a semijoin. Those
//! that remain are numbered from 0 again, so keys get shorter and dense tensors smaller.

use super::factor::{Factor, Keys};
use super::values::Values;
use super::{listed, selected, zeros};
use crate::Result;
use crate::plan::network::graph::{Graph, Index};
use crate::semiring::element::Layout;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

/// Dropping a smaller share of an index's coordinates does not repay a pass over its holders.
const LEAST_DROPPED: usize = 8;

pub(super) type FactorId = usize;

pub(super) struct Counted {
    pub(super) factor: Factor,
    /// By field and coordinate: how many entries have it.
    pub(super) degrees: Vec<Vec<usize>>,
}

/// A summed index with one coordinate is in no factor.
#[derive(Clone)]
pub(super) struct Network<'a> {
    pub(super) layout: &'static Layout,
    /// These five are by index. A coordinate is a place in a list of the operands' own, which increase.
    pub(super) extents: &'a [usize],
    pub(super) sizes: Vec<usize>,
    pub(super) coordinates: Vec<Rc<Vec<usize>>>,
    pub(super) is_kept: Vec<bool>,
    pub(super) holders: Vec<BTreeSet<FactorId>>,
    pub(super) factors: BTreeMap<FactorId, Rc<Counted>>,
    next: FactorId,
    /// Whether some factor has no entry. Nothing else is then kept up to date.
    pub(super) is_absent: bool,
    /// The indices whose holders have changed, since a caller last took them.
    pub(super) touched: BTreeSet<Index>,
    pub(super) bytes: usize,
}

impl<'a> Network<'a> {
    /// It has no factors, and no coordinates until they are set.
    pub(super) fn new(layout: &'static Layout, extents: &'a [usize], kept: &[Index]) -> Self {
        let count = extents.len();
        Self {
            layout,
            extents,
            sizes: vec![0; count],
            coordinates: (0..count).map(|_| Rc::default()).collect(),
            is_kept: (0..count).map(|index| kept.contains(&index)).collect(),
            holders: vec![BTreeSet::new(); count],
            factors: BTreeMap::new(),
            next: 0,
            is_absent: false,
            touched: BTreeSet::new(),
            bytes: 0,
        }
    }

    pub(super) fn factor(&self, id: FactorId) -> &Factor {
        &self.factors[&id].factor
    }

    pub(super) fn cells(&self, indices: impl IntoIterator<Item = Index>) -> f64 {
        indices.into_iter().map(|index| self.sizes[index] as f64).product()
    }

    pub(super) fn is_summed(&self, index: Index) -> bool {
        !self.is_kept[index] && !self.holders[index].is_empty()
    }

    /// The indices of the factors that have this one.
    pub(super) fn span(&self, index: Index) -> BTreeSet<Index> {
        self.holders[index].iter().flat_map(|&id| self.factor(id).keys.indices()).collect()
    }

    pub(super) fn set_coordinates(&mut self, index: Index, coordinates: Vec<usize>) {
        (self.sizes[index], self.coordinates[index]) = (coordinates.len(), coordinates.into());
    }

    /// Puts a factor in the place of some others, and then drops whatever it rules out.
    pub(super) fn replace(&mut self, old: &[FactorId], factor: Factor) -> Result<()> {
        old.iter().for_each(|&id| drop(self.remove(id)));
        let id = self.insert(factor)?;
        self.propagate(vec![id])
    }

    /// Keeps only these coordinates of an index, which increase.
    pub(super) fn restrict(&mut self, index: Index, kept: &[usize]) -> Result<()> {
        let changed = self.narrow(index, kept)?;
        self.propagate(changed)
    }

    fn insert(&mut self, mut factor: Factor) -> Result<FactorId> {
        let keys = &mut factor.keys;
        keys.fields.retain(|own| self.sizes[own.index] != 1 || self.is_kept[own.index]);
        let mut degrees = Vec::new();
        for &field in &keys.fields {
            let mut own = zeros(self.sizes[field.index])?;
            (0..keys.len()).for_each(|n| own[keys.get(field, n)] += 1);
            degrees.push(own);
            self.holders[field.index].insert(self.next);
            self.touched.insert(field.index);
        }
        self.is_absent |= factor.len() == 0;
        self.bytes += factor.bytes();
        self.factors.insert(self.next, Rc::new(Counted { factor, degrees }));
        self.next += 1;
        Ok(self.next - 1)
    }

    fn remove(&mut self, id: FactorId) -> Option<Rc<Counted>> {
        let old = self.factors.remove(&id)?;
        for index in old.factor.keys.indices() {
            self.holders[index].remove(&id);
            self.touched.insert(index);
        }
        self.bytes -= old.factor.bytes();
        Some(old)
    }

    fn propagate(&mut self, mut pending: Vec<FactorId>) -> Result<()> {
        while let Some(id) = pending.pop().filter(|_| !self.is_absent) {
            let Some(own) = self.factors.get(&id).cloned() else { continue };
            let is_worthwhile = |(_, degrees): &(_, &Vec<usize>)| {
                degrees.iter().filter(|&&own| own == 0).count() * LEAST_DROPPED >= degrees.len()
            };
            // The factor comes back under a new number, with its other indices.
            if let Some((index, degrees)) =
                own.factor.keys.indices().zip(&own.degrees).find(is_worthwhile)
            {
                pending.extend(self.narrow(index, &selected(degrees.len(), |n| degrees[n] > 0)?)?);
            }
        }
        Ok(())
    }

    /// Gives the index's holders, which are all new.
    fn narrow(&mut self, index: Index, kept: &[usize]) -> Result<Vec<FactorId>> {
        let mut numbers = zeros(self.sizes[index])?;
        kept.iter().enumerate().for_each(|(new, &old)| numbers[old] = new + 1);
        self.set_coordinates(index, listed(kept.iter().map(|&n| self.coordinates[index][n]))?);
        let mut changed = Vec::new();
        for id in self.holders[index].clone() {
            let Some(old) = self.remove(id) else { continue };
            let Some(field) = old.factor.keys.field(index) else { continue };
            let stays = |n| numbers[old.factor.keys.get(field, n)] > 0;
            let mut factor = old.factor.gather(&selected(old.factor.len(), stays)?)?;
            factor.keys.renumber(field, |coordinate| numbers[coordinate] - 1);
            changed.push(self.insert(factor)?);
        }
        Ok(changed)
    }

    /// Its shape, and the index that each of the graph's is.
    pub(super) fn graph(&self) -> (Vec<Index>, Graph) {
        let indices: Vec<_> =
            (0..self.sizes.len()).filter(|&own| !self.holders[own].is_empty()).collect();
        let numbered = |own: &Rc<Counted>| {
            let own: BTreeSet<_> = own.factor.keys.indices().collect();
            own.iter().map(|index| indices.partition_point(|other| other < index)).collect()
        };
        let graph = Graph {
            sizes: indices.iter().map(|&own| self.sizes[own] as f64).collect(),
            is_kept: indices.iter().map(|&own| self.is_kept[own]).collect(),
            factors: self.factors.values().map(numbered).collect(),
            commutative: true,
        };
        (indices, graph)
    }

    pub(super) fn kept(&self) -> Vec<Index> {
        (0..self.sizes.len()).filter(|&index| self.is_kept[index]).collect()
    }

    /// A factor over all the kept indices, with the operands' coordinates.
    pub(super) fn as_result(&self, factor: Factor) -> Result<Factor> {
        let mut keys = Keys::new(&self.kept(), self.extents, factor.len())?;
        for own in keys.fields.clone() {
            let Some(field) = factor.keys.field(own.index) else { continue };
            let coordinates = &self.coordinates[own.index];
            keys.set(own, 0, (0..factor.len()).map(|n| coordinates[factor.keys.get(field, n)]));
        }
        Ok(Factor { keys, values: factor.values })
    }

    pub(super) fn empty_result(&self) -> Result<Factor> {
        let keys = Keys::new(&self.kept(), self.extents, 0)?;
        Ok(Factor { keys, values: Values::new(self.layout) })
    }
}
