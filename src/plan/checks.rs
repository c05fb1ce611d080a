//! Decides how each operand that may be invalid is checked: by the kernel as it reads it, or else whole
//! before the plan runs.

use super::arrange::Arranged;
use super::step::LevelFormat;
use super::term::{Op, Term};
use crate::stream::ranks::{Index, contains};
use crate::stream::unchecked::FibreCheck;

/// Checking a whole operand is negligible beside a kernel that costs this much for each of its entries.
const COST_THAT_HIDES_A_CHECK: f64 = 50.0;
/// A kernel that costs less than this for each entry opens few of the operand's fibres.
const COST_OF_A_FEW_FIBRES: f64 = 0.5;

impl Arranged {
    /// How the kernel checks an input, if it has to. `cost` is the kernel's.
    pub(super) fn fibre_check(&self, input: usize, cost: f64) -> Option<FibreCheck> {
        let profile = &self.inputs[input].profile;
        if !profile.unchecked || self.target.pattern == Some(input) {
            return None;
        }
        let (cost, mut reads) = (cost / profile.entries(), Vec::new());
        self.body.visit(&mut |read| {
            reads.extend(matches!(read.op, Op::Read(own) if own.slot == input).then_some(read))
        });
        if cost > COST_THAT_HIDES_A_CHECK || !reads.iter().all(|read| self.only_adds(read)) {
            return (cost < COST_OF_A_FEW_FIBRES).then_some(FibreCheck::OnOpening);
        }
        Some(FibreCheck::EachEntry)
    }

    /// Whether a read's fibres are only run through and added up.
    fn only_adds(&self, read: &Term) -> bool {
        let (index, target) = (read.indices[1], &self.target);
        let is_ordered =
            target.levels[..target.ordered_levels()].iter().any(|level| level.0 == index);
        let body = match innermost_sum_over(&self.body, read, index) {
            Some(sum) => &sum.args[0],
            None if is_ordered || !(target.scattered != 0 || target.accumulates) => return false,
            None => &self.body,
        };
        !body.any(&|term| self.may_merge(term, read, index))
    }

    /// Whether a term could make the loop over `index` seek in the read's fibre.
    fn may_merge(&self, term: &Term, read: &Term, index: Index) -> bool {
        let is_sparse = |term: &Term| match term.op {
            Op::Read(own) => self.inputs[own.slot].profile.ordered_levels() > 0,
            _ => term.args.is_empty() && term.op.tests(),
        };
        match &term.op {
            Op::Read(own) if std::ptr::eq(term, read) => own.marked,
            Op::Read(own) => {
                let profile = &self.inputs[own.slot].profile;
                let mut levels = term.indices.iter().zip(&profile.levels);
                levels.any(|(&own, level)| match level.format {
                    LevelFormat::Custom(_) => true,
                    format => own == index && !format.is_dense(),
                })
            }
            Op::Scatter => contains(term.scattered_ranks(), index),
            op if *op == Op::Union || op.fills() => term.has(index) && term.any(&is_sparse),
            _ => is_sparse(term) && term.has(index),
        }
    }
}

/// The sum or workspace around the read that runs the loop over `index`, if it is not the kernel's own.
fn innermost_sum_over<'a>(term: &'a Term, read: &Term, index: Index) -> Option<&'a Term> {
    let path = term.args.iter().find(|arg| arg.any(&|inner| std::ptr::eq(inner, read)))?;
    let runs = term.is_sum() && term.indices.contains(&index)
        || term.op == Op::Scatter && contains(term.scattered_ranks(), index);
    innermost_sum_over(path, read, index).or(runs.then_some(term))
}
