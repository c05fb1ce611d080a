//! Multiplies out a float sum, for statements that are far slower as written.
//!
//! People subtract first in order to keep their digits, and multiplying out would lose them. So whatever
//! must cancel does so in [wide arithmetic](crate::semiring::wide), and a product of two differences is
//! never formed where a sparse tensor has an entry.

use super::shrink::temporary;
use crate::ir::ids::Var;
use crate::ir::pointwise::{Law, Pointwise, Test};
use crate::ir::term::{Op, Temporary, Term};
use crate::plan::catalog::Catalog;
use crate::plan::goal::Goal;
use crate::plan::rewrite::products::{Network, negated, with_reciprocals};
use crate::plan::rewrite::widen::through_wide_temporary;
use crate::semiring::algebra::Algebra;
use crate::semiring::formula::{Formula, Kind};
use crate::semiring::wide::Wide;
use std::sync::Arc;

/// A dense statement that costs less than this stays as written, which is also exact where it gives zero.
const LEAST_DENSE_COST: f64 = 1e7;
/// Each further read that is taken apart triples the number of sums.
const MOST_READS_APART: usize = 2;

/// Another form of a network that costs this much as written, if there is one.
pub(super) fn multiplied_out(
    catalog: &mut Catalog,
    network: &Network,
    goal: &Goal,
    cost: f64,
) -> Option<Term> {
    let summations: Vec<_> =
        network.factors.iter().filter(|factor| catalog.is_summation(factor)).collect();
    // Computed apart, such a sum could be a dense matrix. Joining only one to the network loses nothing.
    if matches!(summations[..], [only] if differences(only) > 1 && only.free().len() > 1) {
        return multiplied_out(catalog, &network.with_factors(network.factors.clone()), goal, cost);
    }
    let network = &mut network.clone();
    network.factors.iter_mut().for_each(|factor| set_sums_apart(&network.algebra, factor));
    let factors: Vec<_> = match network.algebra.commutative {
        true => network.factors.iter().cloned().flat_map(with_reciprocals).collect(),
        false => network.factors.clone(),
    };
    let count = |test: &dyn Fn(&Term) -> bool| {
        factors.iter().filter(|factor| network.sums_over(factor) && test(factor)).count()
    };
    let sums: usize =
        factors.iter().filter(|factor| network.sums_over(factor)).map(differences).sum();
    let contractions = count(&|factor| catalog.is_summation(factor));
    if count(&|factor| factor.any(&|term| catalog.is_sparse_read(term))) == 0
        && cost < LEAST_DENSE_COST
    {
        return None;
    }
    // One difference is at least a rounding error of its terms, so twice the digits lose nothing.
    if sums == 1 || (sums == 0 && contractions > 0) {
        let term = network.with_factors(factors).into_term();
        return cancelled(catalog, &goal.algebra, term, goal.is_dense());
    }
    stored_and_absent_apart(catalog, network, Term::product(factors), goal)
}

/// The most differences that would be multiplied together, if the term were multiplied out.
fn differences(term: &Term) -> usize {
    let args = term.args.iter().map(differences);
    match term.op {
        Op::Sum => args.fold(1, usize::max),
        Op::Product | Op::Contract(_) => args.sum(),
        _ => 0,
    }
}

/// Makes a temporary of each inner sum of a product of differences, or wide arithmetic would multiply it out.
fn set_sums_apart(algebra: &Arc<Algebra>, term: &mut Term) {
    match &term.op {
        Op::Contract(own) if own == algebra && differences(term) > 1 => {
            term.replace(|sum| temporary(algebra, sum, false))
        }
        _ => term.args.iter_mut().for_each(|arg| set_sums_apart(algebra, arg)),
    }
}

/// The term's value, computed in wide arithmetic with every rewrite allowed. If it `may_fill`, it may be zero
/// where it is absent.
fn cancelled(
    catalog: &Catalog,
    algebra: &Arc<Algebra>,
    term: Term,
    may_fill: bool,
) -> Option<Term> {
    let is_dense = may_fill || catalog.is_full(&term);
    Some(through_wide_temporary(&Wide::of(algebra)?.for_cancelling(), term, [false, is_dense]))
}

/// Sums the cells where all the optional reads are stored as written. For each other choice of stored reads,
/// it sums by inclusion and exclusion: all cells, less those where the rest are stored.
fn stored_and_absent_apart(
    catalog: &mut Catalog,
    network: &Network,
    body: Term,
    goal: &Goal,
) -> Option<Term> {
    let (algebra, reads) = (&network.algebra, optional_reads(catalog, network, &body));
    if !(algebra.commutative && (1..=MOST_READS_APART).contains(&reads.len())) {
        return None;
    }
    // Unless something is left where they are all absent, a merge is linear already.
    given(catalog, algebra, &body, &[], &reads)?;
    let negation = Pointwise::negation(algebra)?;
    let written = given(catalog, algebra, &Term::product(network.factors.clone()), &reads, &[])?;
    let mut addends = vec![masked(written, &reads).contract(algebra, network.summed.clone())];
    for (stored, absent) in splits(&reads).filter(|(_, absent)| !absent.is_empty()) {
        let Some(rest) = given(catalog, algebra, &body, &stored, &absent) else { continue };
        let (mut inner, mut outer): (Vec<_>, Vec<_>) =
            rest.into_factors().into_iter().partition(|factor| network.sums_over(factor));
        let is_count = inner.iter().all(Term::is_predicate);
        // A function of zero may be infinite, and infinities do not cancel.
        if !is_count && !absent.iter().all(|read| is_polynomial_in(&body, read)) {
            return None;
        }
        for read in &absent {
            for &index in read.indices.iter().filter(|index| network.summed.contains(index)) {
                if inner.iter().any(|factor| is_centre(catalog, &body, factor, read, index)) {
                    inner.push(lacks_a_cell(catalog, algebra, read, index)?);
                }
            }
        }
        let sums = splits(&absent).map(|(excluded, _)| {
            let Network { summed, factors, .. } = network.with_factors(inner.clone());
            let sum = masked(Term::product(factors), &[&stored[..], &excluded].concat())
                .contract(algebra, summed);
            let sum = catalog.with_own_indices(&sum);
            if excluded.len() % 2 == 1 { negated(sum, &negation) } else { sum }
        });
        let sum = Term::sum(sums.collect::<Vec<_>>());
        // Zero times an outer factor that is not finite would be NaN.
        let may_fill = goal.is_dense() && (is_count || outer.is_empty());
        // An `f64` counts exactly, so it needs no wider type.
        let is_exact = is_count && algebra.layout.kinds().iter().all(|&kind| kind == Kind::F64);
        let sum = match is_exact {
            true => {
                let is_dense = may_fill || catalog.is_full(&sum);
                sum.under(Op::Temporary(Temporary {
                    algebra: algebra.clone(),
                    is_one_kernel: false,
                    is_dense,
                }))
            }
            false => cancelled(catalog, algebra, sum, may_fill)?,
        };
        outer.push(if is_count { sum.under(unless_zero(algebra)?) } else { sum });
        addends.push(catalog.with_own_indices(&Term::product(outer)));
    }
    Some(Term::sum(addends))
}

/// Whether a factor is what a difference leaves where the read is absent, and is the same all along the read's
/// slice at `index`, as the mean of a column is.
fn is_centre(catalog: &Catalog, body: &Term, factor: &Term, read: &Term, index: Var) -> bool {
    factor.has(index)
        && !read.indices.iter().all(|&own| factor.has(own))
        && !factor.is_predicate()
        && !body.args.contains(factor)
        && !factor.any(&|term| catalog.is_sparse_read(term))
}

/// One where the read's slice at `index` has an absent cell. The centre of a full slice may be huge, as that of
/// timestamps is, and adding it only to take it away again would lose the other slices' digits.
fn lacks_a_cell(
    catalog: &mut Catalog,
    algebra: &Arc<Algebra>,
    read: &Term,
    index: Var,
) -> Option<Term> {
    let others: Vec<_> = read.indices.iter().copied().filter(|&own| own != index).collect();
    let count = [Term::one(), negated(read.clone().pattern(), &Pointwise::negation(algebra)?)]
        .map(|cell| catalog.with_own_indices(&cell.contract(algebra, others.clone())));
    let test = Pointwise { value: None, ..unless_zero(algebra)? };
    // It is narrowed once, as a loop would load a wide element one lane at a time.
    let narrow = Temporary { algebra: algebra.clone(), is_one_kernel: true, is_dense: true };
    Some(
        cancelled(catalog, algebra, Term::sum(count), true)?
            .under(Op::Temporary(narrow))
            .under(test),
    )
}

/// Makes a count of zero absent, so that a value which no cell has cannot make the result NaN.
fn unless_zero(algebra: &Algebra) -> Option<Pointwise> {
    let test = Some(Test::Formula(algebra.nonzero_test()?.into()));
    let same = Formula::inputs(0..algebra.zero.len());
    Some(Pointwise { test, ..Pointwise::function("nonzero", same) })
}

/// The sparse reads of the highest order that have a contracted index, and that the product can do without.
/// One under a complement is left alone, as its absence makes entries.
fn optional_reads(catalog: &Catalog, network: &Network, body: &Term) -> Vec<Term> {
    let (free, mut reads) = (body.free(), Vec::<Term>::new());
    for read in body.find_all(|term| catalog.is_sparse_read(term) && network.sums_over(term)) {
        let is_complemented = |term: &Term| {
            (term.op.unites() && term.op != Op::Sum)
                && !term.op.obeys(Law::FillsZeros)
                && term.any(&|own| own.reads_as(read))
        };
        if read.indices.iter().all(|index| free.contains(index))
            && !reads.iter().any(|known| known.reads_as(read))
            && !requires(body, read)
            && !body.any(&is_complemented)
        {
            reads.push(read.clone());
        }
    }
    let highest = reads.iter().map(|read| read.indices.len()).max();
    reads.retain(|read| Some(read.indices.len()) == highest);
    reads
}

/// The term where some reads are known to be stored and others absent, unless it is absent there.
fn given(
    catalog: &Catalog,
    algebra: &Arc<Algebra>,
    term: &Term,
    stored: &[Term],
    absent: &[Term],
) -> Option<Term> {
    if absent.iter().any(|read| read.reads_as(term)) {
        return None;
    }
    let args = term.args.iter().enumerate();
    let mut args =
        args.map(|(n, arg)| given(catalog, term.algebra_of(n, algebra), arg, stored, absent));
    let is_sure = |term: &Term| catalog.is_full_given(term, stored);
    let has_stored = |term: &Term| stored.iter().any(|read| term.any(&|own| own.reads_as(read)));
    Some(match &term.op {
        Op::Sum => match args.flatten().collect::<Vec<_>>() {
            addends
                if addends.len() < 2
                    || (addends.iter().all(is_sure) && addends.iter().any(has_stored)) =>
            {
                addends
                    .into_iter()
                    .reduce(|a, b| Term::new(Pointwise::plus(algebra), vec![a, b]))?
            }
            addends => Term::new(Op::Sum, addends),
        },
        Op::Product => Term::product(args.collect::<Option<Vec<_>>>()?),
        op if op.obeys(Law::FillsZeros) => match args.next()? {
            None => Term::constant(algebra.zero.clone()),
            Some(argument) if is_sure(&argument) => argument,
            Some(argument) => argument.under(op.clone()),
        },
        _ => Term { args: args.collect::<Option<_>>()?, ..term.clone() },
    })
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
        || ((term.op.intersects() || term.is_contraction())
            && term.args.iter().any(|arg| requires(arg, read)))
}

/// The term, only where the reads are all stored.
fn masked(term: Term, reads: &[Term]) -> Term {
    let masks: Vec<_> =
        reads.iter().filter(|read| !requires(&term, read)).cloned().map(Term::pattern).collect();
    Term::product(masks.into_iter().chain([term]))
}

/// Whether the read is only added, multiplied, negated and divided by something else.
fn is_polynomial_in(term: &Term, read: &Term) -> bool {
    let (linear, others) = term.args.split_at(match &term.op {
        Op::Sum | Op::Product | Op::Contract(_) => term.args.len(),
        op => usize::from(
            [Law::Negates, Law::Divides, Law::Converts].into_iter().any(|law| op.obeys(law)),
        ),
    });
    linear.iter().all(|arg| is_polynomial_in(arg, read))
        && !others.iter().any(|arg| arg.any(&|inner| inner.reads_as(read)))
}
