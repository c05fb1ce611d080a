//! Adds the first terms of a long sum in runs, a kernel for each. One for each addend would take ten times
//! as long to compile. A run starts from the total of those before it, so the additions stay as written.

use super::shrink::KERNEL_LEAVES;
use crate::ir::term::{Op, Term};
use crate::plan::catalog::Catalog;
use crate::plan::goal::Goal;

/// Bounds the runs' totals together, as a kept kernel keeps them all.
const MOST_BYTES: f64 = (64 << 20) as f64;
/// They may also take this share of the memory limit at most.
const MEMORY_SHARE: f64 = 0.125;

/// Removes the runs from the sum's `addends`. They have no loop of their own, and no sparse tensor to merge.
pub(super) fn take_runs(
    catalog: &Catalog,
    addends: &mut Vec<Term>,
    goal: &Goal,
    memory_limit: usize,
) -> Vec<Vec<Term>> {
    let has_own_loop =
        |term: &Term| term.binds() || term.op == Op::Top || catalog.is_sparse_read(term);
    let fits = |addend: &&Term| addend.leaves() < KERNEL_LEAVES && !addend.any(&has_own_loop);
    let count = addends.iter().take_while(fits).count();
    let leaves: usize = addends[..count].iter().map(Term::leaves).sum();
    let cells: f64 =
        goal.indices.iter().map(|&index| catalog.extents[index].class as f64).product();
    let bytes = cells * (goal.algebra.layout.size() * leaves.div_ceil(KERNEL_LEAVES)) as f64;
    if leaves <= KERNEL_LEAVES || bytes > MOST_BYTES.min(MEMORY_SHARE * memory_limit as f64) {
        return Vec::new();
    }
    let (mut runs, mut room) = (Vec::<Vec<Term>>::new(), 0);
    for addend in addends.drain(..count) {
        let leaves = addend.leaves();
        match runs.last_mut().filter(|_| leaves <= room) {
            Some(run) => run.push(addend),
            None => {
                // One leaf is the total so far.
                room = KERNEL_LEAVES - 1;
                runs.push(vec![addend]);
            }
        }
        room -= leaves;
    }
    runs
}
