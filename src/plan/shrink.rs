//! Cuts a term that is too large for one kernel into temporaries, by rule and not by cost.
//!
//! A part may have far more entries than the product around it, as `[i != 3]` has. Where that could
//! matter, it is computed only where that product's sparse tensors have entries.

use super::planner::{KERNEL_LEAVES, Planner, Solution};
use super::term::{Op, Read, Term};
use super::translate::lifted_product;
use crate::Result;
use crate::stream::combinator::Support;
use crate::stream::ranks::Index;

/// A part is masked if it has this many cells for each entry of the operands.
const CELLS_PER_ENTRY: f64 = 4.0;
const MOST_MASKS: usize = 8;

impl Planner<'_> {
    /// Cuts out every inner sum, and then runs of arguments until the term has few enough leaves.
    /// Its value matters only where all the `masks` are present.
    pub(super) fn shrink(&mut self, term: &mut Term, masks: &[Term]) -> Result<Solution> {
        if term.args.is_empty() {
            return Ok(Solution::default());
        }
        let (mut masks, mut solution) = (masks.to_vec(), Solution::default());
        self.add_masks(term, &mut masks);
        for arg in &mut term.args {
            solution = solution.then(if arg.is_sum() && !self.is_lookup(arg) {
                self.mask(arg, &masks);
                self.replace_by_temporary(arg)?
            } else {
                self.shrink(arg, &masks)?
            });
        }
        if let (Op::Combine(_), [first, second]) = (&term.op, &mut term.args[..])
            && first.leaves() + second.leaves() > KERNEL_LEAVES
        {
            // Filled zeros are better not stored.
            let is_filled = second.op.support() == Some(Support::Everywhere);
            let second = if is_filled { &mut second.args[0] } else { second };
            let larger = std::cmp::max_by_key(first, second, |side| side.leaves());
            solution = solution.then(self.cut(larger, &masks)?);
        }
        while matches!(term.op, Op::Product | Op::Union)
            && term.args.len() > 1
            && term.leaves() > KERNEL_LEAVES
        {
            let mut runs: Vec<Term> = Vec::new();
            for arg in std::mem::take(&mut term.args) {
                match runs.last_mut().filter(|run| run.leaves() + arg.leaves() <= KERNEL_LEAVES) {
                    Some(run) => run.args.push(arg),
                    None => runs.push(arg.under(term.op.clone())),
                }
            }
            for mut run in runs {
                solution = solution.then(self.cut(&mut run, &masks)?);
                term.args.push(run);
            }
        }
        Ok(solution)
    }

    /// Replaces a part by the result of one kernel.
    fn cut(&mut self, part: &mut Term, masks: &[Term]) -> Result<Solution> {
        self.mask(part, masks);
        let goal = self.temporary_goal(part)?;
        let kernel = self.one_kernel(part, &goal)?;
        Ok(self.read_back(part, goal, kernel))
    }

    pub(super) fn sparse_read(&self, term: &Term) -> Option<Read> {
        let Op::Read(read) = term.op else { return None };
        (self.slots[read.slot].ordered_levels() > 0).then_some(read)
    }

    /// Adds the patterns of the sparse tensors without which the term is absent.
    fn add_masks(&self, term: &Term, masks: &mut Vec<Term>) {
        if let Some(read) = self.sparse_read(term) {
            let pattern = Op::Read(Read { valued: false, ..read });
            if masks.iter().all(|known| known.indices != term.indices) {
                masks.push(Term::leaf(pattern, term.indices.clone()));
            }
        } else if term.op.intersects() {
            term.args.iter().for_each(|arg| self.add_masks(arg, masks));
        }
    }

    /// Multiplies a part that has too many cells by masks that add no index to it.
    fn mask(&self, part: &mut Term, masks: &[Term]) {
        let free = part.free();
        let cells: f64 = free.iter().map(|&index| self.extents[index].class as f64).product();
        if cells <= CELLS_PER_ENTRY * self.affordable_entries {
            return;
        }
        let mut chosen: Vec<Term> = Vec::new();
        for mask in masks.iter().filter(|mask| mask.indices.iter().all(|i| free.contains(i))) {
            let is_new = |index: &Index| !chosen.iter().any(|other| other.has(*index));
            if chosen.len() < MOST_MASKS && mask.indices.iter().any(is_new) {
                chosen.push(mask.clone());
            }
        }
        chosen.push(std::mem::replace(part, Term::product([])));
        *part = lifted_product(chosen);
    }
}
