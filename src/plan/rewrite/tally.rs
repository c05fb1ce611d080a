//! A long sum of predicates on one quantity, such as `[x(i) > 1] + [x(i) > 2] + …`, counts the sets
//! that hold it. Each bit of that count is one table, weighted by a power of two.

use super::products::lifted_product;
use super::tabulate::{Subjects, logic_of, table, variables};
use crate::Result;
use crate::expr::shape::FEW_COMPARISONS;
use crate::expr::typed::{Truth, Typed};
use crate::ir::logic::Logic;
use crate::ir::term::Term;
use crate::plan::catalog::Catalog;
use crate::semiring::algebra::Algebra;
use std::collections::BTreeMap;
use std::sync::Arc;

/// Terms with the same sum as some of the addends, and the other addends.
pub(super) fn tallied<'a, 't>(
    catalog: &mut Catalog,
    algebra: &Arc<Algebra>,
    addends: &'a [Typed<'t>],
) -> Result<(Vec<Term>, Vec<&'a Typed<'t>>)> {
    let mut groups = BTreeMap::<_, (Vec<_>, Vec<_>)>::new();
    for (n, addend) in addends.iter().enumerate() {
        if let Typed::Test(Truth { written: predicate, .. }) = *addend
            && predicate.suits_table()
        {
            groups.entry(Subjects::of(&[predicate])).or_default().extend([(n, predicate)]);
        }
    }
    let (mut terms, mut is_counted) = (Vec::new(), vec![false; addends.len()]);
    for (places, predicates) in groups.into_values() {
        let Some(variables) = variables(catalog, algebra, &predicates) else { continue };
        let mut by_form = BTreeMap::<_, (Vec<_>, Vec<_>)>::new();
        for (n, predicate) in places.into_iter().zip(predicates) {
            if let Logic::Among(set) = logic_of(catalog, predicate, &variables)? {
                by_form.entry(set.form.clone()).or_default().extend([(n, set)]);
            }
        }
        for (form, (places, sets)) in by_form {
            if sets.len() <= FEW_COMPARISONS {
                continue;
            }
            places.into_iter().for_each(|n| is_counted[n] = true);
            let mut weight = algebra.one.clone();
            for bit in 0..=sets.len().ilog2() {
                let logic = Logic::by_count(form.clone(), &sets, |count| count >> bit & 1 == 1);
                if !logic.is(false) {
                    let constant = Term::constant(weight.clone());
                    terms.push(lifted_product(
                        algebra,
                        vec![constant, table(catalog, algebra, logic, &variables)],
                    ));
                }
                weight = algebra.add.combine(&weight, &weight);
            }
        }
    }
    let others = addends.iter().zip(is_counted).filter(|(_, counted)| !counted);
    Ok((terms, others.map(|(addend, _)| addend).collect()))
}
