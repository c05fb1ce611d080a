//! Turns a named tree into an `Expression`: numbers operands and indices, resolves shadowing, drops
//! parentheses, gives each computed subscript an index of its own, and puts each top-level term under its
//! implicit sum.

use super::implicit_sum::top_level_terms;
use super::index::{Index, IndexSum};
use super::shape::{
    Access, Earlier, Expression, Extremum, FEW_COMPARISONS, IndexId, Predicate, Subscript,
};
use super::subscripts::Rule;
use super::tree::{Node, Test, Use};
use super::uses::Role;
use crate::semiring::element::Layout;
use crate::semiring::{Function, Relation, Semiring};
use crate::{Error, Result, limits};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Past any sum of coordinates, so clamping a constant to it changes no comparison.
pub(super) const LARGEST_CONSTANT: i128 = 1 << 110;

/// An earlier statement of a program, whose expression takes the place of its result.
pub(super) struct Definition<'a> {
    pub(super) result: &'a Use,
    pub(super) body: &'a Node,
    pub(super) layout: &'static Layout,
    pub(super) semiring: Option<Semiring>,
    pub(super) is_dense: bool,
    pub(super) is_shared: bool,
}

#[derive(Default)]
pub(super) struct Numbering<'a> {
    pub(super) operands: Vec<Arc<str>>,
    pub(super) roles: Vec<Role>,
    pub(super) indices: Vec<Index>,
    /// The indices that options cannot name, in order: those of operands' subscripts, and of definitions.
    pub(super) hidden: Vec<IndexId>,
    pub(super) accesses: Vec<Access>,
    pub(super) rules: Vec<Rule>,
    /// Whether a scalar operand may decide where a function of several arguments is absent.
    pub(super) has_parameters: bool,
    definitions: &'a [Definition<'a>],
    /// What each definition has become at some indices, so that its uses are equal.
    inlined: FxHashMap<(&'a str, Vec<IndexId>), Expression>,
    operand_numbers: FxHashMap<&'a str, usize>,
    place: Place,
    names: Names<'a>,
    /// Each index as it is met.
    met: Vec<IndexId>,
}

/// Where in the statement the numbering is.
#[derive(Clone, Copy, Default)]
struct Place {
    role: Option<Role>,
    is_one_of_several_arguments: bool,
    is_in_definition: bool,
}

#[derive(Default)]
struct Names<'a> {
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
    pub(super) fn new(definitions: &'a [Definition<'a>]) -> Self {
        Self { definitions, ..Self::default() }
    }

    /// The result's indices, and the right-hand side. If it `adds`, that starts with the result's own tensor.
    pub(super) fn number(
        &mut self,
        result: &'a Use,
        body: &'a Node,
        adds: bool,
    ) -> Result<(Vec<IndexId>, Expression)> {
        limits::check_order(result.indices.len())?;
        // What is added to has entries off the diagonal too.
        let is_computed = |n: usize| {
            let index = &result.indices[n];
            index.subscript().is_some() || (adds && result.indices[..n].contains(index))
        };
        let modes = result.indices.iter().enumerate();
        let output = modes
            .map(|(n, index)| if is_computed(n) { self.fresh(index) } else { self.index(index) });
        let output = output.collect::<Result<Vec<_>>>()?;
        self.names.unbound.clear();

        let mut places = Vec::new();
        for n in (0..output.len()).filter(|&n| is_computed(n)) {
            let subscript = self.subscript(output[n], &result.indices[n], true)?;
            places.push(Expression::Test(Predicate::At(Box::new(subscript))));
        }
        let placed = self.names.unbound.drain(..).map(|own| own.1).collect();
        let mut body = self.right_side(body)?;
        if !places.is_empty() {
            places.push(body);
            body = summed(placed, Expression::Product(places));
        }
        if adds {
            body = Expression::Union(vec![
                Expression::Access(self.access(&result.tensor, output.clone())),
                body,
            ]);
        }
        Ok((output, body))
    }

    fn right_side(&mut self, body: &'a Node) -> Result<Expression> {
        let terms = top_level_terms(body).into_iter().map(|term| {
            let term = self.term(term)?;
            let Names { scopes, unbound } = &mut self.names;
            let implicit = unbound.drain(..).map(|(index, id)| {
                scopes.remove(index);
                id
            });
            Ok(summed(implicit.collect(), term))
        });
        Ok(union(terms.collect::<Result<_>>()?))
    }

    fn fresh(&mut self, name: &Index) -> Result<IndexId> {
        if self.indices.len() == limits::INDICES {
            return Err(Error::Limit { what: "the number of indices", limit: limits::INDICES });
        }
        self.hidden.extend(self.place.is_in_definition.then_some(self.indices.len()));
        self.indices.push(name.clone());
        Ok(self.indices.len() - 1)
    }

    fn index(&mut self, index: &'a Index) -> Result<IndexId> {
        if index.subscript().is_some() {
            return Err(Error::InvalidArgument(format!(
                "`{index}` is a subscript, where an index is needed"
            )));
        }
        let known = self.names.scopes.get(index).and_then(|bindings| *bindings.last()?);
        let id = known.map_or_else(|| self.fresh(index), Ok)?;
        let bindings = self.names.scopes.entry(index).or_default();
        if bindings.pop().is_none() {
            self.names.unbound.push((index, id));
        }
        bindings.push(Some(id));
        self.met.push(id);
        Ok(id)
    }

    /// Numbers a part that is in another place.
    fn within<T>(
        &mut self,
        change: impl FnOnce(&mut Place),
        number: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.place;
        change(&mut self.place);
        let numbered = number(self);
        self.place = outer;
        numbered
    }

    fn in_role<T>(&mut self, role: Role, number: impl FnOnce(&mut Self) -> T) -> T {
        // A cast in a subscript need not be of integers, but one in a predicate is still only tested.
        let nested = |outer| {
            if outer == Some(Role::Predicate) && role == Role::Cast { outer } else { Some(role) }
        };
        self.within(|place| place.role = nested(place.role), number)
    }

    /// What `id` must equal.
    fn subscript(
        &mut self,
        id: IndexId,
        index: &'a Index,
        is_of_result: bool,
    ) -> Result<Subscript> {
        let first = self.met.len();
        let value = match index.subscript() {
            Some(written) => self.in_role(Role::Subscript, |own| own.term(written.0.get()?))?,
            None => Expression::Coordinate(self.index(index)?),
        };
        self.rules.push(Rule::new(id, &value, self.met[first..].to_vec(), is_of_result));
        Ok(Subscript { index: id, value })
    }

    fn access(&mut self, tensor: &'a Arc<str>, indices: Vec<IndexId>) -> Access {
        let role = self.place.role.unwrap_or(Role::Value);
        let operand = *self.operand_numbers.entry(tensor).or_insert_with(|| {
            self.operands.push(tensor.clone());
            self.roles.push(role);
            self.operands.len() - 1
        });
        self.roles[operand] = self.roles[operand].max(role);
        self.has_parameters |= indices.is_empty() && self.place.is_one_of_several_arguments;
        let access = Access { operand, indices };
        self.accesses.push(access.clone());
        access
    }

    fn read(&mut self, used: &'a Use) -> Result<Expression> {
        limits::check_order(used.indices.len())?;
        let (mut indices, mut subscripts) = (Vec::new(), Vec::new());
        for index in &used.indices {
            if index.subscript().is_none() {
                indices.push(self.index(index)?);
                continue;
            }
            let id = self.fresh(index)?;
            self.hidden.push(id);
            indices.push(id);
            subscripts.push(self.subscript(id, index, false)?);
        }
        if let Some(definition) =
            self.definitions.iter().find(|own| own.result.tensor == used.tensor)
        {
            return self.inline(definition, indices);
        }
        let access = self.access(&used.tensor, indices);
        Ok(if subscripts.is_empty() {
            Expression::Access(access)
        } else {
            Expression::Lookup(access, subscripts)
        })
    }

    fn inline(&mut self, definition: &'a Definition, indices: Vec<IndexId>) -> Result<Expression> {
        let Definition { result, body, layout, is_dense, is_shared, .. } = *definition;
        let key = (&*result.tensor, indices);
        if let Some(known) = self.inlined.get(&key) {
            return Ok(known.clone());
        }
        let scopes =
            result.indices.iter().zip(&key.1).map(|(index, &id)| (index, vec![Some(id)])).collect();
        let outer = std::mem::replace(&mut self.names, Names { scopes, unbound: Vec::new() });
        let body = self.within(
            |place| *place = Place { is_in_definition: true, ..Place::default() },
            |own| own.right_side(body),
        )?;
        self.names = outer;
        let (name, semiring) = (result.tensor.clone(), definition.semiring.clone());
        let earlier = Expression::Earlier(Box::new(Earlier {
            name,
            layout,
            semiring,
            is_dense,
            is_shared,
            body,
        }));
        Ok(self.inlined.entry(key).or_insert(earlier).clone())
    }

    fn term(&mut self, node: &'a Node) -> Result<Expression> {
        let mut boxed = |node| self.term(node).map(Box::new);
        Ok(match node {
            Node::Negate(body) => Expression::Negate(boxed(body)?),
            Node::Divide(dividend, divisor) => {
                Expression::Divide(boxed(dividend)?, boxed(divisor)?)
            }
            Node::Use(used) => self.read(used)?,
            Node::Literal(literal) => Expression::Literal(literal.clone()),
            Node::Coordinate(index) => Expression::Coordinate(self.index(index)?),
            Node::Product(factors) => product(self.each(factors, Self::term)?),
            Node::Union(addends) => union(self.each(addends, Self::term)?),
            Node::Call(function @ (Function::Real | Function::Imag), arguments) => {
                Expression::Call(
                    function.clone(),
                    self.in_role(Role::Cast, |own| own.arguments(arguments))?,
                )
            }
            Node::Call(function, arguments) => {
                Expression::Call(function.clone(), self.arguments(arguments)?)
            }
            Node::Cast(layout, body) => {
                Expression::Cast(layout, Box::new(self.in_role(Role::Cast, |own| own.term(body))?))
            }
            Node::Sum(indices, body) => {
                let (indices, body, filter) = self.reduction("sum", indices, body)?;
                let filtered = |filter| product(vec![body.clone(), Expression::Test(filter)]);
                summed(indices, filter.map(filtered).unwrap_or(body))
            }
            &Node::Extremum(extreme, ref indices, ref body) => {
                let (indices, body, filter) = self.reduction(extreme.name(), indices, body)?;
                Expression::Extremum(Box::new(Extremum { extreme, indices, body, filter }))
            }
            Node::Top(index, parts) => self.top(index, &parts[0], &parts[1])?,
            Node::Where(..) => {
                let message = format!(
                    "`{node}` must be the whole body of a reduction, such as `max` or `sum`"
                );
                return Err(Error::InvalidArgument(message));
            }
            Node::Test(test) => Expression::Test(self.test(test)?),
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

    fn arguments(&mut self, arguments: &'a [Node]) -> Result<Vec<Expression>> {
        self.within(
            |place| place.is_one_of_several_arguments |= arguments.len() > 1,
            |own| own.each(arguments, Self::term),
        )
    }

    /// The indices, body and filter of a reduction of this name.
    fn reduction(
        &mut self,
        name: &str,
        indices: &'a [Index],
        written: &'a Node,
    ) -> Result<(Vec<IndexId>, Expression, Option<Predicate>)> {
        indices.iter().for_each(|index| self.names.scopes.entry(index).or_default().push(None));
        let (body, filter) = match written {
            Node::Where(body, test) => (self.term(body)?, Some(self.test(test)?)),
            body => (self.term(body)?, None),
        };
        let unbind = |(n, index): (usize, &'a Index)| {
            self.names.scopes.get_mut(index).and_then(Vec::pop).flatten().ok_or_else(|| {
                let is_repeated = indices[..n].contains(index);
                let body = if is_repeated { format!("{name}({index}, {written})") } else { written.to_string() };
                let help = matches!(name, "max" | "min").then(|| format!("as the first of two values, write a scalar as `{index}()` and a coordinate as `#{index}`"));
                Error::MissingIndex { index: index.name().into(), body, help }
            })
        };
        Ok((indices.iter().enumerate().map(unbind).collect::<Result<_>>()?, body, filter))
    }

    fn top(&mut self, index: &'a Index, count: &'a Node, body: &'a Node) -> Result<Expression> {
        if !matches!(count, Node::Literal(_))
            && !matches!(count, Node::Use(used) if used.indices.is_empty())
        {
            return Err(Error::InvalidArgument(format!(
                "`topk` keeps a constant or a scalar number of entries, not `{count}`"
            )));
        }
        let (id, count) = (self.index(index)?, self.in_role(Role::Cast, |own| own.term(count))?);
        let (first, numbered) = (self.met.len(), self.term(body)?);
        if !self.met[first..].contains(&id) {
            return Err(Error::MissingIndex {
                index: index.name().into(),
                body: body.to_string(),
                help: None,
            });
        }
        Ok(Expression::Top(id, Box::new([count, numbered])))
    }

    fn test(&mut self, test: &'a Test) -> Result<Predicate> {
        self.in_role(Role::Predicate, |own| own.predicate(test))
    }

    fn predicate(&mut self, test: &'a Test) -> Result<Predicate> {
        Ok(match test {
            Test::Indices(sides, relation) => self.comparison(sides, *relation)?,
            Test::Value(used, relation, constant) => match self.read(used)? {
                Expression::Access(access) => Predicate::Value(access, *relation, constant.clone()),
                other => {
                    Predicate::Values(vec![other, Expression::Literal(constant.clone())], *relation)
                }
            },
            Test::Values(sides, relation) => {
                Predicate::Values(self.arguments(&sides[..])?, *relation)
            }
            Test::Stored(used) => match self.read(used)? {
                Expression::Access(access) => Predicate::Stored(access),
                other => Predicate::Present(Box::new(other)),
            },
            Test::Not(test) => Predicate::Not(Box::new(self.predicate(test)?)),
            Test::All(tests) => Predicate::All(self.each(tests, Self::predicate)?),
            Test::Any(tests) => Predicate::Any(self.each(tests, Self::predicate)?),
            Test::Group(test) => self.predicate(test)?,
        })
    }

    fn comparison(&mut self, sides: &'a [IndexSum; 2], relation: Relation) -> Result<Predicate> {
        let mut coefficients = BTreeMap::new();
        for (side, sign) in sides.iter().zip([1, -1]) {
            for (index, coefficient) in &side.terms {
                let total: &mut i64 = coefficients.entry(self.index(index)?).or_default();
                *total = total.saturating_add(coefficient.saturating_mul(sign));
                if total.unsigned_abs() > limits::COEFFICIENT as u64 {
                    return Err(Error::Limit {
                        what: "the coefficient of an index",
                        limit: limits::COEFFICIENT,
                    });
                }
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
