//! Plans that multiply out a float sum, for statements that are far slower as written.
//!
//! People subtract first in order to keep their digits, and multiplying out would lose them. So whatever
//! must cancel does so in [wide arithmetic](crate::semiring::wide), and a product of two differences
//! is never formed where a sparse tensor has an entry.

use super::eliminate::Network;
use super::output::Goal;
use super::planner::{Planner, Solution};
use super::term::{Op, Read, Term};
use super::translate::{lifted_product, negated};
use crate::Result;
use crate::semiring::wide::Wide;
use crate::stream::fill::Fill;
use crate::stream::filter::Filter;
use crate::stream::zip::Zip;

/// A dense statement that costs less than this stays as written, which is also exact where it gives zero.
const LEAST_DENSE_COST: f64 = 1e7;
/// Each further read that is taken apart triples the number of sums.
const MOST_READS_APART: usize = 2;

impl Planner<'_> {
    /// Another plan for a network that costs this much as written, if there is one.
    pub(super) fn multiplied_out(
        &mut self,
        network: &Network,
        goal: &Goal,
        cost: f64,
    ) -> Option<Result<Solution>> {
        let factors = match self.algebra.commutative {
            true => network.factors.iter().cloned().flat_map(with_reciprocals).collect(),
            false => network.factors.clone(),
        };
        let is_summed = |factor: &&Term| network.summed.iter().any(|&index| factor.has(index));
        let count = |test: &dyn Fn(&Term) -> bool| {
            factors.iter().filter(is_summed).filter(|factor| test(factor)).count()
        };
        let unions = count(&|factor| factor.op == Op::Union);
        let sums = count(&|factor| factor.op == Op::Sum && !self.is_lookup(factor));
        let is_sparse = count(&|factor| factor.any(&|term| self.sparse_read(term).is_some())) > 0;
        if !is_sparse && cost < LEAST_DENSE_COST {
            return None;
        }
        // One difference is at least a rounding error of its terms, so twice the digits lose nothing.
        if unions == 1 || (unions == 0 && sums > 0) {
            let (inner, factors) = lifted_product(factors).into_sum_of_factors();
            let mut term = Term::product(factors).sum([&network.summed[..], &inner].concat());
            let wide = Wide::of(&self.algebra)?;
            let first = self.cancel_widely(&wide, &mut term, goal);
            return Some(first.and_then(|first| Ok(first.then(self.one_kernel(&term, goal)?))));
        }
        self.stored_and_absent_apart(network, &factors, goal).transpose()
    }

    /// Sums the cells where all the optional reads are stored as written. For each other choice of
    /// stored reads, it sums by inclusion and exclusion: all cells, less those where the rest are stored.
    fn stored_and_absent_apart(
        &mut self,
        network: &Network,
        factors: &[Term],
        goal: &Goal,
    ) -> Result<Option<Solution>> {
        let reads = self.optional_reads(&network.summed, factors);
        let body = Term::product(factors.to_vec());
        let applies = (1..=MOST_READS_APART).contains(&reads.len())
            && self.algebra.commutative
            && self.given(&body, &[], &reads).is_some();
        let wide = Wide::of(&self.algebra).filter(|_| applies);
        let (Some(wide), Some(negate)) = (wide, self.negation()) else { return Ok(None) };

        let written = self.given(&Term::product(network.factors.clone()), &reads, &[]);
        let written = written.map(|body| masked(body, &reads).sum(network.summed.clone()));
        let (mut addends, mut before) = (Vec::from_iter(written), Solution::default());
        for (stored, absent) in splits(&reads).filter(|(_, absent)| !absent.is_empty()) {
            let Some(body) = self.given(&body, &stored, &absent) else { continue };
            let is_outer = |factor: &Term| !network.summed.iter().any(|&index| factor.has(index));
            let (mut outer, inner): (Vec<_>, Vec<_>) =
                body.into_factors().into_iter().partition(is_outer);
            let is_count = inner.iter().all(Term::is_predicate);
            // A function of zero may be infinite, and infinities do not cancel.
            let is_polynomial =
                |read: &Term| factors.iter().all(|factor| is_polynomial_in(factor, read, &negate));
            if !is_count && !absent.iter().all(is_polynomial) {
                return Ok(None);
            }
            let sums = splits(&absent).map(|(excluded, _)| {
                let reads = [&stored[..], &excluded].concat();
                let (inner_sums, inner) = lifted_product(inner.clone()).into_sum_of_factors();
                let body = masked(Term::product(inner), &reads);
                let sum =
                    self.with_own_indices(body.sum([&network.summed[..], &inner_sums].concat()));
                if excluded.len() % 2 == 1 { negated(sum, &negate) } else { sum }
            });
            let mut sum = Term::union(sums.collect::<Vec<_>>());
            before = before.then(self.cancel_widely(&wide, &mut sum, goal)?);
            outer.push(if is_count { self.where_nonzero(sum) } else { sum });
            addends.push(self.with_own_indices(Term::product(outer)));
        }
        Ok(Some(before.then(self.solve(Term::union(addends), goal)?)))
    }

    /// Replaces a term by its value, computed in wide arithmetic with every rewrite allowed.
    fn cancel_widely(&mut self, wide: &Wide, term: &mut Term, goal: &Goal) -> Result<Solution> {
        self.distributes = true;
        let solution = self.replace_widely(wide, term, goal, Self::solve);
        self.distributes = false;
        solution
    }

    /// Makes a count of zero absent, so that a value which no cell has cannot make the result NaN.
    fn where_nonzero(&self, count: Term) -> Term {
        let Some(test) = self.algebra.nonzero_test() else { return count };
        let filter = Op::of(Filter { test: test.into(), answer: true, text: "!= 0".into() });
        let (flags, mut factors) = count.into_sum_of_factors();
        factors.push(Term::product(factors.clone()).under(filter));
        Term::product(factors).sum(flags)
    }

    /// The sparse reads of the highest order that have a summed index, and that the product can do
    /// without. One under a complement is left alone, as its absence makes entries.
    fn optional_reads(&self, summed: &[usize], factors: &[Term]) -> Vec<Term> {
        let body = Term::product(factors.to_vec());
        let (free, mut reads) = (body.free(), Vec::<Term>::new());
        body.visit(&mut |read| {
            let is_complemented = |term: &Term| {
                term.op.fills()
                    && term.op.get() != Some(&Fill::Zeros)
                    && term.any(&|own| own.reads_as(read))
            };
            if self.sparse_read(read).is_some()
                && read.indices.iter().all(|index| free.contains(index))
                && summed.iter().any(|&index| read.has(index))
                && !reads.iter().any(|known| known.reads_as(read))
                && !requires(&body, read)
                && !body.any(&is_complemented)
            {
                reads.push(read.clone());
            }
        });
        let highest = reads.iter().map(|read| read.indices.len()).max();
        reads.retain(|read| Some(read.indices.len()) == highest);
        reads
    }

    /// The term where some reads are known to be stored and others absent, unless it is absent there.
    fn given(&self, term: &Term, stored: &[Term], absent: &[Term]) -> Option<Term> {
        if absent.iter().any(|read| read.reads_as(term)) {
            return None;
        }
        let mut args = term.args.iter().map(|arg| self.given(arg, stored, absent));
        let is_sure = |term: &Term| self.is_full_given(term, stored);
        let has_stored = |term: &Term| stored.iter().any(|read| term.any(&|t| t.reads_as(read)));
        Some(match (&term.op, term.op.get::<Fill>()) {
            (Op::Union, _) => match args.flatten().collect::<Vec<_>>() {
                addends if addends.len() < 2 => addends.into_iter().next()?,
                addends if addends.iter().all(is_sure) && addends.iter().any(has_stored) => {
                    Term::new(Op::of(Zip::Plus), addends)
                }
                addends => Term::new(Op::Union, addends),
            },
            (Op::Product, _) => Term::product(args.collect::<Option<Vec<_>>>()?),
            (_, Some(Fill::Zeros)) => match args.next()? {
                None => Term::leaf(Op::Constant(self.algebra.zero.clone()), vec![]),
                Some(argument) if is_sure(&argument) => argument,
                Some(argument) => argument.under(term.op.clone()),
            },
            _ => Term { args: args.collect::<Option<_>>()?, ..term.clone() },
        })
    }
}

/// The factors of a term, with each divisor as a factor of its own.
fn with_reciprocals(term: Term) -> Vec<Term> {
    match (term.op.get::<Zip>(), &term.args[..]) {
        (Some(Zip::Quotient), [dividend, divisor]) => {
            let mut factors = with_reciprocals(dividend.clone());
            factors.push(Term::new(term.op.clone(), vec![Term::product([]), divisor.clone()]));
            factors
        }
        _ if term.op == Op::Product => term.args.into_iter().flat_map(with_reciprocals).collect(),
        _ => vec![term],
    }
}

/// Each way to deal the reads into two lists, starting with the one whose first is empty.
fn splits(reads: &[Term]) -> impl Iterator<Item = (Vec<Term>, Vec<Term>)> {
    (0..1_usize << reads.len()).map(|chosen| {
        let mut places = 0..;
        reads.iter().cloned().partition(|_| places.next().is_some_and(|n| chosen >> n & 1 == 1))
    })
}

/// Whether the term is absent wherever the read is.
fn requires(term: &Term, read: &Term) -> bool {
    term.reads_as(read)
        || ((term.op.intersects() || term.op == Op::Sum)
            && term.args.iter().any(|arg| requires(arg, read)))
}

/// The term, only where the reads are all stored.
fn masked(term: Term, reads: &[Term]) -> Term {
    let mask = |read: &Term| match read.op {
        Op::Read(own) => Term { op: Op::Read(Read { valued: false, ..own }), ..read.clone() },
        _ => read.clone(),
    };
    let masks: Vec<_> = reads.iter().filter(|read| !requires(&term, read)).map(mask).collect();
    Term::product(masks.into_iter().chain([term]))
}

/// Whether the read is only added, multiplied, negated and divided by something else.
fn is_polynomial_in(term: &Term, read: &Term, negate: &Op) -> bool {
    let free_from = match &term.op {
        Op::Union | Op::Product | Op::Sum => term.args.len(),
        op if op == negate || op.get::<Zip>() == Some(&Zip::Quotient) => 1,
        _ => 0,
    };
    let (linear, others) = term.args.split_at(free_from);
    linear.iter().all(|arg| is_polynomial_in(arg, read, negate))
        && !others.iter().any(|arg| arg.any(&|inner| inner.reads_as(read)))
}
