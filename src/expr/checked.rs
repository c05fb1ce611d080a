//! A statement that has passed every check that needs no operands.

use super::implicit_sum;
use super::index::Index;
use super::numbering::Numbering;
use super::shape::{Access, IndexId, Shape};
use super::tree::{Node, Use};
use crate::stack::Deep;
use crate::{Error, Format, Result, Semiring, limits};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use std::sync::Arc;

/// A statement's options as they were given, before any check.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Options {
    pub(super) semiring: Option<Semiring>,
    pub(super) extents: Vec<(Index, usize)>,
    pub(super) order: Option<Vec<Index>>,
    pub(super) fused: bool,
    pub(super) format: Option<Format>,
}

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
            body: Deep::new(term),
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
