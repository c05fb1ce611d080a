//! Gives each part of a statement its type and semiring, so that an unsupported operation is an error whatever
//! the data.
//!
//! A statement is in its result's type. A cast, a subscript, a comparison and an `argmax` each open a scope in
//! the [natural type](super::natural_type) of what they hold.

mod predicates;

use super::checked::Checked;
use super::linear::Linear;
use super::natural_type::Natural;
use super::shape::{self, Access, Earlier, Expression, Extremum, IndexId};
use super::typed::{Argument, Form, Inner, Load, Map, Read, Subscript, Typed};
use crate::semiring::algebra::Algebra;
use crate::semiring::element::{Laid, Layout};
use crate::semiring::formula::{Formula, Number};
use crate::semiring::{Function, Semiring};
use crate::tensor::view::View;
use crate::{Error, Result};
use std::sync::Arc;

/// A statement at the types of one call.
pub(crate) struct Resolved<'a> {
    pub(crate) root: Inner<'a>,
    /// Whether each function with a fixed argument is sparse: all that a scalar's value can change in a plan.
    pub(crate) sparsities: Vec<bool>,
}

#[derive(Clone)]
struct Scope {
    semiring: Semiring,
    algebra: Arc<Algebra>,
    /// Whether its type was promoted from what it holds, so that no conversion needs checking.
    is_promoted: bool,
}

impl Scope {
    fn of_statement(
        semiring: Option<&Semiring>,
        layout: &'static Layout,
        body: &Expression,
    ) -> Result<Self> {
        let semiring = semiring.cloned().unwrap_or_else(|| Semiring::default_for(layout));
        let algebra = if body.own_type().is_some() {
            semiring.nearest_algebra(layout)
        } else {
            semiring.algebra(layout)
        };
        Ok(Self { algebra: algebra?, semiring, is_promoted: false })
    }

    fn ordinary(layout: &'static Layout) -> Result<Self> {
        let semiring = Semiring::default_for(layout);
        Ok(Self { algebra: semiring.nearest_algebra(layout)?, semiring, is_promoted: true })
    }

    fn layout(&self) -> &'static Layout {
        self.algebra.layout
    }

    /// The same semiring at another type, if it is defined there.
    fn at(&self, layout: &'static Layout) -> Result<Self> {
        let algebra = if layout == self.layout() {
            self.algebra.clone()
        } else {
            self.semiring.nearest_algebra(layout)?
        };
        Ok(Self { semiring: self.semiring.clone(), algebra, is_promoted: true })
    }

    /// From another type, if that needs no cast.
    fn conversion(&self, from: &Layout) -> Option<Formula> {
        from.conversion(self.layout())
            .filter(|_| self.is_promoted || from.converts_safely_to(self.layout()))
    }

    /// A formula that gives `found`, and then converts it.
    fn converted(&self, name: &str, formula: Formula, found: &'static Layout) -> Result<Formula> {
        let conversion = self.conversion(found).ok_or_else(|| {
            Error::Unsupported(format!(
                "`{name}` gives {found}, which does not convert safely to {}",
                self.layout()
            ))
        })?;
        Ok(if found == self.layout() { formula } else { formula.then(&conversion) })
    }

    fn require(&self, operation: &Option<Formula>, symbol: &str) -> Result<()> {
        let message =
            || format!("the {} semiring on {} has no `{symbol}`", self.semiring, self.layout());
        operation.as_ref().map(drop).ok_or_else(|| Error::Unsupported(message()))
    }
}

impl Checked {
    /// For a result of this type, given a view for each operand number.
    pub(crate) fn resolve(&self, views: &[View], layout: &'static Layout) -> Result<Resolved<'_>> {
        let scope = Scope::of_statement(self.shape.semiring.as_ref(), layout, &self.shape.body)?;
        let mut typing = Typing {
            names: &self.operands,
            views,
            origins: &self.shape.origins,
            sparsities: Vec::new(),
        };
        Ok(Resolved {
            root: typing.inner(&scope, &self.shape.body)?,
            sparsities: typing.sparsities,
        })
    }
}

struct Typing<'t, 'v> {
    names: &'t [String],
    views: &'t [View<'v>],
    origins: &'t [usize],
    sparsities: Vec<bool>,
}

/// The function of one argument that keeps it absent where it is.
fn entrywise<'a>(name: &str, formula: Formula, inner: Inner<'a>) -> Map<'a> {
    Map {
        name: name.into(),
        formula: formula.into(),
        arguments: vec![Argument { inner, is_fixed: false }],
        is_sparse: true,
    }
}

fn identity(layout: &Layout) -> Formula {
    Formula::inputs(0..layout.kinds().len())
}

impl Typing<'_, '_> {
    fn origin(&self, index: IndexId) -> usize {
        self.origins.get(index).copied().unwrap_or(0)
    }

    fn natural<'e>(
        &self,
        parts: impl IntoIterator<Item = &'e Expression>,
    ) -> Result<Option<&'static Layout>> {
        Ok(Natural::of(parts, self.views)?.layout())
    }

    fn inner<'a>(&mut self, scope: &Scope, expression: &'a Expression) -> Result<Inner<'a>> {
        Ok(Inner { algebra: scope.algebra.clone(), body: self.typed(scope, expression)? })
    }

    fn typed<'a>(&mut self, scope: &Scope, expression: &'a Expression) -> Result<Typed<'a>> {
        let mut each = |parts: &'a [Expression]| {
            parts.iter().map(|part| self.typed(scope, part)).collect::<Result<_>>()
        };
        Ok(match expression {
            Expression::Product(factors) => Typed::Product(each(factors)?),
            Expression::Union(addends) => Typed::Union(each(addends)?),
            Expression::Access(access) => self.read(scope, access, &[])?,
            Expression::Lookup(access, subscripts) => self.read(scope, access, subscripts)?,
            Expression::Literal(literal) => Typed::Constant(literal.element(&scope.algebra)?),
            Expression::Coordinate(index) => {
                let cast = Scope { is_promoted: true, ..scope.clone() }.converted(
                    "#",
                    Formula::shift(&[self.origin(*index)]),
                    u64::LAYOUT,
                )?;
                Typed::Coordinate(*index, cast.into())
            }
            Expression::Sum(indices, body) => {
                Typed::Sum(indices, Box::new(self.typed(scope, body)?))
            }
            Expression::Negate(body) => {
                scope.require(&scope.algebra.negate, "-")?;
                Typed::Negate(Box::new(self.typed(scope, body)?))
            }
            Expression::Divide(dividend, divisor) => {
                scope.require(&scope.algebra.divide, "/")?;
                Typed::Divide(Box::new([self.typed(scope, dividend)?, self.typed(scope, divisor)?]))
            }
            Expression::Call(function, arguments) => self.call(scope, function, arguments)?,
            Expression::Cast(layout, body) => self.cast(scope, layout, body)?,
            Expression::Extremum(extremum) => self.extremum(scope, extremum)?,
            Expression::Top(index, parts) => {
                ordered("topk", scope.layout())?;
                let integers = Scope::ordinary(i64::LAYOUT)?;
                let count = Inner {
                    body: self.cast(&integers, i64::LAYOUT, &parts[0])?,
                    algebra: integers.algebra,
                };
                Typed::Top(*index, Box::new((count, self.typed(scope, &parts[1])?)))
            }
            Expression::Earlier(earlier) => self.earlier(scope, earlier)?,
            Expression::Test(predicate) => Typed::Test(self.truth(scope, predicate)?),
        })
    }

    fn read<'a>(
        &mut self,
        scope: &Scope,
        access: &'a Access,
        subscripts: &'a [shape::Subscript],
    ) -> Result<Typed<'a>> {
        let load = match self.views[access.operand].layout {
            found if found == scope.layout() => Load::AsStored,
            found if found == Layout::PATTERN => Load::Pattern,
            found => Load::Converted(
                scope
                    .conversion(found)
                    .ok_or_else(|| mixed(&self.names[access.operand], found, scope))?
                    .into(),
            ),
        };
        let subscripts =
            subscripts.iter().map(|subscript| self.subscript(subscript)).collect::<Result<_>>()?;
        Ok(Typed::Read(Read { access, subscripts, load }))
    }

    fn subscript<'a>(&mut self, written: &'a shape::Subscript) -> Result<Subscript<'a>> {
        let linear = Linear::of(&written.value);
        for &(value, _) in &linear.values {
            if let Some(found) = self.natural([value])?.filter(|layout| !layout.is_integer()) {
                let what = value
                    .operand()
                    .map_or("it".into(), |operand| format!("`{}`", self.names[operand]));
                return Err(Error::Unsupported(format!(
                    "a subscript must be an integer, but {what} holds {found}; convert it with `i64(…)`"
                )));
            }
        }
        let is_stored = |operand: usize| {
            self.views[operand].implicit.is_none() && self.views[operand].layout.is_integer()
        };
        let is_checked = written.value.operand().is_some_and(is_stored);
        let mut form = self.form(linear)?;
        form.constant -= self.origin(written.index) as i128;
        Ok(Subscript { index: written.index, form, is_checked })
    }

    fn form<'a>(&mut self, Linear { indices, values, constant }: Linear<'a>) -> Result<Form<'a>> {
        let shift = |&(index, by): &(IndexId, i64)| self.origin(index) as i128 * i128::from(by);
        let constant = constant + indices.iter().map(shift).sum::<i128>();
        let value = |(value, coefficient)| {
            Ok((self.inner(&Scope::ordinary(i64::LAYOUT)?, value)?, coefficient))
        };
        Ok(Form {
            indices,
            values: values.into_iter().map(value).collect::<Result<_>>()?,
            constant,
        })
    }

    fn cast<'a>(
        &mut self,
        scope: &Scope,
        to: &'static Layout,
        body: &'a Expression,
    ) -> Result<Typed<'a>> {
        let (from, name) = (self.natural([body])?.unwrap_or(to), to.name().unwrap_or("cast"));
        let cast = from.conversion(to).ok_or_else(|| {
            let help = if from.is_complex() { "; take `real`, `imag` or `abs` first" } else { "" };
            Error::Unsupported(format!("{from} cannot be cast to {to}{help}"))
        })?;
        Ok(Typed::Map(entrywise(
            name,
            scope.converted(name, cast, to)?,
            self.inner(&scope.at(from)?, body)?,
        )))
    }

    fn call<'a>(
        &mut self,
        scope: &Scope,
        function: &Function,
        written: &'a [Expression],
    ) -> Result<Typed<'a>> {
        let name = function.name();
        let undefined = |layout| Error::Unsupported(format!("`{name}` is not defined on {layout}"));
        let (arguments, formula) = if let Function::Custom(own) = function {
            let argument = |(&wanted, written): (&&'static Layout, &'a Expression)| {
                if wanted == scope.layout() {
                    return self.inner(scope, written);
                }
                match Natural::of([written], self.views)?
                    .stated_layout()
                    .filter(|found| !found.converts_safely_to(wanted))
                {
                    Some(found) => Err(undefined(found)),
                    None => self.inner(&scope.at(wanted)?, written),
                }
            };
            let arguments =
                own.parameters.iter().zip(written).map(argument).collect::<Result<Vec<_>>>()?;
            (arguments, scope.converted(name, Formula::clone(&own.formula), own.result)?)
        } else if let Some(complex) = self.complex_argument(scope, function, written)? {
            let mut formula = function.formula(complex, None).ok_or_else(|| undefined(complex))?;
            formula.outputs.truncate(1);
            (
                vec![self.inner(&scope.at(complex)?, &written[0])?],
                scope.converted(name, formula, complex.real())?,
            )
        } else {
            let arguments =
                written.iter().map(|own| self.inner(scope, own)).collect::<Result<Vec<_>>>()?;
            let exponent = match (&written[1..], &arguments[1..]) {
                ([Expression::Literal(literal)], [Inner { body: Typed::Constant(value), .. }])
                    if literal.is_number() =>
                {
                    Some(value[0])
                }
                _ => None,
            };
            (
                arguments,
                function
                    .formula(scope.layout(), exponent)
                    .ok_or_else(|| undefined(scope.layout()))?,
            )
        };
        Ok(Typed::Map(self.map(name, formula, arguments, |at_zero| scope.algebra.is_zero(at_zero))))
    }

    /// The type of a complex argument that the function takes to a real result.
    fn complex_argument(
        &self,
        scope: &Scope,
        function: &Function,
        written: &[Expression],
    ) -> Result<Option<&'static Layout>> {
        let may_be = function.is_real() && !scope.layout().is_complex();
        Ok(if may_be { self.natural(written)?.filter(|layout| layout.is_complex()) } else { None })
    }

    /// `vanishes` says whether its value where the arguments are absent leaves it absent.
    fn map<'a>(
        &mut self,
        name: &str,
        formula: Formula,
        arguments: Vec<Inner<'a>>,
        vanishes: impl Fn(&[Number]) -> bool,
    ) -> Map<'a> {
        let values: Vec<_> = arguments
            .iter()
            .map(|own| self.fixed(&own.body, &own.algebra).filter(|_| arguments.len() > 1))
            .collect();
        let inputs = values
            .iter()
            .zip(&arguments)
            .flat_map(|(value, own)| value.as_ref().unwrap_or(&own.algebra.zero));
        let is_sparse = values.contains(&None)
            && vanishes(&formula.evaluate(&inputs.copied().collect::<Vec<_>>()));
        self.sparsities.extend(values.iter().any(Option::is_some).then_some(is_sparse));
        let arguments = arguments
            .into_iter()
            .zip(values)
            .map(|(inner, value)| Argument { inner, is_fixed: value.is_some() });
        Map {
            name: name.into(),
            formula: formula.into(),
            arguments: arguments.collect(),
            is_sparse,
        }
    }

    /// The value of an expression of constants and scalars.
    fn fixed(&self, typed: &Typed, algebra: &Algebra) -> Option<Vec<Number>> {
        let fold = |parts: &[Typed], formula: &Formula| {
            let mut values = parts.iter().map(|part| self.fixed(part, algebra));
            let first = values.next()??;
            values.try_fold(first, |total, next| Some(formula.combine(&total, &next?)))
        };
        match typed {
            Typed::Constant(value) => Some(value.clone()),
            Typed::Read(Read { access, load, .. }) if access.indices.is_empty() => {
                let value = self.views[access.operand].scalar_value()?;
                Some(if let Load::Converted(formula) = load {
                    formula.evaluate(&value)
                } else {
                    value
                })
            }
            Typed::Product(factors) => fold(factors, &algebra.multiply),
            Typed::Union(addends) => fold(addends, &algebra.add),
            Typed::Divide(sides) => fold(&sides[..], algebra.divide.as_ref()?),
            Typed::Negate(body) => {
                Some(algebra.negate.as_ref()?.evaluate(&self.fixed(body, algebra)?))
            }
            Typed::Map(map) => {
                let values =
                    map.arguments.iter().map(|own| self.fixed(&own.inner.body, &own.inner.algebra));
                Some(map.formula.evaluate(&values.collect::<Option<Vec<_>>>()?.concat()))
            }
            _ => None,
        }
    }

    fn extremum<'a>(&mut self, scope: &Scope, written: &'a Extremum) -> Result<Typed<'a>> {
        let &Extremum { extreme, ref indices, ref body, ref filter } = written;
        let own = if extreme.is_place {
            scope.at(self.natural([body])?.unwrap_or(i64::LAYOUT))?
        } else {
            scope.clone()
        };
        ordered(extreme.name(), own.layout())?;
        let parts = (
            self.inner(&own, body)?,
            filter.as_ref().map(|filter| self.truth(&own, filter)).transpose()?,
        );
        let body = Typed::Extremum(extreme, indices, Box::new(parts));
        if !extreme.is_place {
            return Ok(body);
        }
        // With no entries the answer is 0, which need not be the semiring's zero.
        let cast = Scope { is_promoted: true, ..scope.clone() }.converted(
            extreme.name(),
            identity(i64::LAYOUT),
            i64::LAYOUT,
        )?;
        let place = Inner { algebra: Scope::ordinary(i64::LAYOUT)?.algebra, body };
        let name = scope.layout().name().unwrap_or("cast");
        Ok(Typed::Map(
            self.map(name, cast, vec![place], |zero| {
                filter.is_some() || scope.algebra.is_zero(zero)
            }),
        ))
    }

    fn earlier<'a>(&mut self, scope: &Scope, earlier: &'a Earlier) -> Result<Typed<'a>> {
        let Earlier { name, layout, semiring, is_dense, is_shared, body } = earlier;
        let inner = self.inner(&Scope::of_statement(semiring.as_ref(), layout, body)?, body)?;
        if inner.algebra == scope.algebra && !(*is_dense || *is_shared) {
            return Ok(inner.body);
        }
        let formula = scope.conversion(layout).ok_or_else(|| mixed(name, layout, scope))?;
        Ok(Typed::Map(Map { is_sparse: !is_dense, ..entrywise(name, formula, inner) }))
    }
}

fn mixed(tensor: &str, found: &Layout, scope: &Scope) -> Error {
    Error::MixedTypes {
        tensor: tensor.into(),
        found: found.to_string(),
        expected: scope.layout().to_string(),
    }
}

fn ordered(name: &str, layout: &Layout) -> Result<()> {
    layout
        .scalar_kind()
        .map(drop)
        .ok_or_else(|| Error::Unsupported(format!("{layout} has no order for `{name}`")))
}
