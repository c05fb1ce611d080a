//! Searches the loop orders of one kernel: all of them for a few indices, and by moving one index at a time
//! for more. Each order goes through every pass, so the nest that is costed is the one that would run.

use super::build::build;
use super::passes::{PASSES, Pass, Use};
use crate::ir::ids::Var;
use crate::ir::term::{Op, Term};
use crate::ir::verify::verify;
use crate::plan::candidate::Candidate;
use crate::plan::catalog::Catalog;
use crate::plan::cost::flow::stored_profile;
use crate::plan::cost::model::{conversion_cost, kernel_cost};
use crate::plan::goal::Goal;
use crate::plan::settings::Request;
use crate::plan::stages::Snapshot;
use crate::tensor::storage::Encoding;
use crate::{Error, Result, limits};

const EXHAUSTIVE_INDICES: usize = 5;
/// The orders that are tried beyond that. With more loops than `TRIED_LOOPS`, fewer are, as each is slower.
const TRIALS: usize = 300;
const TRIED_LOOPS: usize = 12;
/// Loops this short cost the same in any order.
const SHORT_LOOP: f64 = 4.0;
/// An order must be this much cheaper to replace an earlier one, so that ties keep the written order.
const MARGIN: f64 = 0.999;
/// A dense result is staged only if the memory limit is this many times its estimated size.
const ROOM_FOR_A_COPY: f64 = 8.0;

pub(crate) struct Chosen {
    pub(crate) candidate: Candidate,
    /// Of the kernel and its conversions.
    pub(crate) cost: f64,
    pub(crate) trace: Vec<Snapshot>,
}

/// A finished candidate, and the choices that led to it.
struct Trial {
    candidate: Candidate,
    cost: f64,
    order: Vec<Var>,
    staging: Option<Vec<(usize, Encoding)>>,
    /// The passes that changed it.
    passes: Vec<&'static Pass>,
}

struct Search<'a> {
    catalog: &'a Catalog,
    request: Request<'a>,
    term: &'a Term,
    goal: &'a Goal,
    /// The presence flags and the addresses, whose places are fixed.
    flags: Vec<Var>,
}

/// The cheapest kernel that was found to evaluate a term into a goal.
pub(crate) fn best_kernel(
    catalog: &Catalog,
    request: Request,
    term: &Term,
    goal: &Goal,
) -> Result<Chosen> {
    check_size(catalog, term, goal)?;
    let addresses = term.find_all(|inner| matches!(inner.op, Op::Subscript(_)));
    let is_fixed = |&index: &Var| {
        catalog.is_flag(index) || addresses.iter().any(|own| own.indices[0] == index)
    };
    let (flags, mut order): (Vec<_>, Vec<_>) = loops(term, goal).into_iter().partition(is_fixed);
    let search = Search { catalog, request, term, goal, flags };
    let best = match &request.shape.order {
        Some(forced) => {
            order.sort_by_key(|&index| {
                forced.iter().position(|&id| Some(id) == catalog.extents[index].origin)
            });
            search.try_order(&order)
        }
        None if order.len() <= EXHAUSTIVE_INDICES => search.best_permutation(&mut order, 0),
        None if order.iter().all(|&index| catalog.extents[index].size <= SHORT_LOOP) => {
            search.try_order(&order)
        }
        None => search
            .improve([order.clone(), search.storage_order(order.clone())], search.row_order(order)),
    };
    let trace = if request.settings.traces || cfg!(debug_assertions) {
        search.replay(&best)?
    } else {
        Vec::new()
    };
    Ok(Chosen { candidate: best.candidate, cost: best.cost, trace })
}

/// Refuses a term that is too large to be one kernel.
pub(crate) fn check_size(catalog: &Catalog, term: &Term, goal: &Goal) -> Result<()> {
    let sparse = term.find_all(|inner| catalog.is_sparse_read(inner)).len();
    let sizes = [
        ("the number of loops in one kernel", loops(term, goal).len(), limits::LOOPS),
        ("the number of sparse tensors in one kernel", sparse, limits::SPARSE_USES),
    ];
    let passed = sizes.into_iter().find(|&(_, size, limit)| size > limit);
    passed.map_or(Ok(()), |(what, _, limit)| Err(Error::Limit { what, limit }))
}

fn loops(term: &Term, goal: &Goal) -> Vec<Var> {
    let contracted = term.find_all(Term::binds).into_iter().flat_map(|inner| &inner.indices);
    goal.indices.iter().chain(contracted).copied().collect()
}

fn cheaper(best: Trial, other: Trial, margin: f64) -> Trial {
    if other.cost < best.cost * margin { other } else { best }
}

impl Search<'_> {
    fn best_permutation(&self, order: &mut [Var], fixed: usize) -> Trial {
        if fixed + 1 >= order.len() {
            return self.try_order(order);
        }
        let mut best = self.best_permutation(order, fixed + 1);
        for next in fixed + 1..order.len() {
            order[fixed..=next].rotate_right(1);
            best = cheaper(best, self.best_permutation(order, fixed + 1), MARGIN);
            order[fixed..=next].rotate_left(1);
        }
        best
    }

    fn improve(&self, [first, second]: [Vec<Var>; 2], third: Option<Vec<Var>>) -> Trial {
        let tried = |order: Vec<Var>| (self.try_order(&order), order);
        let others = [second].into_iter().chain(third).map(tried);
        let (mut best, mut order) =
            others.fold(
                tried(first),
                |best, other| if other.0.cost < best.0.cost { other } else { best },
            );
        let (count, mut since_gain) = (order.len(), 0);
        let moves = (0..count)
            .flat_map(|from| (0..count).filter(move |&to| to != from).map(move |to| (from, to)));
        for (from, to) in moves.cycle().take(TRIALS.min(TRIALS * TRIED_LOOPS / count)) {
            let mut moved = order.clone();
            let index = moved.remove(from);
            moved.insert(to, index);
            let trial = self.try_order(&moved);
            since_gain += 1;
            if trial.cost < best.cost * MARGIN {
                (best, order, since_gain) = (trial, moved, 0);
            } else if since_gain == count * (count - 1) {
                break;
            }
        }
        best
    }

    /// If equations tie the goal's indices to others: each of the goal's with those that it is tied to, but with the
    /// last of the goal's innermost.
    fn row_order(&self, mut order: Vec<Var>) -> Option<Vec<Var>> {
        let ties = self.term.find_all(|inner| {
            inner.is_equation() && self.goal.indices.iter().any(|&own| inner.has(own))
        });
        let (last, rows) = self.goal.indices.split_last().filter(|_| !ties.is_empty())?;
        let tied = |&row: &Var| {
            [row]
                .into_iter()
                .chain(ties.iter().filter(move |tie| tie.has(row)).flat_map(|tie| tie.free()))
        };
        let first: Vec<_> = rows.iter().flat_map(tied).collect();
        order.sort_by_key(|index| {
            (index == last, first.iter().position(|own| own == index).unwrap_or(usize::MAX))
        });
        Some(order)
    }

    /// The indices as the sparse operands store them, and then the rest.
    fn storage_order(&self, mut order: Vec<Var>) -> Vec<Var> {
        let mut stored = Vec::new();
        self.term.for_each_read(|read, indices| {
            let profile = &self.catalog.tensors[read.tensor];
            stored.extend(
                profile.levels[..profile.ordered_levels()].iter().map(|level| indices[level.mode]),
            );
        });
        order.sort_by_key(|index| stored.iter().position(|own| own == index).unwrap_or(usize::MAX));
        order
    }

    /// The cheapest way to run the loops in this order.
    fn try_order(&self, order: &[Var]) -> Trial {
        let order = self.with_flags(order);
        let start = |staging: Option<Vec<_>>| {
            let candidate = self.build(&order, staging.clone());
            self.run_passes(
                Trial { candidate, cost: 0.0, order: order.clone(), staging, passes: Vec::new() },
                PASSES,
            )
        };
        let staged = self.dense_in_loop_order(&order).map(|levels| start(Some(levels)));
        staged.into_iter().fold(start(None), |direct, staged| cheaper(direct, staged, 1.0))
    }

    fn build(&self, order: &[Var], staging: Option<Vec<(usize, Encoding)>>) -> Candidate {
        build((self.catalog, self.request.settings), self.term, self.goal, order, staging)
    }

    /// Runs the remaining passes. Where one may not pay, it goes on both with it and without.
    fn run_passes(&self, mut trial: Trial, passes: &'static [Pass]) -> Trial {
        let machine = &self.request.settings.machine;
        for (n, pass) in passes.iter().enumerate().filter(|(_, pass)| pass.is_on(self.request)) {
            if !matches!(pass.usage, Use::IfCheaper | Use::CopiesIfCheaper) {
                trial.passes.extend((pass.run)(&mut trial.candidate, machine).then_some(pass));
                continue;
            }
            let mut candidate = trial.candidate.clone();
            if (pass.run)(&mut candidate, machine) {
                let (order, staging) = (trial.order.clone(), trial.staging.clone());
                let with = Trial {
                    candidate,
                    cost: 0.0,
                    order,
                    staging,
                    passes: [&trial.passes[..], &[pass]].concat(),
                };
                let [without, with] =
                    [trial, with].map(|trial| self.run_passes(trial, &passes[n + 1..]));
                return cheaper(without, with, 1.0);
            }
        }
        Trial { cost: self.cost(&trial.candidate), ..trial }
    }

    fn cost(&self, kernel: &Candidate) -> f64 {
        let copies = kernel.sources.values().filter(|source| source.is_copy);
        let copying: f64 = copies
            .map(|copy| conversion_cost(&self.catalog.tensors[copy.slot], &copy.profile))
            .sum();
        let staging = kernel.is_staged.then(|| {
            let stored = stored_profile(kernel);
            conversion_cost(&stored, &self.goal.profile(self.catalog, stored.entries()))
        });
        // An overflowing estimate must not compare as cheap.
        (kernel_cost(kernel, &self.request.settings.machine) + copying + staging.unwrap_or(0.0))
            .min(f64::MAX)
    }

    /// Makes the chosen nest again, and verifies it after each pass. Gives what it was then, if that is wanted.
    fn replay(&self, trial: &Trial) -> Result<Vec<Snapshot>> {
        let (mut kernel, mut trace) = (self.build(&trial.order, trial.staging.clone()), Vec::new());
        for pass in [None].into_iter().chain(trial.passes.iter().map(Some)) {
            pass.inspect(|pass| _ = (pass.run)(&mut kernel, &self.request.settings.machine));
            verify(&kernel.nest)?;
            trace.extend(self.request.settings.traces.then(|| {
                Snapshot {
                    pass: pass.map_or("build", |pass| pass.name),
                    nest: kernel.nest.clone(),
                    inputs: kernel
                        .sources
                        .values()
                        .map(|own| (own.slot, own.profile.modes(), own.is_copy))
                        .collect(),
                }
            }));
        }
        Ok(trace)
    }

    /// The goal's presence flag goes straight after its sparse index, and the other fixed indices last. The index
    /// of a selection goes inside its others.
    fn with_flags(&self, order: &[Var]) -> Vec<Var> {
        let is_own = |index: &Var| self.goal.indices.contains(index);
        let is_sparse = |index: &Var| is_own(index) && !self.catalog.is_uniform(self.term, *index);
        let mut order = order.to_vec();
        for top in self.term.find_all(|inner| inner.op == Op::Top) {
            let (own, free) = (order.iter().position(|&index| index == top.indices[0]), top.free());
            if let Some((own, last)) = own.zip(order.iter().rposition(|index| free.contains(index)))
            {
                order[own..=last].rotate_left(1);
            }
        }
        for flag in &self.flags {
            let after_sparse = || order.iter().position(is_sparse).map_or(0, |n| n + 1);
            order.insert(if is_own(flag) { after_sparse() } else { order.len() }, *flag);
        }
        order
    }

    /// The levels of a copy of a new dense result that is contiguous in its last loop, if it is not.
    fn dense_in_loop_order(&self, order: &[Var]) -> Option<Vec<(usize, Encoding)>> {
        let (goal, Request { settings, shape, has_existing_output, .. }) =
            (self.goal, self.request);
        let mode_of = |index: &Var| goal.indices.iter().position(|own| own == index);
        let levels: Vec<_> =
            order.iter().filter_map(mode_of).map(|mode| (mode, Encoding::Dense)).collect();
        let cells: f64 =
            goal.indices.iter().map(|&index| self.catalog.extents[index].size).product();
        let has_room = cells * goal.algebra.layout.size() as f64 * ROOM_FOR_A_COPY
            < settings.memory_limit as f64;
        let is_new = goal.is_dense() && !goal.accumulates && !has_existing_output;
        let differs = Some(goal.indices[levels.last()?.0]) != goal.contiguous;
        (is_new && differs && has_room && !shape.fused && !settings.plain).then_some(levels)
    }
}
