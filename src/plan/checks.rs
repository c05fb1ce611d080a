//! Decides how each operand that may be invalid is checked: by the kernel as it reads it, or else whole
//! before the plan runs.

use super::arrange::Arranged;
use super::step::LevelFormat;
use super::term::{Op, Term};
use crate::stream::ranks::{Index, contains};
use crate::stream::unchecked::OrderCheck;

/// Checking a whole operand is negligible beside a kernel that costs this much for each of its entries.
const COST_THAT_HIDES_A_CHECK: f64 = 50.0;
/// A kernel that costs less than this for each entry opens few of the operand's fibres.
const COST_OF_A_FEW_FIBRES: f64 = 0.5;

impl Arranged {
    /// How the kernel checks an input, if it has to. `cost` is the kernel's.
    pub(super) fn order_check(&self, input: usize, cost: f64) -> Option<OrderCheck> {
        let profile = &self.inputs[input].profile;
        let cost = cost / profile.entries();
        if !profile.unchecked || self.target.pattern == Some(input) {
            return None;
        }
        let mut check = Some(OrderCheck::Needless).filter(|_| cost < COST_THAT_HIDES_A_CHECK);
        self.body.visit(&mut |read| {
            if matches!(read.op, Op::Read(own) if own.slot == input) {
                let own = self.check_without_order(read);
                check = check.and(own).map(|own| match check {
                    Some(OrderCheck::InStrips) => OrderCheck::InStrips,
                    _ => own,
                });
            }
        });
        check.or((cost < COST_OF_A_FEW_FIBRES).then_some(OrderCheck::OnOpening))
    }

    /// The check that a read needs, if its fibres are only run through and added up.
    fn check_without_order(&self, read: &Term) -> Option<OrderCheck> {
        let index = *read.indices.last()?;
        let (body, check) = match innermost_sum_over(&self.body, read, index) {
            Some(sum) => (&sum.args[0], OrderCheck::Needless),
            None if contains(self.target.scattered, index) => (&self.body, OrderCheck::Needless),
            None => {
                let mut dense = self.target.levels[self.target.ordered_levels()..].iter();
                let adds = self.target.scattered != 0 || self.target.accumulates;
                (adds && dense.any(|level| level.0 == index)).then_some(())?;
                (&self.body, OrderCheck::InStrips)
            }
        };
        (!body.any(&|term| self.may_merge(term, read, index))).then_some(check)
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
