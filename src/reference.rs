//! The meaning of a statement, computed plainly and slowly: the oracle that kernels are tested by.
//!
//! An expression is a function from coordinates to a value or to nothing, and `Evaluator::value`
//! is that function. It uses no law of the semiring. The only shortcut is in `support`, which skips
//! coordinates where the function is sure to give nothing.

mod meaning;
mod support;
#[cfg(test)]
mod tests;

use crate::expr::shape::{Access, IndexId};
use crate::semiring::algebra::Algebra;
use crate::semiring::element::from_numbers;
use crate::semiring::formula::{Kind, Number};
use crate::stack::deeply;
use crate::tensor::view::View;
use crate::{Element, Error, Format, Operand, Result, Semiring, Statement, Tensor};
use meaning::{Meaning, Resolver, Truth};
use smallvec::SmallVec;

/// The most coordinates that are tried in one loop, and the most entries in a result.
const MOST_COORDINATES: usize = 1 << 24;

type Value = Vec<Number>;

/// The coordinate of each index that is bound.
type Point = [Option<usize>];

/// Evaluates a statement without compiling it.
///
/// The result is COO, whatever format is stated, with an entry exactly where something contributed.
/// A scalar to which nothing contributed is zero. Time follows the stored entries where it can, but
/// no product is factored, so it is exponential in the length of a chain. A loop or a result of
/// more than 2²⁴ coordinates is an error.
///
/// ```
/// let statement = "s = a(i) * b(i)".parse()?;
/// let (a, b) = ([1, 2, 3], [4, 5, 6]);
/// let s = einstream::reference::evaluate::<i32>(&statement, &[("a", &a), ("b", &b)])?;
/// assert_eq!(s.values(), [32]);
/// # Ok::<(), einstream::Error>(())
/// ```
pub fn evaluate<T: Element>(
    statement: &Statement,
    operands: &[(&str, &dyn Operand)],
) -> Result<Tensor<T>> {
    deeply(|| evaluate_here(statement, operands))
}

fn evaluate_here<T: Element>(
    statement: &Statement,
    operands: &[(&str, &dyn Operand)],
) -> Result<Tensor<T>> {
    let checked = statement.checked()?;
    let views = checked.bind(operands)?.into_iter().map(|n| operands[n].1.view());
    let (shape, views) = (&checked.shape, &views.collect::<Result<Vec<_>>>()?);
    let mut extents = Vec::new();
    checked.resolve_extents(views, &mut extents)?;
    checked.check_types(views, T::LAYOUT)?;
    let semiring = shape.semiring.clone().unwrap_or_else(|| Semiring::default_for(T::LAYOUT));
    let algebra = &*semiring.algebra(T::LAYOUT)?;
    let body = Resolver { semiring: &semiring, algebra, views }.meaning(&shape.body)?;
    let evaluator = Evaluator { algebra, views, extents: &extents, tables: Default::default() };

    // The result's indices are numbered first.
    let free: Vec<_> = (0..shape.output.iter().max().map_or(0, |last| last + 1)).collect();
    let (mut columns, mut values) = (vec![Vec::new(); shape.output.len()], Vec::new());
    evaluator.for_each_value(&body, &free, &mut vec![None; extents.len()], |point, value| {
        check_count(values.len() + 1)?;
        columns.iter_mut().zip(&shape.output).for_each(|(column, &id)| column.extend(point[id]));
        values.push(from_numbers(&value));
        Ok(())
    })?;
    if free.is_empty() {
        return Ok(Tensor::scalar(values.pop().unwrap_or_else(|| from_numbers(&algebra.zero))));
    }
    let extents: Vec<_> = shape.output.iter().map(|&id| extents[id]).collect();
    Tensor::from_coordinates_over(&extents, columns, values, &Format::coo(), &semiring)
}

fn check_count(count: usize) -> Result<()> {
    if count > MOST_COORDINATES {
        let what = "the number of coordinates for the reference evaluator";
        return Err(Error::Limit { what, limit: MOST_COORDINATES });
    }
    Ok(())
}

struct Evaluator<'a, 'v> {
    algebra: &'a Algebra,
    views: &'a [View<'v>],
    extents: &'a [usize],
    tables: support::Tables,
}

impl Evaluator<'_, '_> {
    /// The value at a point that binds every free index, or `None` where it is absent.
    fn value(&self, meaning: &Meaning, point: &mut Point) -> Result<Option<Value>> {
        let Algebra { zero, one, add, multiply, .. } = self.algebra;
        let plus = |total: Option<Value>, term: Value| {
            Some(add.combine(total.as_ref().unwrap_or(zero), &term))
        };
        let mut total = None;
        match meaning {
            Meaning::Read(access) => total = self.read(access, point),
            Meaning::Constant(value) => total = Some(value.clone()),
            Meaning::Test(truth) => total = self.holds(truth, point).then(|| one.clone()),
            Meaning::Product(factors) => {
                for factor in factors {
                    let Some(factor) = self.value(factor, point)? else { return Ok(None) };
                    total =
                        total.map(|left: Value| multiply.combine(&left, &factor)).or(Some(factor));
                }
            }
            Meaning::Union(addends) => {
                for addend in addends {
                    if let Some(term) = self.value(addend, point)? {
                        total = plus(total, term);
                    }
                }
            }
            Meaning::Sum(indices, body) => {
                self.for_each_value(body, indices, point, |_, term| {
                    total = plus(total.take(), term);
                    Ok(())
                })?
            }
            Meaning::Map { formula, argument, if_absent } => {
                let mapped = self.value(argument, point)?.map(|value| formula.evaluate(&value));
                total = mapped.or_else(|| if_absent.clone());
            }
            Meaning::Divide { formula, dividend, divisor } => {
                if let Some(dividend) = self.value(dividend, point)? {
                    let divisor = self.value(divisor, point)?;
                    total = Some(formula.combine(&dividend, divisor.as_ref().unwrap_or(zero)));
                }
            }
        }
        Ok(total)
    }

    fn holds(&self, truth: &Truth, point: &Point) -> bool {
        match truth {
            Truth::Indices { coefficients, constant, relation } => {
                let term = |&(id, by): &(IndexId, i64)| Some(point[id]? as i128 * i128::from(by));
                relation
                    .holds((coefficients.iter().filter_map(term).sum::<i128>() + constant).cmp(&0))
            }
            Truth::Entry { access, test, if_absent } => self
                .read(access, point)
                .map_or(*if_absent, |value| test.evaluate(&value)[0].is_true()),
            Truth::Not(truth) => !self.holds(truth, point),
            Truth::All(truths) => truths.iter().all(|truth| self.holds(truth, point)),
            Truth::Any(truths) => truths.iter().any(|truth| self.holds(truth, point)),
        }
    }

    fn read(&self, access: &Access, point: &Point) -> Option<Value> {
        let view = &self.views[access.operand];
        let coordinates: SmallVec<[_; 4]> =
            access.indices.iter().filter_map(|&id| point[id]).collect();
        if let Some(formula) = view.implicit {
            let number = |&coordinate: &usize| Number::from_bits(Kind::U64, coordinate as u64);
            return Some(formula.evaluate(&coordinates.iter().map(number).collect::<Vec<_>>()));
        }
        // SAFETY: `find` gives the address of a stored value of the view's layout.
        view.find(&coordinates).map(|value| unsafe { view.layout.read(value) })
    }

    /// Visits `body` wherever it is present, with `indices` bound in lexicographic order. There
    /// may be thousands of them, so the loops are a stack and not a recursion.
    fn for_each_value(
        &self,
        body: &Meaning,
        indices: &[IndexId],
        point: &mut Point,
        mut visit: impl FnMut(&Point, Value) -> Result<()>,
    ) -> Result<()> {
        let mut loops = Vec::new();
        loop {
            if let Some(&index) = indices.get(loops.len()) {
                let support = self.support(body, index, point);
                check_count(support.len())?;
                loops.push((index, support.into_coordinates()));
            } else if let Some(value) = self.value(body, point)? {
                visit(point, value)?;
            }
            while let Some((index, coordinates)) = loops.last_mut() {
                point[*index] = coordinates.next();
                if point[*index].is_some() {
                    break;
                }
                loops.pop();
            }
            if loops.is_empty() {
                return Ok(());
            }
        }
    }
}
