//! Which loops of a kernel can be cut into ranges, for threads to run apart.

use super::arrange::Arranged;
use super::term::{Op, Term};
use crate::stream::ranks::{Index, contains};

/// Whether the term is the sum of what it is over each range of a summed index.
fn is_linear_in(term: &Term, index: Index) -> bool {
    match term.op {
        Op::Sum if term.indices.contains(&index) => true,
        Op::Sum | Op::Product => term.args.iter().any(|arg| is_linear_in(arg, index)),
        _ => false,
    }
}

impl Arranged {
    /// Whether the results of ranges of the outermost loop can be joined or added into the whole.
    pub(super) fn is_divisible(&self) -> bool {
        match self.target.ordered_levels() {
            0 => contains(self.target.loops(), 0) || is_linear_in(&self.body, 0),
            _ => self.target.levels[0].0 == 0,
        }
    }

    /// The index that runs along the rows of a sparse input, if it is summed into a dense target or
    /// is the second level of a sparse one.
    pub(super) fn split(&self) -> Option<Index> {
        let is_divisible = |second: Index| match self.target.ordered_levels() {
            0 => contains(self.target.scattered, second) || is_linear_in(&self.body, second),
            1 => false,
            _ => {
                self.target.levels[1].0 == second && !self.body.any(&|term| term.op == Op::Scatter)
            }
        };
        let mut split = None;
        self.body.visit(&mut |term| {
            if let (Op::Read(read), &[0, second, ..]) = (&term.op, &term.indices[..])
                && self.inputs[read.slot].profile.ordered_levels() > 1
                && is_divisible(second)
            {
                split = split.or(Some(second));
            }
        });
        split
    }

    /// Whether some work comes before the outermost loop, and so is repeated for each range.
    pub(super) fn has_preamble(&self) -> bool {
        self.body.any(&|term| match term.op {
            Op::Read(read) => read.marked && term.indices.len() == 1,
            _ => term.is_sum() && term.free_ranks() == 0 && !term.has(0),
        })
    }
}
