//! Finds the factors of a product that are functions of one sparse term, as in a squared norm.

use super::planner::Planner;
use super::term::{Op, Term};
use crate::stream::combinator::Combinator;
use crate::stream::repeated::Repeated;
use std::sync::Arc;

/// The term under any functions and tests, and those from the innermost on.
fn unwrapped(term: &Term) -> (&Term, Vec<Arc<dyn Combinator>>) {
    match (&term.op, &term.args[..]) {
        (Op::Combine(combinator), [argument]) if term.op.intersects() => {
            let (core, mut chain) = unwrapped(argument);
            chain.push(combinator.clone());
            (core, chain)
        }
        _ => (term, Vec::new()),
    }
}

impl Planner<'_> {
    pub(super) fn unite_repeats(&self, term: &mut Term) {
        term.args.iter_mut().for_each(|arg| self.unite_repeats(arg));
        if term.op != Op::Product {
            return;
        }
        let mut groups: Vec<Vec<&Term>> = Vec::new();
        for factor in &term.args {
            let core = unwrapped(factor).0;
            let is_sparse = core.any(&|term| self.sparse_read(term).is_some());
            // Unless the product commutes, a factor can join only the one before it.
            let reach = if self.algebra.commutative { groups.len() } else { 1 };
            let mut earlier = groups.iter_mut().rev().take(reach);
            match earlier.find(|group| is_sparse && unwrapped(group[0]).0 == core) {
                Some(group) => group.push(factor),
                None => groups.push(vec![factor]),
            }
        }
        let united = |group: &Vec<&Term>| match group[..] {
            [only] => only.clone(),
            _ => {
                let factors = group.iter().map(|factor| unwrapped(factor).1).collect();
                unwrapped(group[0]).0.clone().under(Op::of(Repeated { factors }))
            }
        };
        if groups.len() < term.args.len() {
            *term = Term::product(groups.iter().map(united));
        }
    }
}
