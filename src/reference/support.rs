//! Bounds the coordinates of one index at which an expression can be present.
//!
//! A support holds for every value of the indices that are not yet bound. It may be too large,
//! which costs only time, but never too small.

use crate::expr::shape::{Access, IndexId};
use crate::expr::typed::{Form, Map, Test, Truth, Typed};
use crate::semiring::Relation;
use crate::tensor::view::View;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::cmp::Ordering;
use std::ops::Range;
use std::rc::Rc;

/// A support of this many coordinates is not worth narrowing, and is cheap to list.
const SMALL: usize = 16;

/// The indices of one sum that are followed to narrow a support, which bounds the recursion.
const MOST_FOLLOWED: usize = 3;

pub(super) enum Support {
    Range(Range<usize>),
    /// Sorted and distinct.
    Listed(Rc<[usize]>),
}

/// For an operand, its bound modes and a further mode: that mode's coordinates under each tuple of
/// bound coordinates.
pub(super) type Tables = RefCell<FxHashMap<(usize, Vec<usize>, Option<usize>), Table>>;
type Table = FxHashMap<Vec<usize>, Rc<[usize]>>;

fn sorted(mut coordinates: Vec<usize>) -> Rc<[usize]> {
    coordinates.sort_unstable();
    coordinates.dedup();
    coordinates.into()
}

impl Support {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Range(range) => range.len(),
            Self::Listed(list) => list.len(),
        }
    }

    pub(super) fn into_coordinates(self) -> impl Iterator<Item = usize> {
        (0..self.len()).map(move |n| match &self {
            Self::Range(range) => range.start + n,
            Self::Listed(list) => list[n],
        })
    }

    fn is_listable(&self) -> bool {
        matches!(self, Self::Listed(_)) || self.len() <= SMALL
    }

    fn intersection(self, other: Self) -> Self {
        match (self, other) {
            (Self::Range(a), Self::Range(b)) => Self::Range(a.start.max(b.start)..a.end.min(b.end)),
            (a, b) => std::cmp::min_by_key(a, b, Self::len),
        }
    }

    fn union(parts: impl Iterator<Item = Self>, extent: usize) -> Self {
        let mut coordinates = Vec::new();
        for part in parts {
            if !part.is_listable() {
                return Self::Range(0..extent);
            }
            coordinates.extend(part.into_coordinates());
        }
        Self::Listed(sorted(coordinates))
    }
}

/// The coordinate of each index that is bound.
pub(super) type Point = [Option<usize>];

pub(super) struct Supports<'a, 'v> {
    pub(super) views: &'a [View<'v>],
    pub(super) extents: &'a [usize],
    pub(super) tables: &'a Tables,
}

impl Supports<'_, '_> {
    fn everywhere(&self, index: IndexId) -> Support {
        Support::Range(0..self.extents[index])
    }

    pub(super) fn support(&self, typed: &Typed, index: IndexId, point: &mut Point) -> Support {
        let everywhere = self.everywhere(index);
        let mut support = |part| self.support(part, index, point);
        match typed {
            Typed::Constant(_) | Typed::Coordinate(..) => everywhere,
            Typed::Negate(part) => support(part),
            Typed::Divide(sides) => support(&sides[0]),
            Typed::Top(_, parts) => support(&parts.1),
            Typed::Extremum(_, _, parts) => match &parts.1 {
                Some(filter) => self.where_truth_is(true, filter, index, point),
                None => support(&parts.0.body),
            },
            Typed::Product(factors) => {
                factors.iter().map(support).fold(everywhere, Support::intersection)
            }
            Typed::Union(addends) => {
                Support::union(addends.iter().map(support), self.extents[index])
            }
            Typed::Map(map) => self.of_map(map, index, point),
            Typed::Sum(summed, body) => self.sum_support(summed, body, index, point),
            Typed::Read(read) => self.stored(read.access, index, point),
            Typed::Test(truth) => self.where_truth_is(true, truth, index, point),
        }
    }

    fn of_map(&self, map: &Map, index: IndexId, point: &mut Point) -> Support {
        if !map.is_sparse {
            return self.everywhere(index);
        }
        let varying = map.arguments.iter().filter(|argument| !argument.is_fixed);
        let mut supports: Vec<_> =
            varying.map(|argument| self.support(&argument.inner.body, index, point)).collect();
        if supports.len() == 1 {
            supports.remove(0)
        } else {
            Support::union(supports.into_iter(), self.extents[index])
        }
    }

    /// Follows summed indices, so that a row of a matrix product need not try every column.
    fn sum_support(
        &self,
        summed: &[IndexId],
        body: &Typed,
        index: IndexId,
        point: &mut Point,
    ) -> Support {
        let direct = self.support(body, index, point);
        let unbound: Vec<_> = summed.iter().copied().filter(|&id| point[id].is_none()).collect();
        if direct.len() <= SMALL || summed.len() - unbound.len() == MOST_FOLLOWED {
            return direct;
        }
        let routes = unbound.iter().map(|&through| (through, self.support(body, through, point)));
        let shortest =
            routes.filter(|(_, route)| route.is_listable()).min_by_key(|(_, route)| route.len());
        let Some((through, route)) = shortest else { return direct };
        let reached = route.into_coordinates().map(|coordinate| {
            point[through] = Some(coordinate);
            self.sum_support(summed, body, index, point)
        });
        let reached = Support::union(reached, self.extents[index]);
        point[through] = None;
        direct.intersection(reached)
    }

    fn where_truth_is(
        &self,
        wanted: bool,
        truth: &Truth,
        index: IndexId,
        point: &mut Point,
    ) -> Support {
        match &truth.test {
            Test::Entry { access, if_absent, .. } if *if_absent != wanted => {
                self.stored(access, index, point)
            }
            Test::Stored(access) if wanted => self.stored(access, index, point),
            Test::Present(body) if wanted => self.support(&body.body, index, point),
            Test::Holds(map) if wanted => self.of_map(map, index, point),
            Test::Not(inner) => self.where_truth_is(!wanted, inner, index, point),
            Test::All(parts) | Test::Any(parts) => {
                let parts =
                    parts.iter().map(|part| self.where_truth_is(wanted, part, index, point));
                if matches!(truth.test, Test::All(_)) == wanted {
                    parts.fold(self.everywhere(index), Support::intersection)
                } else {
                    Support::union(parts, self.extents[index])
                }
            }
            Test::Compare(form, relation) if form.values.is_empty() => {
                self.where_form_is(form, (*relation, wanted), index, point)
            }
            _ => self.everywhere(index),
        }
    }

    fn where_form_is(
        &self,
        form: &Form,
        (relation, wanted): (Relation, bool),
        index: IndexId,
        point: &Point,
    ) -> Support {
        let (mut rest, mut slope) = (form.constant, 0);
        for &(id, coefficient) in &form.indices {
            match point[id] {
                Some(coordinate) => rest += coordinate as i128 * i128::from(coefficient),
                None if id == index => slope = coefficient,
                None => return self.everywhere(index),
            }
        }
        match slope {
            1 => self.around(-rest, index, |side| relation.holds(side) == wanted),
            -1 => self.around(rest, index, |side| relation.holds(side.reverse()) == wanted),
            _ => self.everywhere(index),
        }
    }

    /// The coordinates whose ordering against `pivot` is accepted.
    fn around(&self, pivot: i128, index: IndexId, accepts: impl Fn(Ordering) -> bool) -> Support {
        let (extent, at) = (self.extents[index] as i128, i128::from(accepts(Ordering::Equal)));
        let start = if accepts(Ordering::Less) { 0 } else { pivot + 1 - at };
        let end = if accepts(Ordering::Greater) { extent } else { pivot + at };
        Support::Range(start.clamp(0, extent) as usize..end.clamp(0, extent) as usize)
    }

    fn stored(&self, access: &Access, index: IndexId, point: &Point) -> Support {
        let view = &self.views[access.operand];
        if view.is_dense() {
            return self.everywhere(index);
        }
        let bound = |(mode, &id): (usize, &IndexId)| Some((mode, point[id]?));
        let (modes, prefix): (Vec<_>, Vec<_>) =
            access.indices.iter().enumerate().filter_map(bound).unzip();
        let target = access.indices.iter().position(|&id| id == index);
        let mut tables = self.tables.borrow_mut();
        let table =
            tables.entry((access.operand, modes, target)).or_insert_with_key(|(_, modes, _)| {
                let mut lists = FxHashMap::<Vec<usize>, Vec<usize>>::default();
                view.for_each_entry(|coordinates, _| {
                    let prefix = modes.iter().map(|&mode| coordinates[mode]).collect();
                    lists.entry(prefix).or_default().extend(target.map(|mode| coordinates[mode]));
                });
                lists.into_iter().map(|(prefix, list)| (prefix, sorted(list))).collect()
            });
        match (table.get(&prefix), target) {
            (None, _) => Support::Range(0..0),
            (Some(_), None) => self.everywhere(index),
            (Some(list), Some(_)) => Support::Listed(list.clone()),
        }
    }
}
