//! A statement that has passed every check that needs no operands.

use super::builder::Expr;
use super::implicit_sum;
use super::index::Index;
use super::numbering::{Definition, Numbering};
use super::shape::{Access, IndexId, Shape};
use super::subscripts::Rule;
use super::tree::Use;
use super::uses::Role;
use crate::stack::Deep;
use crate::tensor::format::LevelKind;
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
    pub(super) path: Option<Vec<Vec<usize>>>,
    pub(super) effort: Option<u32>,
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
    /// By operand number.
    pub(crate) roles: Vec<Role>,
    /// Those of the computed subscripts, with each after any inside it.
    pub(crate) rules: Vec<Rule>,
    /// Whether the value of a scalar may change the plan.
    pub(crate) has_parameters: bool,
    pub(super) written: Arc<Expr>,
}

/// What a statement says, apart from its options.
#[derive(Clone)]
pub(super) struct Assignment {
    pub(super) result: Use,
    /// Whether it is `+=`.
    pub(super) adds: bool,
    pub(super) body: Arc<Expr>,
}

/// The indices that have each name.
type Namesakes<'a> = FxHashMap<&'a str, Vec<IndexId>>;

impl Checked {
    /// `is_dense` is that of the [`Shape`].
    pub(super) fn new(
        Assignment { result, adds, body: written }: &Assignment,
        options: &Options,
        (definitions, is_dense): (&[Definition], Option<bool>),
    ) -> Result<Self> {
        let (mut numbering, body) = (Numbering::new(definitions), written.0.get()?);
        let (output, term) = numbering.number(result, body, *adds)?;
        implicit_sum::check(result, body)?;
        let Numbering { operands, roles, indices, hidden, accesses, rules, has_parameters, .. } =
            numbering;

        let mut namesakes = Namesakes::default();
        for (id, index) in
            indices.iter().enumerate().filter(|(id, _)| hidden.binary_search(id).is_err())
        {
            namesakes.entry(index.name()).or_default().push(id);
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
        if options.path.is_some() && (options.fused || options.order.is_some()) {
            return Err(Error::InvalidArgument(
                "a statement with a path cannot also be fused or have a loop order".into(),
            ));
        }
        let order =
            options.order.as_ref().map(|order| loop_order(order, &namesakes, &indices, &rules));
        let shape = Shape {
            output,
            body: Deep::new(term),
            index_count: indices.len(),
            semiring: options.semiring.clone(),
            order: order.transpose()?,
            fused: options.fused,
            path: options.path.as_deref().map(super::path::pairs).transpose()?,
            effort: options.effort.unwrap_or(1),
            format: options.format.clone(),
            is_dense,
            origins: Vec::new(),
        };
        Ok(Self {
            shape_hash: FxBuildHasher.hash_one(&shape),
            shape: Arc::new(shape),
            result: result.tensor.to_string(),
            operands: operands.iter().map(|name| name.to_string()).collect(),
            indices: indices.iter().map(|index| index.name().into()).collect(),
            extents,
            accesses,
            roles,
            rules,
            has_parameters,
            written: written.clone(),
        })
    }

    /// Whether a call must look at its operands' values, and not only at their layouts, to be known to fit its plan.
    #[inline]
    pub(crate) fn depends_on_values(&self) -> bool {
        self.has_parameters || !self.rules.is_empty()
    }

    /// Whether the result is dense, given which operands are. By default that is a vector, a matrix with an index
    /// that only dense operands have, and anything made from dense operands alone.
    pub(crate) fn has_dense_result(&self, is_dense: &dyn Fn(usize) -> bool) -> Result<bool> {
        let (Shape { output, format, .. }, accesses) = (&*self.shape, &self.accesses);
        if let Some(format) = format {
            return Ok(format
                .levels(output.len())?
                .iter()
                .all(|level| level.1 == LevelKind::Dense));
        }
        let only_in_dense = |index: &IndexId| {
            let mentions = |own: &IndexId| {
                own == index
                    || self
                        .rules
                        .iter()
                        .any(|rule| rule.index == *own && rule.mentions.contains(index))
            };
            let mut users =
                accesses.iter().filter(|access| access.indices.iter().any(mentions)).peekable();
            users.peek().is_some() && users.all(|access| is_dense(access.operand))
        };
        Ok(self.shape.is_dense.unwrap_or_else(|| {
            output.len() < 2
                || (0..self.operands.len()).all(is_dense)
                || (output.len() == 2 && output.iter().any(only_in_dense))
        }))
    }
}

fn named<'a>(namesakes: &'a Namesakes, index: &Index, option: &str) -> Result<&'a [IndexId]> {
    namesakes.get(index.name()).map(Vec::as_slice).ok_or_else(|| {
        let name = index.name();
        Error::InvalidArgument(format!(
            "{option} is given for `{name}`, which is not an index of the expression"
        ))
    })
}

/// A computed subscript comes straight after the last index that it mentions.
fn loop_order(
    names: &[Index],
    namesakes: &Namesakes,
    indices: &[Index],
    rules: &[Rule],
) -> Result<Vec<IndexId>> {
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
    for rule in rules.iter().filter(|rule| !std::mem::replace(&mut is_listed[rule.index], true)) {
        order.insert(
            order.iter().rposition(|own| rule.mentions.contains(own)).map_or(0, |n| n + 1),
            rule.index,
        );
    }
    is_listed
        .iter()
        .position(|listed| !listed)
        .map_or(Ok(order), |id| Err(refuse(&indices[id], "lacks")))
}
