//! Searches the loop orders of one kernel: all of them for a few indices, and by moving one index at
//! a time for more.

use super::arrange::Arranged;
use super::output::Goal;
use super::planner::{Planner, Solution};
use super::term::{Op, Term};
use crate::stream::ranks::Index;
use crate::{Error, Result, limits};

const EXHAUSTIVE_INDICES: usize = 5;
/// The orders tried beyond that.
const TRIALS: usize = 300;
/// An order must be this much cheaper to replace an earlier one, so that ties keep the written order.
const MARGIN: f64 = 0.999;

impl Planner<'_> {
    /// The term as a single kernel.
    pub(super) fn one_kernel(&mut self, term: &Term, goal: &Goal) -> Result<Solution> {
        self.check_size(term, goal)?;
        let (flags, mut order): (Vec<_>, Vec<_>) =
            loops(term, goal).into_iter().partition(|&index| self.is_flag(index));
        let arrange =
            |order: &[Index]| self.arrange(term, goal, &self.with_flags(term, goal, order, &flags));
        let arranged = match &self.shape.order {
            Some(forced) => {
                order.sort_by_key(|&index| {
                    forced.iter().position(|&id| Some(id) == self.extents[index].origin)
                });
                arrange(&order)
            }
            None if order.len() <= EXHAUSTIVE_INDICES => best_permutation(&mut order, 0, &arrange),
            // Small dense loops cost the same in any order.
            None if order.iter().all(|&index| self.extents[index].size <= 4.0) => arrange(&order),
            None => improve([order.clone(), self.storage_order(term, order)], &arrange),
        };
        self.with_shorter_sums(&arranged, term, goal)
            .unwrap_or_else(|| Ok(self.commit(arranged, goal)))
    }

    /// Refuses a term that is too large to be one kernel.
    pub(super) fn check_size(&self, term: &Term, goal: &Goal) -> Result<()> {
        let mut sparse = 0;
        term.visit(&mut |inner| sparse += usize::from(self.sparse_read(inner).is_some()));
        let sizes = [
            ("the number of loops in one kernel", loops(term, goal).len(), limits::LOOPS),
            ("the number of sparse tensors in one kernel", sparse, limits::SPARSE_USES),
        ];
        let passed = sizes.into_iter().find(|&(_, size, limit)| size > limit);
        passed.map_or(Ok(()), |(what, _, limit)| Err(Error::Limit { what, limit }))
    }

    /// The goal's flag goes straight after its sparse index, and those of inputs last.
    fn with_flags(&self, term: &Term, goal: &Goal, order: &[Index], flags: &[Index]) -> Vec<Index> {
        let is_sparse =
            |index: &Index| goal.indices.contains(index) && !self.is_uniform(term, *index);
        let mut order = order.to_vec();
        for &flag in flags {
            let after_sparse = || order.iter().position(is_sparse).map_or(0, |n| n + 1);
            order.insert(
                if goal.indices.contains(&flag) { after_sparse() } else { order.len() },
                flag,
            );
        }
        order
    }

    /// The indices as the sparse operands store them, and then the rest.
    fn storage_order(&self, term: &Term, mut order: Vec<Index>) -> Vec<Index> {
        let mut stored = Vec::new();
        term.visit(&mut |inner| {
            if let Op::Read(read) = inner.op {
                let profile = &self.slots[read.slot];
                stored.extend(
                    profile.levels[..profile.ordered_levels()]
                        .iter()
                        .map(|level| inner.indices[level.mode]),
                );
            }
        });
        order.sort_by_key(|index| stored.iter().position(|own| own == index).unwrap_or(usize::MAX));
        order
    }
}

fn loops(term: &Term, goal: &Goal) -> Vec<Index> {
    let mut indices = goal.indices.clone();
    term.visit(&mut |inner| indices.extend(inner.indices.iter().filter(|_| inner.is_sum())));
    indices
}

fn cheaper(best: Arranged, other: Arranged) -> Arranged {
    if other.cost < best.cost * MARGIN { other } else { best }
}

fn best_permutation(
    order: &mut [Index],
    fixed: usize,
    arrange: &impl Fn(&[Index]) -> Arranged,
) -> Arranged {
    if fixed + 1 >= order.len() {
        return arrange(order);
    }
    let mut best = best_permutation(order, fixed + 1, arrange);
    for next in fixed + 1..order.len() {
        order[fixed..=next].rotate_right(1);
        best = cheaper(best, best_permutation(order, fixed + 1, arrange));
        order[fixed..=next].rotate_left(1);
    }
    best
}

fn improve(starts: [Vec<Index>; 2], arrange: &impl Fn(&[Index]) -> Arranged) -> Arranged {
    let [first, second] = starts.map(|order| (arrange(&order), order));
    let (mut best, mut order) = if second.0.cost < first.0.cost { second } else { first };
    let count = order.len();
    let moves = (0..count)
        .flat_map(|from| (0..count).filter(move |&to| to != from).map(move |to| (from, to)));
    let mut since_gain = 0;
    for (from, to) in moves.cycle().take(TRIALS.min(TRIALS * 12 / count)) {
        let mut moved = order.clone();
        let index = moved.remove(from);
        moved.insert(to, index);
        let arranged = arrange(&moved);
        since_gain += 1;
        if arranged.cost < best.cost * MARGIN {
            (best, order, since_gain) = (arranged, moved, 0);
        } else if since_gain == count * (count - 1) {
            break;
        }
    }
    best
}
