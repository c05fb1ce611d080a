//! A long sum of predicates on one quantity, such as `[x(i) > 1] + [x(i) > 2] + …`, counts the sets
//! that hold it. Each bit of that count is one table, weighted by a power of two.

use super::planner::Planner;
use super::tabulate::Subjects;
use super::term::{Op, Term};
use super::translate::lifted_product;
use crate::Result;
use crate::expr::shape::{self, FEW_COMPARISONS};
use crate::stream::logic::Logic;
use std::collections::BTreeMap;

impl Planner<'_> {
    /// Terms with the same union as these.
    pub(super) fn tallied(&mut self, addends: &[shape::Term]) -> Result<Vec<Term>> {
        let mut groups = BTreeMap::<_, (Vec<_>, Vec<_>)>::new();
        for (n, addend) in addends.iter().enumerate() {
            if let shape::Term::Test(predicate) = addend {
                groups.entry(Subjects::of(&[predicate])).or_default().extend([(n, predicate)]);
            }
        }
        let (mut terms, mut is_counted) = (Vec::new(), vec![false; addends.len()]);
        for (places, predicates) in groups.into_values() {
            let Some(variables) = self.variables(&predicates) else { continue };
            let mut by_form = BTreeMap::<_, (Vec<_>, Vec<_>)>::new();
            for (n, predicate) in places.into_iter().zip(predicates) {
                if let Logic::Among(set) = self.logic(predicate, &variables)? {
                    by_form.entry(set.form.clone()).or_default().extend([(n, set)]);
                }
            }
            for (form, (places, sets)) in by_form {
                if sets.len() <= FEW_COMPARISONS {
                    continue;
                }
                places.into_iter().for_each(|n| is_counted[n] = true);
                let mut weight = self.algebra.one.clone();
                for bit in 0..=sets.len().ilog2() {
                    let logic = Logic::by_count(form.clone(), &sets, |count| count >> bit & 1 == 1);
                    if !logic.is(false) {
                        let constant = Term::leaf(Op::Constant(weight.clone()), Vec::new());
                        terms.push(lifted_product(vec![constant, self.table(logic, &variables)]));
                    }
                    weight = self.algebra.add.combine(&weight, &weight);
                }
            }
        }
        for (addend, _) in addends.iter().zip(is_counted).filter(|(_, counted)| !counted) {
            terms.push(self.translate(addend)?);
        }
        Ok(terms)
    }
}
