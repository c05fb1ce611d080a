//! Adds a sum of logarithms as a [scaled](crate::semiring::scaled) one, which takes one logarithm in all.

use crate::ir::machine::Machine;
use crate::ir::pointwise::Pointwise;
use crate::ir::term::Op;
use crate::plan::candidate::Candidate;
use crate::semiring::scaled::Scaled;

pub(super) fn run(Candidate { nest, .. }: &mut Candidate, _: &Machine) -> bool {
    let (mut changed, loops) = (false, &nest.loops);
    nest.body.visit_mut(&mut |term| {
        let Op::Contract(own) = &term.op else { return };
        let (own, plan) = (own.clone(), loops[term.indices[0]]);
        // Threads add up the ranges of an outermost sum, which they can only if no function is around it.
        let is_inner = term.indices[0].previous().is_some() && !plan.scans;
        let Some(scaled) = Scaled::of(&own).filter(|_| is_inner) else { return };
        term.op = Op::Contract(scaled.algebra.clone());
        term.args[0]
            .replace(|body| body.under(Pointwise::conversion("scaled", &own, scaled.of_term)));
        term.replace(|sum| {
            sum.under(Pointwise::conversion("unscaled", &scaled.algebra, scaled.total))
        });
        changed = true;
    });
    changed
}
