//! What lowering relies on, stated in code. Generated code writes through raw pointers, so a nest that
//! breaks one of these is refused before it is compiled.
//!
//! Each condition that a pass must establish is a function in a file here, which that pass asks too.

pub(crate) mod blocks;
pub(crate) mod lanes;
pub(crate) mod order;
pub(crate) mod pattern;
pub(crate) mod ranges;
pub(crate) mod slices;

use super::ids::{InputId, LoopId, LoopSet};
use super::nest::{Listing, Loop, Nest, Scope};
use super::storage::{FibreCheck, LevelFormat, Store};
use super::term::{Binding, Op, Read, Term};
use super::uses::Uses;
use crate::semiring::algebra::Algebra;
use crate::{Error, Result};
use std::sync::Arc;

fn require(holds: bool, rule: &str) -> Result<()> {
    if holds {
        Ok(())
    } else {
        Err(Error::Codegen(format!("a loop nest breaks the rule that {rule}")))
    }
}

pub(crate) fn verify(nest: &Nest) -> Result<()> {
    // The later rules take each read to fit its input.
    let fits = |term: &Term<LoopId>| {
        let levels =
            |read: Read<InputId>| nest.inputs.get(read.tensor).map(|input| input.levels.len());
        term.as_read().is_none_or(|read| levels(read) == Some(term.indices.len()))
    };
    require(!nest.body.any(&|term| !fits(term)), "a read has an index for each level")?;
    require(
        !nest.body.any(&|term| term.op.fills() && term.args.len() != 1),
        "an operation that fills absent entries has one argument",
    )?;
    verify_scopes(nest)?;
    nest.body.find_all(|_| true).into_iter().try_for_each(|term| verify_term(nest, term))?;
    nest.loops.iter().try_for_each(|(index, plan)| verify_loop(nest, index, plan))?;
    verify_store(nest)?;
    require(
        has_semiring(&nest.body, &nest.algebra),
        "a reduction adds in the semiring of the term around it",
    )?;
    let inner = lanes::loops_inside_vectors(&nest.statements());
    require(
        inner.iter().all(|index| nest.loops[index].vectors.is_none()),
        "vector loops do not nest",
    )
}

fn verify_scopes(nest: &Nest) -> Result<()> {
    let store = nest.store.loops();
    let reductions = nest.body.find_all(Term::binds);
    let mut bound: Vec<_> = reductions.iter().flat_map(|term| &term.indices).copied().collect();
    bound.extend(nest.store.levels.iter().map(|level| level.0).chain(nest.store.scattered.iter()));
    bound.sort_unstable();
    require(bound.into_iter().eq(nest.loops.ids()), "the store or one reduction runs each loop")?;
    require(
        (nest.body.free_loops() - store).is_empty(),
        "the store binds the body's free indices",
    )?;
    nest.scopes().try_for_each(|scope| {
        let Some(last) = scope.loop_for_lanes().filter(|&last| nest.loops[last].innermost) else {
            return Ok(());
        };
        require(!Uses::of(nest, scope.body, last).nested, "an innermost loop has none inside it")
    })
}

/// Only a pointwise operation converts between semirings.
fn has_semiring(term: &Term<LoopId>, algebra: &Arc<Algebra>) -> bool {
    !matches!(&term.op, Op::Contract(own) | Op::Workspace(own) if own != algebra)
        && term
            .args
            .iter()
            .enumerate()
            .all(|(n, arg)| has_semiring(arg, term.algebra_of(n, algebra)))
}

fn verify_term(nest: &Nest, term: &Term<LoopId>) -> Result<()> {
    match &term.op {
        Op::Read(read) => {
            let input = &nest.inputs[read.tensor];
            let (ordered, dense) = term.indices.split_at(input.ordered_levels());
            require(ordered.is_sorted_by(|a, b| a < b), "sparse levels are opened in loop order")?;
            require(
                dense.iter().all(|index| !ordered.contains(index)),
                "a sparse level has no diagonal",
            )?;
            require(
                !read.probed || order::can_probe(nest, term),
                "a probe table is an array for a listed fibre",
            )?;
            require(
                !read.packed || blocks::can_pack(nest, term),
                "a panel holds whole strips of one block",
            )?;
            let is_matrix = matches!(
                input.levels[..],
                [LevelFormat::Dense { .. }, LevelFormat::Compressed { offsets: Some(_), .. }]
            );
            require(
                input.check.is_none() || is_matrix,
                "only a compressed level under a dense one is checked as it is read",
            )?;
            require(
                !(input.is_checked(FibreCheck::OnOpening) && nest.loops[term.indices[0]].flat),
                "fibres whose order is checked are opened one at a time",
            )?;
            require(
                !input.is_checked(FibreCheck::EachEntry) || order::only_adds(nest, term),
                "a fibre of unknown order is only added up",
            )
        }
        Op::Contract(_) => {
            let is_inside = term.free_loops().after(term.indices[0]).is_empty();
            require(
                is_inside && term.indices.is_sorted(),
                "a contraction runs inside its free indices",
            )
        }
        Op::Workspace(_) => {
            require(!term.keys().is_empty() && term.indices.is_sorted(), "a workspace has keys")
        }
        Op::Buffer => {
            require(!nest.loops[term.indices[0]].hashed, "a buffer has room for its extent")
        }
        Op::Subscript(binding) => {
            let (index, equation, body) = (term.indices[0], &term.args[0], &term.args[1]);
            let depth = |read: &Term<LoopId>| read.indices.iter().position(|&own| own == index);
            let is_dense = |read: &Term<LoopId>| {
                read.as_read().is_some_and(|own| {
                    depth(read) >= Some(nest.inputs[own.tensor].ordered_levels())
                })
            };
            let is_reachable = match binding {
                Binding::Address { .. } => {
                    equation.decides(index) && body.only_read().is_some_and(is_dense)
                }
                Binding::Seek => equation.is_solved_for(index),
                Binding::Shift => {
                    equation.is_solved_for(index) && equation.shifted_loop(index, body).is_some()
                }
            };
            require(
                is_reachable && body.only_read().and_then(depth).is_some(),
                "a subscript is known when its level is opened",
            )
        }
        Op::Top => {
            let is_alone = nest.body.find_all(|other| other.op == Op::Top).len() == 1;
            require(
                is_alone && term.free_loops().last() == Some(term.indices[0]),
                "one selection runs, inside its other indices",
            )
        }
        Op::Temporary(_) => require(false, "temporaries are computed by earlier stages"),
        _ => Ok(()),
    }
}

fn verify_loop(nest: &Nest, index: LoopId, plan: &Loop) -> Result<()> {
    require(plan.strip_width() > 0 && plan.jammed != Some(0), "each pass through a loop advances")?;
    if plan.vectors.is_some() {
        let mut scopes = nest.scopes().filter(|scope| scope.loop_for_lanes() == Some(index));
        require(
            scopes.any(|scope| lanes::can_vectorise(nest, scope)),
            "a vector loop is the last of its scope, and its index opens no fibre",
        )?;
    }
    require(
        plan.jammed.is_none() || lanes::can_jam(nest, index),
        "jammed rows select only dense values of a tile",
    )?;
    let fills = |scope: Scope| scope.reduction.is_some_and(|term| term.keys().is_only(index));
    require(
        plan.listed != Some(Listing::Strips)
            || nest
                .scopes()
                .any(|scope| fills(scope) && lanes::can_list_strips(nest, scope, index)),
        "a list takes strips of one fibre, from the last loop that fills it",
    )?;
    require(
        !plan.flat || order::can_flatten(nest, index),
        "a flattened loop only chooses adjacent fibres",
    )?;
    require(
        !plan.ranged || ranges::is_divisible(nest, index),
        "the ranges of a loop can be joined or added",
    )?;
    require(
        plan.sliced.is_none_or(|own| slices::sliceable(nest) == Some((index, own.input))),
        "the fibres of a slice are only added up, each into its own cell",
    )?;
    let is_tuned = plan.vectors.is_some() || plan.jammed.is_some() || plan.flat;
    require(plan.fast || !is_tuned, "the general loop takes one entry at a time")?;
    let sum = || nest.body.find_all(|term| term.is_contraction() && term.indices.contains(&index));
    require(
        !plan.scans || sum().into_iter().any(|sum| order::can_scan(nest, sum)),
        "running sums have an array, and their loop takes one entry at a time",
    )?;
    require(
        !plan.stops || sum().into_iter().any(order::can_stop),
        "a sum stops only if later terms cannot change it",
    )?;
    let filters = |scope: Scope| {
        let first = scope.body.args.get(..plan.filters).filter(|_| scope.loops.contains(index));
        scope.loops.iter().all(|other| other == index || nest.loops[other].filters == 0)
            && first.is_some_and(|first| {
                first.iter().all(|own| order::can_filter(nest, scope, (index, own)))
            })
    };
    require(
        plan.filters == 0 || nest.scopes().any(filters),
        "one loop of a scope selects, by its own filters",
    )?;
    let is_blocked = plan.split.is_some() && !nest.store.dense_loops().contains(index);
    require(
        is_blocked == nest.store.blocked.contains(index)
            && plan
                .split
                .is_none_or(|own| own.width > 0 && blocks::can_split(nest, index, own.around)),
        "the blocks of a split loop write dense cells of their own, or add to them",
    )
}

fn verify_store(nest: &Nest) -> Result<()> {
    let store = &nest.store;
    require(Store::is_appendable(&store.levels), "sparse levels are written in loop order")?;
    let last_ordered = (store.loops() - store.scattered - store.dense_loops()).last();
    let early =
        last_ordered.map_or(LoopSet::EMPTY, |last| store.scattered - store.scattered.after(last));
    require(early.is_empty(), "terms are scattered only into dense levels")?;
    require(!store.accumulates || store.ordered_levels() == 0, "only a dense tensor is added to")?;
    require(
        store.pattern.is_none_or(|input| {
            pattern::kept_pattern(nest) == Some(input) && nest.inputs[input].check.is_none()
        }),
        "a kept pattern is a valid one that has every entry of the body",
    )
}

#[cfg(test)]
mod tests;
