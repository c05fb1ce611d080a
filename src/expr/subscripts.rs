//! What computed subscripts say of extents, and the check of the coordinates that tensors hold.

use super::checked::Checked;
use super::linear::Linear;
use super::shape::{Expression, IndexId};
use crate::tensor::view::View;
use crate::{Error, Result, limits};
use smallvec::SmallVec;

/// Above `limits::EXTENT`, so no index has it.
pub(super) const UNKNOWN: usize = usize::MAX;

/// A computed subscript, without its tree.
#[derive(Debug)]
pub(crate) struct Rule {
    /// That of the mode which it subscripts.
    pub(crate) index: IndexId,
    /// The indices that it mentions, at any depth.
    pub(crate) mentions: Vec<IndexId>,
    coefficients: Vec<(IndexId, i64)>,
    /// The operand that each other term reads, if that is all it does, and the term's coefficient.
    values: Vec<(Option<usize>, i64)>,
    constant: i128,
    /// The operand that it is wholly a read of.
    key: Option<usize>,
    is_of_result: bool,
}

impl Rule {
    pub(super) fn new(
        index: IndexId,
        value: &Expression,
        mentions: Vec<IndexId>,
        is_of_result: bool,
    ) -> Self {
        let Linear { indices: coefficients, values, constant } = Linear::of(value);
        let values =
            values.into_iter().map(|(value, coefficient)| (value.operand(), coefficient)).collect();
        Self { index, mentions, coefficients, values, constant, key: value.operand(), is_of_result }
    }
}

/// The least and the greatest.
type Bounds = [i128; 2];

/// The operands of a call, each of which is scanned at most once.
struct Operands<'a, 'v> {
    views: &'a [View<'v>],
    bounds: SmallVec<[Option<Option<Bounds>>; 8]>,
}

impl Operands<'_, '_> {
    /// `None` if it has no entries, or they are not stored integers.
    fn bounds(&mut self, operand: usize) -> Result<Option<Bounds>> {
        let view = &self.views[operand];
        if self.bounds[operand].is_none() {
            view.check()?;
        }
        Ok(*self.bounds[operand].get_or_insert_with(|| view.integer_bounds()))
    }

    /// Those of a subscript, without the term of `index`. `None` if they are not known.
    fn of_rest(
        &mut self,
        rule: &Rule,
        index: Option<IndexId>,
        extents: &[usize],
    ) -> Result<Option<Bounds>> {
        let mut sum = [rule.constant; 2];
        let mut add = |[low, high]: Bounds, coefficient: i64| {
            let [a, b] = [low, high].map(|end| end * i128::from(coefficient));
            sum = [sum[0] + a.min(b), sum[1] + a.max(b)];
        };
        for &(other, coefficient) in rule.coefficients.iter().filter(|term| Some(term.0) != index) {
            if extents[other] == UNKNOWN {
                return Ok(None);
            }
            add([0, extents[other].saturating_sub(1) as i128], coefficient);
        }
        for &(operand, coefficient) in &rule.values {
            let Some(operand) = operand.filter(|&n| self.views[n].implicit.is_none()) else {
                return Ok(None);
            };
            add(self.bounds(operand)?.unwrap_or([0, 0]), coefficient);
        }
        Ok(Some(sum))
    }
}

impl Checked {
    /// Sets the extents that only subscripts give, and checks each coordinate that is read from a tensor.
    pub(super) fn apply_rules(
        &self,
        views: &[View],
        known: &[Option<Bounds>],
        extents: &mut [usize],
    ) -> Result<()> {
        let bounds = (0..views.len()).map(|operand| known.get(operand).copied()).collect();
        let operands = &mut Operands { views, bounds };
        loop {
            let mut found = SmallVec::<[(IndexId, usize); 8]>::new();
            for rule in self
                .rules
                .iter()
                .filter(|rule| !rule.is_of_result && extents[rule.index] != UNKNOWN)
            {
                for &(index, slope) in rule
                    .coefficients
                    .iter()
                    .filter(|term| extents[term.0] == UNKNOWN && term.1 != 0)
                {
                    if let Some(rest) = operands.of_rest(rule, Some(index), extents)? {
                        // Reads that start outside have no extent that keeps them inside.
                        let unknown =
                            || Error::UnknownExtent { index: self.indices[index].clone() };
                        found.push((
                            index,
                            longest(rest, slope, extents[rule.index]).ok_or_else(unknown)?,
                        ));
                    }
                }
            }
            if found.is_empty() {
                break;
            }
            found
                .into_iter()
                .for_each(|(index, extent)| extents[index] = extents[index].min(extent));
        }
        for rule in &self.rules {
            if extents[rule.index] == UNKNOWN {
                // On the right, only an implicit operand has a mode without an extent.
                extents[rule.index] = if rule.is_of_result {
                    least_extent(rule, operands, extents)?
                } else {
                    limits::EXTENT
                };
            }
            self.check_key(rule, operands, extents[rule.index])?;
        }
        Ok(())
    }

    fn check_key(&self, rule: &Rule, operands: &mut Operands, extent: usize) -> Result<()> {
        let Some(key) = rule.key else { return Ok(()) };
        let outside = operands
            .bounds(key)?
            .into_iter()
            .flatten()
            .find(|end| !(0..extent as i128).contains(end));
        let Some(value) = outside else { return Ok(()) };
        let modes =
            self.accesses.iter().map(|access| (&self.operands[access.operand], &access.indices));
        let mut modes = [(&self.result, &self.shape.output)].into_iter().chain(modes);
        let place = modes.find_map(|(name, indices)| {
            Some(format!("`{name}` (axis {})", indices.iter().position(|&own| own == rule.index)?))
        });
        Err(Error::OutOfRange {
            tensor: self.operands[key].clone(),
            value,
            place: place.unwrap_or_default(),
            extent,
        })
    }
}

/// The largest extent of an index for which `slope · index + rest` stays below `extent`, and not below 0.
fn longest([low, high]: Bounds, slope: i64, extent: usize) -> Option<usize> {
    let [below, above] = [low, extent as i128 - 1 - high];
    let (behind, ahead) = if slope > 0 { (below, above) } else { (above, below) };
    (behind >= 0).then(|| {
        (ahead.div_euclid(slope.unsigned_abs().into()) + 1).clamp(0, limits::EXTENT as i128)
            as usize
    })
}

/// The least that holds every coordinate which a result's subscript can take.
fn least_extent(rule: &Rule, operands: &mut Operands, extents: &[usize]) -> Result<usize> {
    if rule.mentions.iter().any(|&index| extents[index] == 0) {
        return Ok(0);
    }
    match operands.of_rest(rule, None, extents)? {
        None => Ok(UNKNOWN),
        Some([_, high]) if high < limits::EXTENT as i128 => Ok((high + 1).max(0) as usize),
        Some(_) => Err(Error::Limit { what: "the extent of an index", limit: limits::EXTENT }),
    }
}
