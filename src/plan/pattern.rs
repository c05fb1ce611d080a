//! Finds the input whose pattern a sparse target keeps, so that the kernel need write only values.
//!
//! Lowering relies on this: the loops over the target's sparse levels visit no coordinate that the
//! input lacks, and the lanes of a strip are all present or all absent.

use super::arrange::Arranged;
use super::step::LevelFormat;
use super::term::{Op, Term};
use crate::stream::combinator::Support;
use crate::tensor::storage::Encoding;

impl Arranged {
    pub(super) fn kept_pattern(&self) -> Option<usize> {
        let (slot, read) = self.factor_like_target(&self.body)?;
        self.is_present_with(&self.body, read).then_some(slot)
    }

    /// A read without which the term is absent, and whose first levels are the target's.
    fn factor_like_target<'a>(&self, term: &'a Term) -> Option<(usize, &'a Term)> {
        let Op::Read(read) = term.op else {
            let factors = term.args.iter().filter(|_| term.op.intersects() || term.op == Op::Sum);
            return factors.filter_map(|factor| self.factor_like_target(factor)).next();
        };
        let wanted = &self.target.levels[..self.target.ordered_levels()];
        let stored = self.inputs[read.slot].profile.levels.get(..wanted.len())?;
        let is_alike =
            wanted.iter().zip(stored).zip(&term.indices).all(|((wanted, stored), index)| {
                wanted.0 == *index
                    && matches!(
                        (wanted.1, stored.format),
                        (Encoding::Dense, LevelFormat::Dense { .. })
                            | (Encoding::Compressed { .. }, LevelFormat::Compressed { .. })
                    )
            });
        (is_alike && !wanted.is_empty()).then_some((read.slot, term))
    }

    /// Whether the term is present wherever that read is, unless it sums over nothing.
    fn is_present_with(&self, term: &Term, kept: &Term) -> bool {
        match &term.op {
            Op::Read(read) => {
                self.inputs[read.slot].profile.ordered_levels() == 0 || term.reads_as(kept)
            }
            op if op.support() == Some(Support::Everywhere) => true,
            op if op.tests() || *op == Op::Scatter => false,
            _ => term.args.iter().all(|arg| self.is_present_with(arg, kept)),
        }
    }
}
