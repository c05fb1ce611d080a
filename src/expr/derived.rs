//! Statements that are made of another's parts: a rank's share of one, or a reduction taken out of it.

use super::checked::Checked;
use super::natural_type::Natural;
use super::shape::{Access, Expression, IndexId, Predicate, Shape, Subscript};
use super::subscripts::Rule;
use super::uses::Role;
use crate::semiring::Function;
use crate::stack::Deep;
use crate::tensor::view::View;
use crate::{Format, Semiring};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::hash::BuildHasher;
use std::sync::Arc;

/// Something that an expression holds.
pub(crate) enum Part<'a> {
    Expression(&'a mut Expression),
    Access(&'a mut Access),
    /// An index whose coordinate is a value.
    Coordinate(&'a mut IndexId),
    /// The coefficients and the constant of a comparison of indices.
    Comparison(&'a mut Vec<(IndexId, i64)>, &'a mut i128),
    /// The indices of a reduction, and whether it gives a place among them.
    Reduced(&'a mut Vec<IndexId>, bool),
    /// The index of a `topk`.
    Ranked(&'a mut IndexId),
    /// A subscript, and whether it is of the result.
    Subscript(&'a mut Subscript, bool),
}

impl Expression {
    /// Visits what it holds directly, or through predicates alone.
    pub(crate) fn for_each_part(&mut self, visit: &mut dyn FnMut(Part)) {
        match self {
            Self::Literal(_) => {}
            Self::Access(access) => visit(Part::Access(access)),
            Self::Lookup(access, subscripts) => {
                subscripts.iter_mut().for_each(|own| visit(Part::Subscript(own, false)));
                visit(Part::Access(access));
            }
            Self::Coordinate(index) => visit(Part::Coordinate(index)),
            Self::Product(parts) | Self::Union(parts) | Self::Call(_, parts) => {
                parts.iter_mut().for_each(|part| visit(Part::Expression(part)));
            }
            Self::Negate(body) | Self::Cast(_, body) => visit(Part::Expression(body)),
            Self::Divide(dividend, divisor) => {
                visit(Part::Expression(dividend));
                visit(Part::Expression(divisor));
            }
            Self::Sum(indices, body) => {
                visit(Part::Expression(body));
                visit(Part::Reduced(indices, false));
            }
            Self::Extremum(own) => {
                visit(Part::Expression(&mut own.body));
                own.filter.iter_mut().for_each(|filter| filter.for_each_part(visit));
                visit(Part::Reduced(&mut own.indices, own.extreme.is_place));
            }
            Self::Top(index, parts) => {
                parts.iter_mut().for_each(|part| visit(Part::Expression(part)));
                visit(Part::Ranked(index));
            }
            Self::Earlier(earlier) => visit(Part::Expression(&mut earlier.body)),
            Self::Test(predicate) => predicate.for_each_part(visit),
        }
    }

    /// Visits what it holds at any depth, each part after those inside it.
    pub(crate) fn walk(&mut self, visit: &mut dyn FnMut(Part)) {
        self.for_each_part(&mut |mut part| {
            match &mut part {
                Part::Expression(inner) => inner.walk(visit),
                Part::Subscript(subscript, _) => subscript.value.walk(visit),
                _ => {}
            }
            visit(part);
        });
    }
}

impl Predicate {
    pub(crate) fn for_each_part(&mut self, visit: &mut dyn FnMut(Part)) {
        match self {
            Self::Indices { coefficients, constant, .. } => {
                visit(Part::Comparison(coefficients, constant));
            }
            Self::Value(access, ..) | Self::Stored(access) => visit(Part::Access(access)),
            Self::Values(sides, _) => {
                sides.iter_mut().for_each(|side| visit(Part::Expression(side)));
            }
            Self::Present(body) => visit(Part::Expression(body)),
            Self::At(subscript) => visit(Part::Subscript(subscript, true)),
            Self::Not(inner) => inner.for_each_part(visit),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter_mut().for_each(|part| part.for_each_part(visit));
            }
        }
    }
}

impl Part<'_> {
    /// Visits the indices that it names itself.
    pub(crate) fn for_each_index(&mut self, mut visit: impl FnMut(&mut IndexId)) {
        match self {
            Self::Expression(_) => {}
            Self::Access(access) => access.indices.iter_mut().for_each(visit),
            Self::Reduced(indices, _) => indices.iter_mut().for_each(visit),
            Self::Coordinate(index) | Self::Ranked(index) => visit(index),
            Self::Comparison(terms, _) => terms.iter_mut().for_each(|term| visit(&mut term.0)),
            Self::Subscript(subscript, _) => visit(&mut subscript.index),
        }
    }
}

/// Whether a function's arguments have the type and semiring of what is around it.
pub(crate) fn keeps_type(function: &Function, arguments: &[Expression], views: &[View]) -> bool {
    let is_real = |natural: Natural| natural.layout().is_none_or(|layout| !layout.is_complex());
    !matches!(function, Function::Custom(_))
        && (!function.is_real() || Natural::of(arguments, views).is_ok_and(is_real))
}

/// A new statement, in the indices and operands of an old one. Numbers past the old ones are new.
pub(crate) struct Recipe<'a> {
    pub(crate) result: &'a str,
    pub(crate) output: &'a [IndexId],
    pub(crate) body: Expression,
    pub(crate) semiring: Option<Semiring>,
    pub(crate) format: Format,
    /// By operand number.
    pub(crate) operands: &'a [(String, Role)],
    /// By index: its extent, and the coordinate that its 0 stands for.
    pub(crate) indices: &'a [(usize, usize)],
}

/// Numbers things by first appearance.
#[derive(Default)]
struct Renumbering {
    old: Vec<usize>,
    new: FxHashMap<usize, usize>,
}

impl Renumbering {
    fn renumber(&mut self, number: &mut usize) {
        *number = *self.new.entry(*number).or_insert_with(|| {
            self.old.push(*number);
            self.old.len() - 1
        });
    }
}

impl Checked {
    /// The name and role of each operand.
    pub(crate) fn named_roles(&self) -> Vec<(String, Role)> {
        self.operands.iter().cloned().zip(self.roles.iter().copied()).collect()
    }

    /// The statement, which states every extent, and the recipe's number for each of its operands.
    pub(crate) fn derive(&self, recipe: Recipe) -> (Self, Vec<usize>) {
        let Recipe { result, output, mut body, semiring, format, .. } = recipe;
        let (mut indices, mut operands) = (Renumbering::default(), Renumbering::default());
        let (mut output, mut accesses, mut rules) = (output.to_vec(), Vec::new(), Vec::new());
        let mut shifted = Vec::new();
        output.iter_mut().for_each(|index| indices.renumber(index));
        body.walk(&mut |mut part| {
            if let Part::Comparison(terms, constant) = &mut part {
                let shift =
                    |term: &(IndexId, i64)| recipe.indices[term.0].1 as i128 * i128::from(term.1);
                **constant += terms.iter().map(shift).sum::<i128>();
            }
            part.for_each_index(|index| indices.renumber(index));
            match part {
                Part::Access(access) => {
                    operands.renumber(&mut access.operand);
                    accesses.push(access.clone());
                }
                Part::Comparison(terms, _) => terms.sort_unstable(),
                Part::Reduced(reduced, _) => reduced.sort_unstable(),
                Part::Coordinate(index) => shifted.push(*index),
                Part::Subscript(Subscript { index, value }, is_of_result) => {
                    let mut mentions = Vec::new();
                    value.walk(&mut |mut own| own.for_each_index(|index| mentions.push(*index)));
                    rules.push(Rule::new(*index, value, mentions, is_of_result));
                    shifted.push(*index);
                }
                Part::Expression(_) | Part::Ranked(_) => {}
            }
        });

        // Ranks whose coordinates are never values can then share their plans and code.
        let mut origins = vec![0; indices.old.len()];
        shifted.into_iter().for_each(|index| origins[index] = recipe.indices[indices.old[index]].1);
        let order = self.shape.order.as_ref().map(|order| {
            let added = (0..indices.old.len()).filter(|&n| indices.old[n] >= self.indices.len());
            added.chain(order.iter().filter_map(|old| indices.new.get(old).copied())).collect()
        });
        let shape = Shape {
            output,
            body: Deep::new(body),
            index_count: indices.old.len(),
            semiring,
            order,
            format: Some(format),
            is_dense: None,
            origins,
            ..Shape::clone(&self.shape)
        };
        let name = |&old: &IndexId| self.indices.get(old).map_or("present", |own| own).to_owned();
        let derived = Self {
            shape_hash: FxBuildHasher.hash_one(&shape),
            shape: Arc::new(shape),
            result: result.into(),
            operands: operands.old.iter().map(|&old| recipe.operands[old].0.clone()).collect(),
            indices: indices.old.iter().map(name).collect(),
            extents: indices.old.iter().map(|&old| Some(recipe.indices[old].0)).collect(),
            accesses,
            roles: operands.old.iter().map(|&old| recipe.operands[old].1).collect(),
            rules,
            has_parameters: self.has_parameters,
            written: self.written.clone(),
        };
        (derived, operands.old)
    }
}
