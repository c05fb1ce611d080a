//! Takes out of a statement the reductions that are best cut another way, as distributed temporaries.

use super::choice::choose;
use super::estimate::density;
use super::{Task, sparse_format};
use crate::expr::Role;
use crate::expr::checked::Checked;
use crate::expr::derived::{Part, Recipe, keeps_type};
use crate::expr::shape::{Access, Expression, IndexId, Subscript};
use crate::semiring::Literal;
use crate::semiring::element::Layout;
use crate::tensor::view::View;
use crate::{Format, Result, Semiring, limits};
use std::collections::BTreeSet;

/// A temporary whose absent entries may be zeros is dense if it has at most this many cells for each entry read.
const CELLS_PER_ENTRY: f64 = 4.0;

/// A statement over some of a list of operands.
pub(in crate::distributed) struct Derived {
    pub(in crate::distributed) checked: Checked,
    pub(in crate::distributed) layout: &'static Layout,
    /// By operand number: its place among the original operands, which the temporaries follow.
    pub(in crate::distributed) inputs: Vec<usize>,
}

/// Where a part of the statement is.
#[derive(Clone, Copy)]
struct Place<'a> {
    /// The type and semiring, unless they are promoted from what the part holds.
    scope: Option<(&'static Layout, &'a Option<Semiring>)>,
    /// Whether the result can tell an absent entry from a zero.
    is_exact: bool,
    /// Whether a scalar here would decide by its value where a function is absent.
    is_among_arguments: bool,
}

struct Hoister<'a> {
    task: &'a Task<'a>,
    views: Vec<View<'a>>,
    /// The index that the statement would be cut along as it stands.
    cut: Option<IndexId>,
    operands: Vec<(String, Role)>,
    indices: Vec<(usize, usize)>,
    temporaries: Vec<Derived>,
    /// Each reduction that was taken out of a shared result, and the read in its place.
    replaced: Vec<[Expression; 2]>,
}

/// The temporaries, and then what is left of the statement. It is empty if there are none.
pub(in crate::distributed) fn split(task: &Task, cut: Option<IndexId>) -> Result<Vec<Derived>> {
    let (checked, shape) = (task.checked, &task.checked.shape);
    if shape.fused
        || shape.path.is_some()
        || task.operands.iter().all(|operand| operand.outline.cut.is_none())
    {
        return Ok(Vec::new());
    }
    let mut hoister = Hoister {
        task,
        views: task.views(),
        cut,
        operands: checked.named_roles(),
        indices: task.extents.iter().map(|&extent| (extent, 0)).collect(),
        temporaries: Vec::new(),
        replaced: Vec::new(),
    };
    let place = Place {
        scope: Some((task.layout, &shape.semiring)),
        is_exact: !checked.has_dense_result(&|n| task.operands[n].outline.is_dense())?,
        is_among_arguments: false,
    };
    let mut body = Expression::clone(&shape.body);
    match &body {
        Expression::Extremum(own) if own.filter.is_some() && shape.output.is_empty() => {
            hoister.visit(&mut body, Place { is_among_arguments: true, ..place })?;
        }
        _ => hoister.visit_parts(&mut body, place)?,
    }
    let Hoister { operands, indices, mut temporaries, .. } = hoister;
    if !temporaries.is_empty() {
        let (checked, inputs) = checked.derive(Recipe {
            result: &checked.result,
            output: &shape.output,
            body,
            semiring: shape.semiring.clone(),
            format: task.format.clone(),
            operands: &operands,
            indices: &indices,
        });
        temporaries.push(Derived { checked, layout: task.layout, inputs });
    }
    Ok(temporaries)
}

/// What a reduction holds.
#[derive(Default)]
struct Contents {
    free: Vec<IndexId>,
    /// Those of its operands.
    entries: f64,
    has_cut_operand: bool,
    may_be_absent: bool,
}

impl Contents {
    fn of(task: &Task, reduction: &mut Expression) -> Self {
        let (mut contents, mut met, mut bound) =
            (Self::default(), BTreeSet::new(), BTreeSet::new());
        contents.may_be_absent = is_filtered(reduction);
        reduction.walk(&mut |mut part| {
            part.for_each_index(|index| _ = met.insert(*index));
            match part {
                Part::Access(access) => {
                    let outline = task.outline(access);
                    contents.entries += outline.entries as f64;
                    contents.has_cut_operand |= outline.cut.is_some();
                    contents.may_be_absent |= !outline.is_dense();
                }
                Part::Reduced(indices, _) => bound.extend(indices.iter().copied()),
                Part::Subscript(subscript, false) => _ = bound.insert(subscript.index),
                Part::Expression(inner) => {
                    use Expression::{Lookup, Test, Top};
                    contents.may_be_absent |=
                        is_filtered(inner) || matches!(inner, Test(_) | Lookup(..) | Top(..));
                }
                _ => {}
            }
        });
        contents.may_be_absent |= bound.iter().any(|&index| task.extents[index] == 0);
        Self { free: met.difference(&bound).copied().collect(), ..contents }
    }
}

fn is_filtered(expression: &Expression) -> bool {
    matches!(expression, Expression::Extremum(own) if own.filter.is_some())
}

impl Hoister<'_> {
    fn visit(&mut self, expression: &mut Expression, place: Place) -> Result<()> {
        let is_reduction = match &*expression {
            Expression::Extremum(own) => !own.extreme.is_place,
            other => matches!(other, Expression::Sum(..)),
        };
        if is_reduction && let Some(read) = self.hoist(expression, place)? {
            *expression = read;
            return Ok(());
        }
        self.visit_parts(expression, place)
    }

    fn visit_parts(&mut self, expression: &mut Expression, place: Place) -> Result<()> {
        let exact = Place { is_exact: true, ..place };
        let unknown = Place { scope: None, is_exact: true, is_among_arguments: true };
        let inner = match expression {
            Expression::Earlier(earlier) => {
                let earlier = &mut **earlier;
                let own = Place {
                    scope: Some((earlier.layout, &earlier.semiring)),
                    is_exact: !earlier.is_dense,
                    is_among_arguments: place.is_among_arguments || earlier.is_shared,
                };
                return self.visit(&mut earlier.body, own);
            }
            Expression::Divide(dividend, divisor) => {
                self.visit(dividend, exact)?;
                return self.visit(divisor, Place { is_exact: false, ..place });
            }
            Expression::Extremum(own) if !own.extreme.is_place => {
                return self.visit(&mut own.body, exact);
            }
            Expression::Top(_, parts) => return self.visit(&mut parts[1], exact),
            Expression::Union(_) | Expression::Negate(_) | Expression::Sum(..) => place,
            Expression::Product(_) => exact,
            Expression::Call(function, arguments)
                if keeps_type(function, arguments, &self.views) =>
            {
                Place {
                    is_among_arguments: place.is_among_arguments || arguments.len() > 1,
                    ..place
                }
            }
            _ => unknown,
        };
        let mut outcome = Ok(());
        expression.for_each_part(&mut |part| {
            if let (Part::Expression(part), Ok(())) = (part, &outcome) {
                outcome = self.visit(part, inner);
            }
        });
        outcome
    }

    /// An index of extent 1.
    fn flag(&mut self) -> IndexId {
        self.indices.push((1, 0));
        self.indices.len() - 1
    }

    /// The read of a temporary that holds the reduction, if it is better apart.
    fn hoist(&mut self, reduction: &mut Expression, place: Place) -> Result<Option<Expression>> {
        let (task, Some((layout, semiring))) = (self.task, place.scope) else { return Ok(None) };
        if let Some([_, read]) = self.replaced.iter().find(|own| own[0] == *reduction) {
            return Ok(Some(read.clone()));
        }
        let Contents { free, entries, has_cut_operand, may_be_absent } =
            Contents::of(task, reduction);
        if !has_cut_operand || free.len() >= limits::ORDER {
            return Ok(None);
        }
        let cells = task.cells(&free);
        let is_dense = !may_be_absent || (!place.is_exact && cells <= CELLS_PER_ENTRY * entries);
        // A scalar can be absent, or be no parameter, only as the one entry of a vector.
        let is_flagged =
            free.is_empty() && (!is_dense || place.is_among_arguments || is_filtered(reduction));
        let output = if is_flagged { vec![self.flag()] } else { free.clone() };
        let shape: Vec<_> = output.iter().map(|&index| self.indices[index].0).collect();
        let format = if is_dense { Format::dense() } else { sparse_format(&shape, entries) };
        let name = format!("{}.{}", task.checked.result, self.temporaries.len() + 1);
        let (checked, inputs) = task.checked.derive(Recipe {
            result: &name,
            output: &output,
            body: reduction.clone(),
            semiring: semiring.clone(),
            format: format.clone(),
            operands: &self.operands,
            indices: &self.indices,
        });

        // Left in place, a reduction that lacks the cut index would be repeated on every rank that needs it.
        let size = if is_dense { cells } else { cells * density(task, reduction) };
        if self.cut.is_some_and(|cut| free.contains(&cut)) || size > entries {
            let operands: Vec<_> = inputs.iter().map(|&n| task.operands[n].clone()).collect();
            let extents: Vec<_> = checked.extents.iter().flatten().copied().collect();
            let (format, extents, operands) = (&format, &extents[..], &operands[..]);
            if !choose(&Task { checked: &checked, layout, format, extents, operands, ..*task })?
                .is_reduced
            {
                return Ok(None);
            }
        }

        let operand = self.operands.len();
        self.operands.push((name, Role::Value));
        self.temporaries.push(Derived { checked, layout, inputs });
        let read = if is_flagged {
            let (index, value) = (self.flag(), Expression::Literal(Literal::Number("0".into())));
            Expression::Lookup(
                Access { operand, indices: vec![index] },
                vec![Subscript { index, value }],
            )
        } else {
            Expression::Access(Access { operand, indices: free })
        };
        self.replaced.push([reduction.clone(), read.clone()]);
        Ok(Some(read))
    }
}
