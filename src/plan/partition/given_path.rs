//! Contracts a statement's product along the path that the user gave.

use super::commit::Solution;
use super::{Partitioner, shrink};
use crate::ir::term::Term;
use crate::plan::goal::Goal;
use crate::plan::rewrite::products::Network;
use crate::{Error, Result};
use rustc_hash::FxHashMap;

impl Partitioner<'_> {
    pub(super) fn along_path(
        &mut self,
        mut term: Term,
        goal: &Goal,
        path: &[[usize; 2]],
    ) -> Result<Solution> {
        let mut solution = self.compute_temporaries(&mut term, goal)?;
        let is_own_sum = self.catalog.is_summation(&term);
        let network = match is_own_sum {
            true => Network::of(&goal.algebra, term),
            false => Network {
                algebra: goal.algebra.clone(),
                summed: vec![],
                factors: term.into_factors(),
            },
        };
        let path = in_written_order(path, &network)?;
        if self.are_tables(&network, goal) {
            return Ok(solution.then(self.in_pairs(network, goal, Some(&path))?));
        }

        // By summed index: how many of the tensors that are left have it.
        let mut holders: FxHashMap<_, usize> = network.summed.iter().map(|&own| (own, 0)).collect();
        let count = |term: &Term, holders: &mut FxHashMap<_, usize>, by: isize| {
            for index in term.free() {
                holders.entry(index).and_modify(|count| *count = count.saturating_add_signed(by));
            }
        };
        let mut tensors = network.factors;
        tensors.iter().for_each(|factor| count(factor, &mut holders, 1));
        for pair in &path[..path.len().saturating_sub(1)] {
            let sides = pair.map(|own| std::mem::replace(&mut tensors[own], Term::one()));
            sides.iter().for_each(|side| count(side, &mut holders, -1));
            let product = Term::product(sides);
            let summed: Vec<_> =
                product.free().into_iter().filter(|own| holders.get(own) == Some(&0)).collect();
            summed.iter().for_each(|index| _ = holders.remove(index));
            let mut read =
                shrink::temporary(&goal.algebra, product.contract(&goal.algebra, summed), false);
            solution = solution.then(self.compute_temporaries(&mut read, goal)?);
            count(&read, &mut holders, 1);
            tensors.push(read);
        }
        let last =
            path.last().map_or(&[0][..], |pair| pair).iter().map(|&own| tensors[own].clone());
        let summed = network.summed.into_iter().filter(|index| holders.contains_key(index));
        Ok(solution
            .then(self.solve(Term::product(last).contract(&goal.algebra, summed.collect()), goal)?))
    }
}

/// The path with the earlier factors first in each pair, if it fits the network.
fn in_written_order(path: &[[usize; 2]], network: &Network) -> Result<Vec<[usize; 2]>> {
    let (given, found) = (path.len() + 1, network.factors.len());
    if given != found {
        return Err(Error::InvalidArgument(format!(
            "the path is over {given} factors, but the statement is planned as a product of {found}"
        )));
    }
    let mut spans: Vec<_> = (0..found).map(|factor| factor..factor + 1).collect();
    let ordered = |&[a, b]: &[usize; 2]| {
        let [left, right] = if spans[a].start < spans[b].start { [a, b] } else { [b, a] };
        if !network.algebra.commutative && spans[left].end != spans[right].start {
            return Err(Error::InvalidArgument(
                "the path joins factors that are not adjacent, but the product does not commute"
                    .into(),
            ));
        }
        spans.push(spans[left].start..spans[right].end);
        Ok([left, right])
    };
    path.iter().map(ordered).collect()
}
