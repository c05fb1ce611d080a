//! Decides where a term is cut into kernels. It stays whole unless a temporary is cheaper.
//!
//! The other files here propose cuts, as terms with temporaries in them. This one plans and compares them.

mod adaptive;
mod cancelling;
mod commit;
mod eliminate;
pub(super) mod finish;
mod given_path;
mod join;
mod long_addition;
mod long_sums;
mod numbered;
mod pairwise;
mod relations;
mod shrink;
mod steps;

pub(crate) use pairwise::plan_graph;

use super::catalog::Catalog;
use super::goal::Goal;
use super::rewrite::distribute::distributed;
use super::rewrite::products::Network;
use super::schedule::search::{best_kernel, check_size};
use super::settings::Request;
use crate::Result;
use crate::ir::ids::Var;
use crate::ir::term::{Op, Temporary, Term};
use commit::Solution;
use shrink::KERNEL_LEAVES;

/// With more indices than this, cuts are made by rule and not compared by cost.
const COMPARED_INDICES: usize = 8;
/// Every order of elimination is tried for this many contracted indices.
const EXHAUSTIVE_SUMS: usize = 3;
/// A product is multiplied out only into this many leaves, as each way is planned in turn.
const DISTRIBUTED_LEAVES: usize = 10;
/// A cut must cost less than this share of the fused kernel.
const CUT_MARGIN: f64 = 0.8;

/// The cheapest stages that were found to evaluate a term into a goal.
pub(super) fn solve(
    catalog: &mut Catalog,
    request: Request,
    term: Term,
    goal: &Goal,
) -> Result<Solution> {
    let mut partitioner = Partitioner { catalog, request };
    match &request.shape.path {
        Some(path) => partitioner.along_path(term, goal, path),
        None => partitioner.solve(term, goal),
    }
}

/// The fused solution, unless the cut one is clearly cheaper. A cut that fails is no loss.
fn fused_or_cut(fused: Solution, cut: Result<Solution>) -> Solution {
    cut.ok().filter(|cut| cut.cost < fused.cost * CUT_MARGIN).unwrap_or(fused)
}

struct Partitioner<'a> {
    catalog: &'a mut Catalog,
    request: Request<'a>,
}

impl Partitioner<'_> {
    fn is_small(&self, term: &Term, goal: &Goal) -> bool {
        let sums = term.find_all(|inner| self.catalog.is_summation(inner));
        let indices = goal.indices.len() + sums.iter().map(|sum| sum.indices.len()).sum::<usize>();
        indices <= COMPARED_INDICES && term.leaves() <= KERNEL_LEAVES
    }

    fn solve(&mut self, mut term: Term, goal: &Goal) -> Result<Solution> {
        let before = self.compute_temporaries(&mut term, goal)?;
        Ok(before.then(self.solve_whole(term, goal)?))
    }

    /// As `solve`, for a term with no temporary left in it.
    fn solve_whole(&mut self, term: Term, goal: &Goal) -> Result<Solution> {
        let shape = self.request.shape;
        if shape.fused || (shape.order.is_some() && check_size(self.catalog, &term, goal).is_ok()) {
            return self.one_kernel(term, goal);
        }
        let is_small = self.is_small(&term, goal);
        if term.op == Op::Sum && term.args.len() > 1 && goal.is_dense() {
            if !is_small {
                return self.one_addend_at_a_time(term, goal);
            }
            let whole = self.with_inner_sums(term.clone(), goal)?;
            return Ok(fused_or_cut(whole, self.one_addend_at_a_time(term, goal)));
        }
        if !self.catalog.is_summation(&term) {
            return self.with_inner_sums(term, goal);
        }
        let network = Network::of(&goal.algebra, term.clone());
        if is_small {
            let whole = self.with_inner_sums(term, goal)?;
            return Ok(self.with_best_cut(whole, network, goal));
        }
        if eliminate::is_short_search(self.catalog, &network)
            && check_size(self.catalog, &term, goal).is_ok()
        {
            return self.one_kernel(term, goal);
        }
        // With few indices, a kernel of many factors beats a pass over memory for each.
        let has_many_indices = network.summed.len() + goal.indices.len() > COMPARED_INDICES;
        if has_many_indices && self.are_tables(&network, goal) {
            return match self.may_simplify(&network, goal) {
                true => self.adaptively(network, goal),
                false => self.in_pairs(network, goal, None),
            };
        }
        self.join_or_eliminate(network, goal)
    }

    /// Compares a small network's solution with multiplying it out, and with contracting each index first.
    fn with_best_cut(&mut self, mut best: Solution, network: Network, goal: &Goal) -> Solution {
        let multiplied_out = match network.algebra.distributes() {
            true => {
                distributed(self.catalog, &network).filter(|sum| sum.leaves() <= DISTRIBUTED_LEAVES)
            }
            false => cancelling::multiplied_out(self.catalog, &network, goal, best.cost),
        };
        if let Some(term) = multiplied_out {
            best = fused_or_cut(best, self.solve(term, goal));
        }
        for places in relations::choices(self.catalog, &network, goal) {
            let stored = self.with_stored_relations(network.clone(), &places, goal);
            best = stored.ok().filter(|stored| stored.cost < best.cost).unwrap_or(best);
        }
        if network.summed.len() > EXHAUSTIVE_SUMS {
            return fused_or_cut(best, self.eliminate_greedily(network, goal));
        }
        for &index in &network.summed {
            let mut rest = network.clone();
            if let Ok(Some(first)) = self.eliminate(&mut rest, index, goal)
                && first.cost < best.cost
            {
                best = fused_or_cut(
                    best,
                    self.solve(rest.into_term(), goal).map(|rest| first.then(rest)),
                );
            }
        }
        best
    }

    fn with_stored_relations(
        &mut self,
        mut network: Network,
        places: &[usize],
        goal: &Goal,
    ) -> Result<Solution> {
        let mut solution = Solution::default();
        for &place in places {
            let equation = network.factors[place].clone();
            let projected = relations::projected(self.catalog, &network, &equation);
            network.factors.extend(projected.is_some().then(|| equation.clone()));
            let factor = &mut network.factors[place];
            *factor = shrink::temporary(&network.algebra, projected.unwrap_or(equation), true);
            solution = solution.then(self.compute_temporaries(factor, goal)?);
            factor.replace(Term::pattern);
        }
        Ok(solution.then(self.with_inner_sums(network.into_term(), goal)?))
    }

    fn eliminate(
        &mut self,
        network: &mut Network,
        index: Var,
        goal: &Goal,
    ) -> Result<Option<Solution>> {
        let Some((group, place)) = eliminate::take_group(self.catalog, network, index) else {
            return Ok(None);
        };
        let mut group = shrink::temporary(&network.algebra, group, false);
        let solution = self.compute_temporaries(&mut group, goal)?;
        network.factors.insert(place, group);
        Ok(Some(solution))
    }

    fn eliminate_greedily(&mut self, mut network: Network, goal: &Goal) -> Result<Solution> {
        let mut solution = Solution::default();
        for index in eliminate::elimination_order(self.catalog, &network, self.request.shape.effort)
        {
            let is_short = network.summed.len() <= EXHAUSTIVE_SUMS;
            if is_short
                && !solution.stages.is_empty()
                && self.is_small(&network.clone().into_term(), goal)
            {
                return Ok(solution.then(self.solve(network.into_term(), goal)?));
            }
            if network.summed.contains(&index)
                && let Some(step) = self.eliminate(&mut network, index, goal)?
            {
                solution = solution.then(step);
            }
        }
        Ok(solution.then(self.with_inner_sums(network.into_term(), goal)?))
    }

    /// A dense result takes each addend in a loop order of its own.
    fn one_addend_at_a_time(&mut self, mut sum: Term, goal: &Goal) -> Result<Solution> {
        if goal.accumulates && !goal.algebra.distributes() {
            // The addends may cancel, so they must meet each other before they meet the goal.
            return self.solve(long_sums::from_zero(goal, sum, false), goal);
        }
        let (limit, mut before) = (self.request.settings.memory_limit, Solution::default());
        let mut total = None;
        for run in long_addition::take_runs(self.catalog, &mut sum.args, goal, limit) {
            let run = Term::new(Op::Sum, total.take().into_iter().chain(run).collect());
            let run = total.insert(long_sums::from_zero(goal, run, true));
            before = before.then(self.compute_temporaries(run, goal)?);
        }
        let (mut goal, mut whole) = (goal.clone(), Solution::default());
        for addend in total.into_iter().chain(sum.args) {
            // Each sum starts from zero, which is how a minimum ignores a NaN.
            let addend = if addend.is_contraction() || goal.accumulates {
                addend
            } else {
                addend.under(Op::Sum)
            };
            (whole, goal.accumulates) = (whole.with_addend(self.solve(addend, &goal)?), true);
        }
        // The stages that write one tensor come together, after whatever else may fail.
        whole.stages.sort_by_key(|stage| Some(stage.target) == whole.slot);
        Ok(before.then(whole))
    }

    /// One kernel, after those for the inner contractions that are better computed apart.
    fn with_inner_sums(&mut self, mut term: Term, goal: &Goal) -> Result<Solution> {
        if !self.is_small(&term, goal) {
            shrink::shrink(self.catalog, &goal.algebra, &mut term, &[]);
            return self.one_kernel(term, goal);
        }
        let (mut before, mut last) = (Solution::default(), self.one_kernel(term.clone(), goal)?);
        let inner =
            term.args.iter().flat_map(|arg| arg.find_all(|inner| self.catalog.is_summation(inner)));
        for sum in inner.cloned().collect::<Vec<_>>() {
            let (Op::Contract(algebra), true) = (&sum.op, term.any(&|inner| *inner == sum)) else {
                continue;
            };
            let (mut cut, mut read) =
                (term.clone(), shrink::temporary(algebra, sum.clone(), false));
            let Ok(first) = self.compute_temporaries(&mut read, goal) else { continue };
            cut.visit_mut(&mut |inner| {
                if *inner == sum {
                    *inner = read.clone()
                }
            });
            let rest = self.one_kernel(cut.clone(), goal)?;
            if first.cost + rest.cost < last.cost * CUT_MARGIN {
                (term, before, last) = (cut, before.then(first), rest);
            }
        }
        Ok(before.then(last))
    }

    /// The term as a single kernel, after those of any temporaries in it.
    fn one_kernel(&mut self, mut term: Term, goal: &Goal) -> Result<Solution> {
        let before = self.compute_temporaries(&mut term, goal)?;
        let kernel = best_kernel(self.catalog, self.request, &term, goal)?;
        Ok(before.then(
            match long_sums::with_shorter_sums(self.catalog, &kernel.candidate, &term, goal) {
                Some(safer) => self.one_kernel(safer, goal)?,
                None => commit::commit(self.catalog, self.request.settings, kernel, goal),
            },
        ))
    }

    /// Replaces each temporary in a term that is on its way to `goal` by a read, and gives their stages.
    fn compute_temporaries(&mut self, term: &mut Term, goal: &Goal) -> Result<Solution> {
        let mut solution = Solution::default();
        for arg in &mut term.args {
            solution = solution.then(self.compute_temporaries(arg, goal)?);
        }
        let Op::Temporary(Temporary { algebra, is_one_kernel, is_dense }) = &term.op else {
            return Ok(solution);
        };
        let inner = term.args.remove(0);
        // A term that has every entry may still merge sparse ones.
        let is_filled = || {
            self.catalog.is_full(&inner)
                && inner.free().into_iter().any(|index| !self.catalog.is_uniform(&inner, index))
        };
        let own = match *is_dense || is_filled() {
            true => goal.dense_before(algebra, &inner),
            false => Goal::of_temporary(
                self.catalog,
                algebra,
                &inner,
                self.request.settings.memory_limit,
            )?,
        };
        let last = if *is_one_kernel {
            self.one_kernel(inner, &own)
        } else {
            self.solve_whole(inner, &own)
        }?;
        *term = last.slot.map_or(Term::one(), |slot| own.read(self.catalog, slot));
        Ok(solution.then(last))
    }
}
