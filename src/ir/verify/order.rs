//! When a loop can do without the order of a fibre's coordinates: because it probes a table, runs through
//! adjacent fibres as one, or only adds the entries up. And when a sum need not run over its range each time.

use crate::ir::ids::LoopId;
use crate::ir::nest::{Nest, Scope};
use crate::ir::scan::Scan;
use crate::ir::term::{Op, Term};

/// Whether a read's last level can be scattered into a probe table.
pub(crate) fn can_probe(nest: &Nest, term: &Term<LoopId>) -> bool {
    let (Some(read), Some(&last)) = (term.as_read(), term.indices.last()) else { return false };
    nest.inputs[read.tensor].levels[term.indices.len() - 1].lists_coordinates()
        && !nest.loops[last].hashed
}

/// Whether a contraction's terms can be listed in an array, and summed from one end.
pub(crate) fn can_scan(nest: &Nest, term: &Term<LoopId>) -> bool {
    Scan::of(term).is_some_and(|scan| {
        let plan = nest.loops[scan.index];
        plan.fast && !plan.hashed && plan.vectors.is_none()
    })
}

/// Whether a contraction is its first term, as all are one and its sum is idempotent.
pub(crate) fn can_stop(term: &Term<LoopId>) -> bool {
    fn is_one(term: &Term<LoopId>) -> bool {
        match term.op {
            Op::Product | Op::Contract(_) => term.args.iter().all(is_one),
            _ => term.is_predicate(),
        }
    }
    matches!(&term.op, Op::Contract(algebra) if algebra.idempotent) && is_one(term)
}

/// Whether a loop of a scope can test one of its factors and, if that fails, do nothing more for that coordinate.
/// No other such loop is inside it, as they would share a list.
pub(crate) fn can_filter(
    nest: &Nest,
    scope: Scope,
    (index, factor): (LoopId, &Term<LoopId>),
) -> bool {
    let adds = match scope.reduction {
        Some(term) => term.is_workspace() || term.indices == [index],
        None => nest.store.scattered.contains(index),
    };
    let plan = nest.loops[index];
    (adds
        && scope.body.op == Op::Product
        && plan.fast
        && plan.vectors.is_none()
        && !(plan.flat || plan.scans))
        && (factor.is_predicate() && factor.free_loops().last() == Some(index))
        && !scope.body.any(&Term::is_reduction)
}

/// Whether a loop can be merged with the next one, because its index does nothing but choose a fibre of one
/// tensor. The inner coordinates are then no longer sorted, so nothing may merge with them or bound them.
pub(crate) fn can_flatten(nest: &Nest, outer: LoopId) -> bool {
    let (inner, store) = (outer.next(), &nest.store);
    let is_last_pair = |scope: &Scope| match scope.reduction {
        Some(term) => term.is_contraction() && term.indices.ends_with(&[outer, inner]),
        None => {
            let ordered = &store.levels[..store.ordered_levels()];
            store.pattern.is_some() && matches!(ordered, [.., a, b] if (a.0, b.0) == (outer, inner))
        }
    };
    let Some(scope) = nest.scopes().find(is_last_pair) else { return false };
    let (mut drivers, mut is_plain) = (0, true);
    scope.body.visit(&mut |term| match &term.op {
        Op::Read(read) => {
            let input = &nest.inputs[read.tensor];
            let ordered = &term.indices[..input.ordered_levels()];
            let drives =
                ordered.windows(2).zip(input.levels.windows(2)).any(|(indices, levels)| {
                    indices == [outer, inner]
                        && (levels[0].is_dense() || levels[0].is_compressed())
                        && levels[1].is_compressed()
                });
            drivers += usize::from(drives);
            is_plain &= !read.probed && (drives || (ordered.is_empty() && !term.has(outer)));
        }
        Op::Constant(_) | Op::Contract(_) => {}
        op if op.tests() || term.is_workspace() => is_plain = false,
        op => is_plain &= op.intersects() || !term.has(outer),
    });
    drivers == 1 && is_plain && [outer, inner].iter().all(|&own| nest.loops[own].split.is_none())
}

/// Whether the fibres of a read's last level are only run through and added up.
pub(crate) fn only_adds(nest: &Nest, read: &Term<LoopId>) -> bool {
    let Some(&index) = read.indices.last() else { return false };
    let runs_it = |scope: &Scope| {
        scope.loops.contains(index) && scope.body.any(&|term| std::ptr::eq(term, read))
    };
    let Some(scope) = nest.scopes().filter(runs_it).last() else { return false };
    let store = &nest.store;
    let adds = scope.reduction.is_some()
        || (store.adds() && (store.dense_loops() | store.scattered).contains(index));
    adds && nest.loops[index].fast
        && nest.loops[index].split.is_none()
        && !scope.body.any(&|term| may_seek(nest, term, read, index))
}

/// Whether a term could make the loop over `index` seek in the read's fibre.
fn may_seek(nest: &Nest, term: &Term<LoopId>, read: &Term<LoopId>, index: LoopId) -> bool {
    let is_sparse = |term: &Term<LoopId>| match term.as_read() {
        Some(own) => nest.inputs[own.tensor].ordered_levels() > 0,
        None => term.op.tests() && term.op.pointwise().is_none(),
    };
    match &term.op {
        Op::Read(own) if std::ptr::eq(term, read) => own.probed,
        Op::Read(own) => {
            let mut levels = term.indices.iter().zip(&nest.inputs[own.tensor].levels);
            levels.any(|(&own, level)| !level.is_counted() || (own == index && !level.is_dense()))
        }
        Op::Workspace(_) => term.keys().contains(index),
        op if op.unites() => term.has(index) && term.any(&is_sparse),
        _ => is_sparse(term) && term.has(index),
    }
}
