//! Turns a named tree into an `Expression`: numbers operands and indices, resolves shadowing, drops
//! parentheses, and puts each top-level term under its implicit sum.

use super::implicit_sum::top_level_terms;
use super::index::{Index, IndexSum};
use super::shape::{Access, Expression, FEW_COMPARISONS, IndexId, Predicate};
use super::tree::{Node, Test, Use};
use crate::semiring::Relation;
use crate::{Error, Result, limits};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Past any sum of coordinates, so clamping a constant to it changes no comparison.
const LARGEST_CONSTANT: i128 = 1 << 110;

#[derive(Default)]
pub(super) struct Numbering<'a> {
    pub(super) operands: Vec<Arc<str>>,
    pub(super) valued: Vec<bool>,
    pub(super) indices: Vec<Index>,
    pub(super) accesses: Vec<Access>,
    operand_numbers: FxHashMap<&'a str, usize>,
    /// The bindings of each name, innermost last. One gets its number when it is first used.
    scopes: FxHashMap<&'a Index, Vec<Option<IndexId>>>,
    /// The indices that nothing binds, in the result or in the current top-level term.
    unbound: Vec<(&'a Index, IndexId)>,
}

fn summed(mut indices: Vec<IndexId>, body: Expression) -> Expression {
    let body = match body {
        _ if indices.is_empty() => return body,
        Expression::Sum(inner, body) => {
            indices.extend(inner);
            body
        }
        body => Box::new(body),
    };
    indices.sort_unstable();
    Expression::Sum(indices, body)
}

/// Addends are added from the left, so only the first can lose its parentheses.
fn union(addends: Vec<Expression>) -> Expression {
    let flattened = addends.into_iter().enumerate().flat_map(|(n, addend)| match addend {
        Expression::Union(inner) if n == 0 => inner,
        other => vec![other],
    });
    <[Expression; 1]>::try_from(flattened.collect::<Vec<_>>())
        .map_or_else(Expression::Union, |[only]| only)
}

/// `[p] * [q]` is `[p && q]`, which lets many comparisons share a table.
fn product(factors: Vec<Expression>) -> Expression {
    let comparisons = |factor: &Expression| match factor {
        Expression::Test(predicate) => predicate.comparisons(),
        _ => 0,
    };
    if factors.iter().map(comparisons).sum::<usize>() <= FEW_COMPARISONS {
        return Expression::Product(factors);
    }
    let (mut others, mut tests) = (Vec::new(), Vec::new());
    for factor in factors {
        match factor {
            Expression::Test(Predicate::All(parts)) => tests.extend(parts),
            Expression::Test(predicate) => tests.push(predicate),
            other => others.push(other),
        }
    }
    others.push(Expression::Test(Predicate::All(tests)));
    Expression::Product(others)
}

impl<'a> Numbering<'a> {
    /// The result's indices, and the right-hand side.
    pub(super) fn number(
        &mut self,
        result: &'a Use,
        body: &'a Node,
    ) -> Result<(Vec<IndexId>, Expression)> {
        let output = self.modes(result)?;
        self.unbound.clear();
        let terms = top_level_terms(body).into_iter().map(|term| {
            let term = self.term(term)?;
            let implicit = self.unbound.drain(..).map(|(index, id)| {
                self.scopes.remove(index);
                id
            });
            Ok(summed(implicit.collect(), term))
        });
        Ok((output, union(terms.collect::<Result<_>>()?)))
    }

    fn index(&mut self, index: &'a Index) -> Result<IndexId> {
        let (bindings, id) = (self.scopes.entry(index).or_default(), self.indices.len());
        match bindings.last_mut() {
            Some(Some(known)) => return Ok(*known),
            _ if id == limits::INDICES => {
                return Err(Error::Limit { what: "the number of indices", limit: limits::INDICES });
            }
            Some(unused) => *unused = Some(id),
            None => {
                bindings.push(Some(id));
                self.unbound.push((index, id));
            }
        }
        self.indices.push(index.clone());
        Ok(id)
    }

    fn modes(&mut self, used: &'a Use) -> Result<Vec<IndexId>> {
        limits::check_order(used.indices.len())?;
        used.indices.iter().map(|index| self.index(index)).collect()
    }

    fn access(&mut self, used: &'a Use, is_valued: bool) -> Result<Access> {
        let operand = *self.operand_numbers.entry(&used.tensor).or_insert_with(|| {
            self.operands.push(used.tensor.clone());
            self.valued.push(false);
            self.operands.len() - 1
        });
        self.valued[operand] |= is_valued;
        let access = Access { operand, indices: self.modes(used)? };
        self.accesses.push(access.clone());
        Ok(access)
    }

    fn term(&mut self, node: &'a Node) -> Result<Expression> {
        let mut boxed = |node| self.term(node).map(Box::new);
        Ok(match node {
            Node::Negate(body) => Expression::Negate(boxed(body)?),
            Node::Divide(dividend, divisor) => {
                Expression::Divide(boxed(dividend)?, boxed(divisor)?)
            }
            Node::Apply(function, argument) => {
                Expression::Apply(function.clone(), boxed(argument)?)
            }
            Node::Use(used) => Expression::Access(self.access(used, true)?),
            Node::Literal(literal) => Expression::Literal(literal.clone()),
            Node::Product(factors) => product(self.each(factors, Self::term)?),
            Node::Union(addends) => union(self.each(addends, Self::term)?),
            Node::Sum(indices, body) => self.sum(indices, body)?,
            Node::Test(test) => Expression::Test(self.predicate(test)?),
            Node::Group(body) => self.term(body)?,
        })
    }

    fn each<T: 'a, U>(
        &mut self,
        items: impl IntoIterator<Item = &'a T>,
        convert: fn(&mut Self, &'a T) -> Result<U>,
    ) -> Result<Vec<U>> {
        items.into_iter().map(|item| convert(self, item)).collect()
    }

    fn sum(&mut self, indices: &'a [Index], body: &'a Node) -> Result<Expression> {
        indices.iter().for_each(|index| self.scopes.entry(index).or_default().push(None));
        let term = self.term(body)?;
        let unbind = |(n, index): (usize, &'a Index)| {
            self.scopes.get_mut(index).and_then(Vec::pop).flatten().ok_or_else(|| {
                let is_repeated = indices[..n].contains(index);
                let body =
                    if is_repeated { format!("sum({index}, {body})") } else { body.to_string() };
                Error::MissingIndex { index: index.name().into(), body }
            })
        };
        Ok(summed(indices.iter().enumerate().map(unbind).collect::<Result<_>>()?, term))
    }

    fn predicate(&mut self, test: &'a Test) -> Result<Predicate> {
        Ok(match test {
            Test::Indices(sides, relation) => self.comparison(sides, *relation)?,
            Test::Value(used, relation, constant) => {
                Predicate::Value(self.access(used, false)?, *relation, constant.clone())
            }
            Test::Stored(used) => Predicate::Stored(self.access(used, false)?),
            Test::Not(test) => Predicate::Not(Box::new(self.predicate(test)?)),
            Test::All(tests) => Predicate::All(self.each(tests, Self::predicate)?),
            Test::Any(tests) => Predicate::Any(self.each(tests, Self::predicate)?),
            Test::Group(test) => self.predicate(test)?,
        })
    }

    fn comparison(&mut self, sides: &'a [IndexSum; 2], relation: Relation) -> Result<Predicate> {
        let mut coefficients = BTreeMap::new();
        for (side, side_sign) in sides.iter().zip([1, -1]) {
            for (index, sign) in &side.terms {
                *coefficients.entry(self.index(index)?).or_insert(0) += side_sign * sign;
            }
        }
        let constant = sides[0].constant.saturating_sub(sides[1].constant);
        Ok(Predicate::Indices {
            coefficients: coefficients.into_iter().collect(),
            constant: constant.clamp(-LARGEST_CONSTANT, LARGEST_CONSTANT),
            relation,
        })
    }
}
