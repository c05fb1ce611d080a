//! A statement that has passed every check that needs no operands, and the checks that do.

use super::implicit_sum;
use super::index::Index;
use super::numbering::Numbering;
use super::shape::{Access, IndexId, Shape};
use super::statement::Options;
use super::tree::{Node, Use};
use crate::semiring::element::Layout;
use crate::tensor::view::View;
use crate::{Error, Result, limits};
use rustc_hash::{FxBuildHasher, FxHashMap};
use smallvec::SmallVec;
use std::hash::BuildHasher;
use std::sync::Arc;

/// Above `limits::EXTENT`, so no index has it.
const UNKNOWN: usize = usize::MAX;

#[derive(Debug)]
pub(crate) struct Checked {
    pub(crate) shape: Arc<Shape>,
    pub(crate) shape_hash: u64,
    pub(crate) result: String,
    /// By operand number.
    pub(crate) operands: Vec<String>,
    /// By `IndexId`. Indices of different sums may share a name.
    pub(crate) indices: Vec<String>,
    /// The stated extents, by `IndexId`.
    pub(crate) extents: Vec<Option<usize>>,
    /// Every use of an operand, in predicates too, from left to right.
    pub(crate) accesses: Vec<Access>,
    /// By operand number: whether its values enter the semiring, and not only predicates.
    pub(crate) valued: Vec<bool>,
}

/// The indices that have each name.
type Namesakes<'a> = FxHashMap<&'a Index, Vec<IndexId>>;

impl Checked {
    pub(super) fn new(result: &Use, body: &Node, options: &Options) -> Result<Self> {
        let mut numbering = Numbering::default();
        let (output, term) = numbering.number(result, body)?;
        implicit_sum::check(result, body)?;
        let Numbering { operands, valued, indices, accesses, .. } = numbering;
        let mut namesakes = Namesakes::default();
        for (id, index) in indices.iter().enumerate() {
            namesakes.entry(index).or_default().push(id);
        }
        let mut extents = vec![None; indices.len()];
        for (index, extent) in &options.extents {
            if *extent > limits::EXTENT {
                return Err(Error::Limit { what: "the extent of an index", limit: limits::EXTENT });
            }
            named(&namesakes, index, "an extent")?
                .iter()
                .for_each(|&id| extents[id] = Some(*extent));
        }
        if let Some(format) = &options.format {
            format.levels(output.len())?;
        }
        let order = options.order.as_ref().map(|order| loop_order(order, &namesakes, &indices));
        let shape = Shape {
            output,
            body: term,
            index_count: indices.len(),
            semiring: options.semiring.clone(),
            order: order.transpose()?,
            fused: options.fused,
            format: options.format.clone(),
        };
        Ok(Self {
            shape_hash: FxBuildHasher.hash_one(&shape),
            shape: Arc::new(shape),
            result: result.tensor.to_string(),
            operands: operands.iter().map(|name| name.to_string()).collect(),
            indices: indices.iter().map(|index| index.name().into()).collect(),
            extents,
            accesses,
            valued,
        })
    }

    /// Sets `extents` to each index's extent, given a view for each operand number. If it has
    /// room, success allocates nothing.
    pub(crate) fn resolve_extents(&self, views: &[View], extents: &mut Vec<usize>) -> Result<()> {
        extents.clear();
        extents.extend(self.extents.iter().map(|stated| stated.unwrap_or(UNKNOWN)));
        for access in &self.accesses {
            let view = &views[access.operand];
            if view.order() != access.indices.len() {
                return Err(self.wrong_order(access, view.order()));
            }
            if view.implicit.is_some() {
                continue;
            }
            for level in &view.levels {
                let extent = &mut extents[access.indices[level.mode]];
                if *extent != level.extent && *extent != UNKNOWN {
                    return Err(self.mismatch(views, access, level.mode, [*extent, level.extent]));
                }
                *extent = level.extent;
            }
        }
        match extents.iter().position(|&extent| extent == UNKNOWN) {
            Some(id) => Err(Error::UnknownExtent { index: self.indices[id].clone() }),
            None => Ok(()),
        }
    }

    /// The place among the named operands of each operand number. Each name must be used, once.
    pub(crate) fn bind<T>(&self, named: &[(&str, T)]) -> Result<SmallVec<[usize; 8]>> {
        // They are usually given in order, which then takes linear time.
        let place = |(n, name): (usize, &String)| {
            let mut places = (n..named.len()).chain(0..n.min(named.len()));
            places
                .find(|&place| named[place].0 == name)
                .ok_or_else(|| Error::Unbound { tensor: name.clone() })
        };
        let places: SmallVec<_> =
            self.operands.iter().enumerate().map(place).collect::<Result<_>>()?;
        let extra =
            (places.len() < named.len()).then(|| (0..named.len()).find(|n| !places.contains(n)));
        let Some(name) = extra.flatten().map(|n| named[n].0) else { return Ok(places) };
        let is_known = self.operands.iter().any(|own| own == name);
        let fault = if is_known {
            "is bound twice"
        } else {
            "is bound, but the expression does not use it"
        };
        Err(Error::InvalidArgument(format!("`{name}` {fault}")))
    }

    /// Checks an existing tensor that the result is to be written into.
    #[inline]
    pub(crate) fn check_output(
        &self,
        output: &View,
        layout: &Layout,
        extents: &[usize],
    ) -> Result<()> {
        let indices = &self.shape.output;
        if output.order() != indices.len() {
            let indices = indices.iter().map(|&id| self.indices[id].clone()).collect();
            return Err(Error::WrongOrder {
                tensor: self.result.clone(),
                order: output.order(),
                indices,
            });
        }
        if output.layout != layout {
            let (found, expected) = (output.layout.to_string(), layout.to_string());
            return Err(Error::MixedTypes { tensor: self.result.clone(), found, expected });
        }
        let misfit =
            output.levels.iter().find(|level| level.extent != extents[indices[level.mode]]);
        misfit.map_or(Ok(()), |level| {
            Err(Error::ExtentMismatch {
                index: self.indices[indices[level.mode]].clone(),
                extents: [extents[indices[level.mode]], level.extent],
                places: [
                    "in the operands".into(),
                    format!("in `{}` (axis {})", self.result, level.mode),
                ],
            })
        })
    }

    pub(crate) fn check_types(&self, views: &[View], result: &Layout) -> Result<()> {
        let differs = |&n: &usize| self.valued[n] && views[n].layout != result;
        (0..self.operands.len()).find(differs).map_or(Ok(()), |n| {
            Err(Error::MixedTypes {
                tensor: self.operands[n].clone(),
                found: views[n].layout.to_string(),
                expected: result.to_string(),
            })
        })
    }

    #[cold]
    fn wrong_order(&self, access: &Access, order: usize) -> Error {
        let indices = access.indices.iter().map(|&id| self.indices[id].clone()).collect();
        Error::WrongOrder { tensor: self.operands[access.operand].clone(), order, indices }
    }

    /// The second extent is that of `mode` in `access`. The first is found again, to name it.
    #[cold]
    fn mismatch(&self, views: &[View], access: &Access, mode: usize, extents: [usize; 2]) -> Error {
        let id = access.indices[mode];
        let place =
            |access: &Access, mode| format!("in `{}` (axis {mode})", self.operands[access.operand]);
        let source = |earlier: &Access| {
            let view = Some(&views[earlier.operand]).filter(|view| view.implicit.is_none())?;
            let level = view.levels.iter().find(|level| earlier.indices[level.mode] == id)?;
            Some(place(earlier, level.mode))
        };
        let first = self.extents[id].is_none().then(|| self.accesses.iter().find_map(source));
        let places = [first.flatten().unwrap_or_else(|| "as stated".into()), place(access, mode)];
        Error::ExtentMismatch { index: self.indices[id].clone(), extents, places }
    }
}

fn named<'a>(namesakes: &'a Namesakes, index: &Index, option: &str) -> Result<&'a [IndexId]> {
    namesakes.get(index).map(Vec::as_slice).ok_or_else(|| {
        let name = index.name();
        Error::InvalidArgument(format!(
            "{option} is given for `{name}`, which is not an index of the expression"
        ))
    })
}

fn loop_order(names: &[Index], namesakes: &Namesakes, indices: &[Index]) -> Result<Vec<IndexId>> {
    let refuse = |index: &Index, fault| {
        let name = index.name();
        Error::InvalidArgument(format!("the loop order {fault} `{name}`; list each index once"))
    };
    let (mut order, mut is_listed) = (Vec::new(), vec![false; indices.len()]);
    for index in names {
        for &id in named(namesakes, index, "a place in the loop order")? {
            if std::mem::replace(&mut is_listed[id], true) {
                return Err(refuse(index, "repeats"));
            }
            order.push(id);
        }
    }
    is_listed
        .iter()
        .position(|listed| !listed)
        .map_or(Ok(order), |id| Err(refuse(&indices[id], "lacks")))
}
