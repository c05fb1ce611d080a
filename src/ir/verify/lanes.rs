//! When a loop can run in vector lanes, and when the loop around it can be unrolled and jammed into them.

use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::nest::{Fit, Nest, Scope, Vectors};
use crate::ir::term::{Op, Term};
use crate::ir::tree::Statement;
use crate::ir::uses::{Uses, needs_branch};

/// Whether a scope's last loop can. Its index must select nothing but values, and the presence of an inner
/// reduction must not depend on it, but through a [mask](crate::ir::uses::can_mask).
pub(crate) fn can_vectorise(nest: &Nest, scope: Scope) -> bool {
    let Some(index) = scope.loop_for_lanes() else { return false };
    let (uses, store) = (Uses::of(nest, scope.body, index), &nest.store);
    let is_writable = match scope.reduction {
        Some(term) => !matches!(&term.op, Op::Contract(algebra) if algebra.needs_order),
        None if store.dense_loops().is_empty() => store.scattered.is_empty(),
        None if uses.stored == 0 => store.contiguous == Some(index),
        // Idle lanes of a fibre read other cells, which must not be another thread's.
        None => index != LoopId::OUTERMOST,
    };
    is_writable && !uses.needs_scalars && !(uses.stored > 0 && uses.nested)
}

/// Whether a workspace with this one key can be filled in the lanes of that loop, which must be its last.
pub(crate) fn can_list_strips(nest: &Nest, scope: Scope, key: LoopId) -> bool {
    let uses = Uses::of(nest, scope.body, key);
    let is_plain = |own: Vectors| own.fit == Fit::Strips && own.registers == 1;
    scope.loops.last() == Some(key)
        && nest.loops[key].vectors.is_some_and(is_plain)
        && scope.loops.without(key).iter().all(|index| nest.loops[index].vectors.is_none())
        && (uses.stored == 1 && !(uses.needs_scalars || uses.nested))
        && !scope.body.any(&|term| term.op.unites() && term.has(key))
}

/// The loops that run inside a vector loop.
pub(crate) fn loops_inside_vectors(statements: &[Statement]) -> LoopSet {
    let mut inside = LoopSet::EMPTY;
    for statement in statements {
        if !matches!(statement, Statement::For { lanes: Some(_), .. }) {
            inside = inside | loops_inside_vectors(statement.body());
            continue;
        }
        for inner in statement.body() {
            inner.visit(&mut |inner| {
                if let Statement::For { index, .. } = *inner {
                    inside = inside.with(index);
                }
            });
        }
    }
    inside
}

/// Whether several coordinates of `rows` can go through the vector loop inside it at once. That index must
/// select nothing but dense values, and only in that loop, whose stream must have every coordinate.
pub(crate) fn can_jam(nest: &Nest, rows: LoopId) -> bool {
    let (tile, dense) = (rows.next(), nest.store.dense_loops());
    let needs_one_row = |term: &Term<LoopId>| {
        let has_either = || term.has(rows) || term.has(tile);
        let takes_coordinates = needs_branch(nest, term) || matches!(term.op, Op::Implicit(_));
        // An addend may be absent because of an earlier loop.
        let is_guarded = || {
            term.any(&|inner| inner.op.tests())
                || (0..rows.0).any(|earlier| Uses::of(nest, term, LoopId(earlier)).stored > 0)
        };
        let has_fields = term
            .as_read()
            .is_some_and(|read| read.valued && nest.inputs[read.tensor].layout.kinds().len() > 1);
        term.is_workspace()
            || has_fields
            || (term.is_contraction() && term.free_loops().last() == Some(rows))
            || (takes_coordinates && has_either())
            || (term.op.unites() && has_either() && is_guarded())
    };
    nest.store.loops().last() == Some(tile)
        && nest.loops[tile].vectors.is_some()
        && (dense.contains(rows) && dense.contains(tile) && nest.algebra.zero.len() == 1)
        && [rows, tile].iter().all(|&index| Uses::of(nest, &nest.body, index).stored == 0)
        && !nest.body.any(&needs_one_row)
}
