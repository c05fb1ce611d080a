//! An expression as a function from coordinates to a value or to nothing. It uses no law of the semiring.

use super::support::{Point, Supports, Tables};
use crate::expr::shape::{Access, IndexId};
use crate::expr::typed::{Form, Inner, Load, Map, Read, Subscript, Test, Truth, Typed};
use crate::semiring::algebra::Algebra;
use crate::semiring::extremum::Extreme;
use crate::semiring::formula::{Kind, Number};
use crate::tensor::view::View;
use crate::{Error, Result};
use smallvec::SmallVec;
use std::cmp::Ordering;

/// The most coordinates that are tried in one loop, and the most entries in a result.
const MOST_COORDINATES: usize = 1 << 24;

pub(super) type Value = Vec<Number>;

pub(super) fn check_count(count: usize) -> Result<()> {
    if count > MOST_COORDINATES {
        let what = "the number of coordinates for the reference evaluator";
        return Err(Error::Limit { what, limit: MOST_COORDINATES });
    }
    Ok(())
}

/// Orders numbers with NaN after all the others, or else before them.
fn rank(a: Number, b: Number, nan_is_greatest: bool) -> Ordering {
    let by_nan = a.compare(a).is_none().cmp(&b.compare(b).is_none());
    a.compare(b).unwrap_or(if nan_is_greatest { by_nan } else { by_nan.reverse() })
}

#[derive(Clone, Copy)]
pub(super) struct Evaluator<'a, 'v> {
    pub(super) algebra: &'a Algebra,
    pub(super) views: &'a [View<'v>],
    pub(super) extents: &'a [usize],
    pub(super) tables: &'a Tables,
}

impl Evaluator<'_, '_> {
    fn inner(&self, inner: &Inner, point: &mut Point) -> Result<Option<Value>> {
        Evaluator { algebra: &inner.algebra, ..*self }.value(&inner.body, point)
    }

    /// The value at a point that binds every free index, or `None` where it is absent.
    fn value(&self, typed: &Typed, point: &mut Point) -> Result<Option<Value>> {
        let Algebra { zero, one, add, multiply, negate, divide, .. } = self.algebra;
        let plus = |total: Option<Value>, term: Value| {
            Some(add.combine(total.as_ref().unwrap_or(zero), &term))
        };
        let mut total = None;
        match typed {
            Typed::Read(read) => total = self.look_up(read, point)?,
            Typed::Constant(value) => total = Some(value.clone()),
            Typed::Coordinate(index, cast) => {
                total = point[*index]
                    .map(|at| cast.evaluate(&[Number::from_bits(Kind::U64, at as u64)]));
            }
            Typed::Test(truth) => total = self.holds(truth, point)?.then(|| one.clone()),
            Typed::Product(factors) => {
                for factor in factors {
                    let Some(factor) = self.value(factor, point)? else { return Ok(None) };
                    total =
                        total.map(|left: Value| multiply.combine(&left, &factor)).or(Some(factor));
                }
            }
            Typed::Union(addends) => {
                for addend in addends {
                    if let Some(term) = self.value(addend, point)? {
                        total = plus(total, term);
                    }
                }
            }
            Typed::Sum(indices, body) => self.for_each_value(body, indices, point, |_, term| {
                total = plus(total.take(), term);
                Ok(())
            })?,
            Typed::Negate(body) => {
                total = self
                    .value(body, point)?
                    .zip(negate.as_ref())
                    .map(|(x, negate)| negate.evaluate(&x))
            }
            Typed::Divide(sides) => {
                if let Some((dividend, divide)) = self.value(&sides[0], point)?.zip(divide.as_ref())
                {
                    total = Some(divide.combine(
                        &dividend,
                        self.value(&sides[1], point)?.as_ref().unwrap_or(zero),
                    ));
                }
            }
            Typed::Map(map) => total = self.map(map, point)?,
            Typed::Extremum(extreme, indices, parts) => {
                total = self.extremum(*extreme, indices, (&parts.0, &parts.1), point)?
            }
            Typed::Top(index, parts) => total = self.top(*index, &parts.0, &parts.1, point)?,
        }
        Ok(total)
    }

    fn map(&self, map: &Map, point: &mut Point) -> Result<Option<Value>> {
        let (mut inputs, mut is_present) = (Vec::new(), !map.is_sparse);
        for argument in &map.arguments {
            let value = self.inner(&argument.inner, point)?;
            is_present |= value.is_some() && !argument.is_fixed;
            inputs.extend(value.as_ref().unwrap_or(&argument.inner.algebra.zero));
        }
        Ok(is_present.then(|| map.formula.evaluate(&inputs)))
    }

    /// It tries every coordinate, absent or not.
    fn extremum(
        &self,
        extreme: Extreme,
        indices: &[IndexId],
        (body, filter): (&Inner, &Option<Truth>),
        point: &mut Point,
    ) -> Result<Option<Value>> {
        let cells =
            indices.iter().fold(1_usize, |cells, &index| cells.saturating_mul(self.extents[index]));
        check_count(cells)?;
        let (own, wanted) = (
            Evaluator { algebra: &body.algebra, ..*self },
            if extreme.is_greatest { Ordering::Greater } else { Ordering::Less },
        );
        let (mut best, mut is_present) = (None::<(Number, usize)>, filter.is_some());
        for cell in 0..cells {
            indices.iter().fold(cell, |rest, &index| {
                point[index] = Some(rest % self.extents[index]);
                rest / self.extents[index]
            });
            if filter.as_ref().map_or(Ok(true), |filter| own.holds(filter, point))? {
                let value = own.value(&body.body, point)?;
                is_present |= value.is_some();
                let value = value.as_ref().unwrap_or(&body.algebra.zero)[0];
                if best.is_none_or(|best| rank(value, best.0, extreme.is_greatest) == wanted) {
                    best = Some((value, cell));
                }
            }
        }
        indices.iter().for_each(|&index| point[index] = None);
        let answer = |(value, cell): (Number, usize)| {
            if extreme.is_place { Number::from_bits(Kind::I64, cell as u64) } else { value }
        };
        Ok(best.filter(|_| is_present).map(|best| vec![answer(best)]))
    }

    /// An entry stays if fewer than `count` others come before it.
    fn top(
        &self,
        index: IndexId,
        count: &Inner,
        body: &Typed,
        point: &mut Point,
    ) -> Result<Option<Value>> {
        let Some((own, count)) = self.value(body, point)?.zip(self.inner(count, point)?) else {
            return Ok(None);
        };
        let (place, mut before) = (point[index].take(), 0);
        self.for_each_value(body, &[index], point, |at, other| {
            before += i128::from(rank(other[0], own[0], true).then(place.cmp(&at[index])).is_gt());
            Ok(())
        })?;
        point[index] = place;
        Ok((before < count[0].to_integer()).then_some(own))
    }

    fn holds(&self, truth: &Truth, point: &mut Point) -> Result<bool> {
        Ok(match &truth.test {
            Test::Compare(form, relation) => relation.holds(self.form(form, point)?.0.cmp(&0)),
            Test::At(subscript) => self
                .coordinate(subscript, point)?
                .is_some_and(|at| Some(at) == point[subscript.index]),
            Test::Entry { access, formula, if_absent, .. } => self
                .read(access, point)
                .map_or(*if_absent, |value| formula.evaluate(&value)[0].is_true()),
            Test::Stored(access) => self.read(access, point).is_some(),
            Test::Present(body) => self.inner(body, point)?.is_some(),
            Test::Holds(map) => self.map(map, point)?.is_some_and(|value| value[0].is_true()),
            Test::Not(truth) => !self.holds(truth, point)?,
            Test::All(parts) | Test::Any(parts) => {
                let is_all = matches!(truth.test, Test::All(_));
                for part in parts {
                    if self.holds(part, point)? != is_all {
                        return Ok(!is_all);
                    }
                }
                is_all
            }
        })
    }

    /// Its value, and whether all its parts are present.
    fn form(&self, form: &Form, point: &mut Point) -> Result<(i128, bool)> {
        let term = |&(id, by): &(IndexId, i64)| Some(point[id]? as i128 * i128::from(by));
        let (mut sum, mut is_present) =
            (form.indices.iter().filter_map(term).sum::<i128>() + form.constant, true);
        for (part, coefficient) in &form.values {
            let value = self.inner(part, point)?;
            is_present &= value.is_some();
            sum += value.map_or(0, |value| value[0].to_integer()) * i128::from(*coefficient);
        }
        Ok((sum, is_present))
    }

    fn coordinate(&self, subscript: &Subscript, point: &mut Point) -> Result<Option<usize>> {
        let (value, is_present) = self.form(&subscript.form, point)?;
        Ok(usize::try_from(value)
            .ok()
            .filter(|&at| is_present && at < self.extents[subscript.index]))
    }

    fn look_up(
        &self,
        Read { access, subscripts, load }: &Read,
        point: &mut Point,
    ) -> Result<Option<Value>> {
        for subscript in subscripts {
            point[subscript.index] = self.coordinate(subscript, point)?;
        }
        let stored = self.read(access, point);
        subscripts.iter().for_each(|subscript| point[subscript.index] = None);
        Ok(stored.map(|value| match load {
            Load::AsStored => value,
            Load::Pattern => self.algebra.one.clone(),
            Load::Converted(formula) => formula.evaluate(&value),
        }))
    }

    fn read(&self, access: &Access, point: &Point) -> Option<Value> {
        let view = &self.views[access.operand];
        let coordinates: SmallVec<[_; 4]> =
            access.indices.iter().map(|&id| point[id]).collect::<Option<_>>()?;
        if let Some(formula) = view.implicit {
            let number = |&coordinate: &usize| Number::from_bits(Kind::U64, coordinate as u64);
            return Some(formula.evaluate(&coordinates.iter().map(number).collect::<Vec<_>>()));
        }
        // SAFETY: `find` gives the address of a stored value of the view's layout.
        view.find(&coordinates).map(|value| unsafe { view.layout.read(value) })
    }

    /// Visits `body` wherever it is present, with `indices` bound in lexicographic order. There
    /// may be thousands of them, so the loops are a stack and not a recursion.
    pub(super) fn for_each_value(
        &self,
        body: &Typed,
        indices: &[IndexId],
        point: &mut Point,
        mut visit: impl FnMut(&Point, Value) -> Result<()>,
    ) -> Result<()> {
        let (mut loops, supports) = (
            Vec::new(),
            Supports { views: self.views, extents: self.extents, tables: self.tables },
        );
        loop {
            if let Some(&index) = indices.get(loops.len()) {
                let support = supports.support(body, index, point);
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
