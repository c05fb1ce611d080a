//! The nest of one kernel in one loop order, before any pass, with the transposes and the final conversion
//! that the order needs.

use crate::ir::ids::{ById, InputId, LoopId, LoopSet, Slot, Var};
use crate::ir::nest::{Loop, Nest};
use crate::ir::storage::{Input, Store};
use crate::ir::term::Term;
use crate::ir::uses::Uses;
use crate::plan::candidate::{Candidate, Source};
use crate::plan::catalog::Catalog;
use crate::plan::goal::{Goal, levels_in_loop_order};
use crate::plan::rewrite::push_sums::push_sums;
use crate::plan::rewrite::subscripts::seek;
use crate::plan::settings::Settings;
use crate::tensor::storage::Encoding;

/// It writes the goal itself if it can, unless it is given levels to stage it in.
pub(super) fn build(
    (catalog, Settings { machine, plain, .. }): (&Catalog, &Settings),
    term: &Term,
    goal: &Goal,
    order: &[Var],
    staging: Option<Vec<(usize, Encoding)>>,
) -> Candidate {
    let loop_of = |index: Var| LoopId(order.iter().position(|&own| own == index).unwrap_or(0));
    let mut sources = ById::default();
    let mut body = term.renamed(&loop_of, &mut |slot, indices| {
        read_in_order(catalog, slot, indices, &mut sources)
    });
    let is_listed = |read: &Term<LoopId>, index| {
        let levels = read.as_read().into_iter().flat_map(|own| &sources[own.tensor].profile.levels);
        levels
            .zip(&read.indices)
            .any(|(level, &own)| own == index && level.format.lists_coordinates())
    };
    if !plain {
        seek(&mut body, &goal.algebra, &is_listed);
    }
    push_sums(&mut body, &goal.algebra);

    let by_loop = |levels: &[(usize, Encoding)]| -> Vec<_> {
        levels.iter().map(|&(mode, encoding)| (loop_of(goal.indices[mode]), encoding)).collect()
    };
    let direct = goal
        .levels
        .clone()
        .filter(|levels| staging.is_none() && Store::is_appendable(&by_loop(levels)));
    let contiguous = direct.as_ref().map(|_| goal.contiguous.map(loop_of));
    let is_staged = direct.is_none() && goal.levels.is_some();
    let levels = direct.or(staging).unwrap_or_else(|| {
        let mut modes: Vec<_> = (0..goal.indices.len()).collect();
        modes.sort_by_key(|&mode| loop_of(goal.indices[mode]));
        let indices: Vec<_> = modes.iter().map(|&mode| goal.indices[mode]).collect();
        modes.into_iter().zip(levels_in_loop_order(catalog, term, &indices)).collect()
    });
    let (modes, levels) = (levels.iter().map(|level| level.0).collect(), by_loop(&levels));
    let contiguous = contiguous.unwrap_or(levels.last().map(|level| level.0));
    let mut store = Store { accumulates: goal.accumulates, ..Store::new(levels, contiguous) };

    // Terms can be added straight into dense levels, with no workspace.
    let ordered = &store.levels[..store.ordered_levels()];
    if body.is_workspace() && ordered.iter().all(|level| level.0 < body.indices[0]) {
        (store.scattered, body) = (LoopSet::of(&body.indices), body.args.remove(0));
    }
    let input = |Source { profile, .. }: &Source| {
        // Sizes are rounded down, so one that equals the cache is mostly larger.
        let large = profile.entries() >= (machine.second_cache_bytes / size_of::<f64>()) as f64;
        Input { layout: profile.layout, levels: profile.formats(), large, check: None }
    };
    let plan = |&index: &Var| Loop { hashed: !catalog.suits_array(index), ..Loop::default() };
    let (inputs, loops) = (sources.values().map(input).collect(), order.iter().map(plan).collect());
    let mut nest = Nest {
        algebra: goal.algebra.clone(),
        inputs,
        loops,
        body,
        store,
        inlines_math: false,
        masks_tiles: false,
    };
    mark_innermost(&mut nest);
    let extents = order.iter().map(|&index| catalog.extents[index]).collect();
    Candidate { nest, sources, extents, modes, is_staged }
}

/// Gives the input that a read takes, whose ordered levels follow the loops, and orders its indices by level.
fn read_in_order(
    catalog: &Catalog,
    slot: Slot,
    indices: &mut Vec<LoopId>,
    sources: &mut ById<InputId, Source>,
) -> InputId {
    let stored = &catalog.tensors[slot];
    let mut depths: Vec<_> = (0..stored.levels.len()).collect();
    depths[..stored.ordered_levels()].sort_by_key(|&depth| indices[stored.levels[depth].mode]);
    let modes = || depths.iter().map(|&depth| stored.levels[depth].mode);
    *indices = modes().map(|mode| indices[mode]).collect();
    let is_same = |(_, source): &(_, &Source)| {
        source.slot == slot && source.profile.levels.iter().map(|level| level.mode).eq(modes())
    };
    let known = sources.iter().find(is_same).map(|(input, _)| input);
    known.unwrap_or_else(|| {
        let is_copy = !depths.is_sorted();
        sources.push(Source {
            slot,
            profile: if is_copy { stored.reordered(&depths) } else { stored.clone() },
            is_copy,
            original: None,
        })
    })
}

fn mark_innermost(nest: &mut Nest) {
    let last_loops = nest.scopes().filter_map(|scope| Some((scope.loop_for_lanes()?, scope.body)));
    let innermost: Vec<_> =
        last_loops.map(|(index, body)| (index, !Uses::of(nest, body, index).nested)).collect();
    innermost
        .into_iter()
        .for_each(|(index, is_innermost)| nest.loops[index].innermost = is_innermost);
}
