//! The mean length of each stream in a nest, and the sizes that follow from those. Entries are taken to be
//! spread independently.

use super::profile::Profile;
use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::nest::{Reach, Scope};
use crate::ir::term::{Binding, Op, Sign, Term};
use crate::plan::candidate::Candidate;

/// The costs of one step of a merge, and of one halving of a search, beside a step through one stream.
const MERGE: f64 = 3.0;
const SEARCH: f64 = 3.0;
/// The cost of each leaf of an equation that is tested.
const TEST: f64 = 1.0;
/// A buffered stream is merged by the loop for two stored fibres, whose steps cost this share of the others.
const PAIRED: f64 = 0.5;
/// Real patterns overlap far more than independent ones: at least this share of the shorter fibre.
const LEAST_OVERLAP: f64 = 0.2;
/// A crowded coordinate has about one in this many of the entries.
const CROWDED_SHARE: f64 = 8.0;

/// One stream, on average.
#[derive(Clone, Copy)]
pub(super) struct Flow {
    pub(super) entries: f64,
    /// The cost of running through it.
    pub(super) steps: f64,
    pub(super) reach: Reach,
}

/// The mean length of a read's fibres over an index.
pub(crate) fn length_of(kernel: &Candidate, read: &Term<LoopId>, index: LoopId) -> f64 {
    flow(kernel, read, index, LoopSet::EMPTY).entries
}

/// The stream that a term has over an index, inside the `bound` loops.
pub(super) fn flow(kernel: &Candidate, term: &Term<LoopId>, index: LoopId, bound: LoopSet) -> Flow {
    let extent = kernel.extents[index].size;
    let full = Flow { entries: extent, steps: extent, reach: Reach::Full };
    let sparse = |entries: f64, reach| Flow {
        entries: entries.min(extent),
        steps: entries.min(extent),
        reach,
    };
    if !term.has(index) {
        return full;
    }
    let mut flows = term.args.iter().map(|arg| flow(kernel, arg, index, bound));
    let place = || term.indices.iter().position(|&own| own == index).unwrap_or(0);
    match &term.op {
        Op::Read(read) => {
            let (profile, depth) = (&kernel.sources[read.tensor].profile, place());
            if profile.levels[depth].format.is_dense() {
                return full;
            }
            let is_last = depth + 1 == term.indices.len();
            let selector = (is_last && depth > 0)
                .then(|| skew_of_selector(kernel, term, term.indices[depth - 1]));
            let length = profile.fanout(depth) * profile.skew.min(selector.unwrap_or(1.0));
            sparse(length, if read.probed && is_last { Reach::Probe } else { Reach::Cursor })
        }
        _ if bounds(term, index, bound) == Some(Sign::Zero) => sparse(1.0, Reach::Probe),
        Op::Compare(comparison) if term.is_equation() && is_affine(term, bound) => {
            let others = term
                .indices
                .iter()
                .zip(&comparison.coefficients)
                .filter(|own| *own.0 != index && !bound.contains(*own.0));
            let span: f64 = others
                .map(|(&other, slope)| slope.unsigned_abs() as f64 * kernel.extents[other].size)
                .sum();
            sparse(
                1.0 + span
                    / term
                        .coefficient(index)
                        .map_or(0.0, |slope| slope.unsigned_abs() as f64)
                        .max(f64::MIN_POSITIVE),
                Reach::Probe,
            )
        }
        Op::Subscript(binding) => {
            let (own, equation, body) = (term.indices[0], &term.args[0], &term.args[1]);
            let is_last = equation.free_loops().without(own).last() == Some(index);
            let level = || flow(kernel, body, own, bound);
            if *binding == Binding::Shift && is_last {
                let entries = level().entries * (extent / kernel.extents[own].size).min(1.0);
                return Flow {
                    steps: entries + SEARCH * level().entries.max(2.0).log2(),
                    ..sparse(entries, Reach::Cursor)
                };
            }
            let sides =
                equation.args.iter().chain([body]).map(|part| flow(kernel, part, index, bound));
            let flow = intersection(sides.filter(|side| side.reach != Reach::Full).collect(), full);
            let is_searched =
                *binding == Binding::Seek && is_last && level().reach == Reach::Cursor;
            Flow {
                steps: flow.steps
                    + if is_searched {
                        flow.entries * SEARCH * level().entries.max(2.0).log2()
                    } else {
                        0.0
                    },
                ..flow
            }
        }
        Op::Region(logic) => sparse(
            logic.count(place(), &|n| bound.contains(term.indices[n]), extent),
            Reach::Cursor,
        ),
        op if op.intersects() && term.args.len() > 1 => {
            let is_inequality =
                |arg: &&Term<LoopId>| bounds(arg, index, bound) == Some(Sign::NotNegative);
            let share = 1.0 / (1 + term.args.iter().filter(is_inequality).count()) as f64;
            let flow = intersection(flows.filter(|flow| flow.reach != Reach::Full).collect(), full);
            let tests = || term.args.iter().filter(|arg| is_tested(arg, index, bound));
            let tested = tests().map(|test| 1.0 / kernel.extents[test.indices[0]].size.max(1.0));
            let testing = TEST * tests().map(Term::leaves).sum::<usize>() as f64;
            // The outer loop was driven to a coordinate that some value has.
            let entries =
                (flow.entries * tested.product::<f64>()).max(flow.entries.min(1.0)) * share;
            Flow { entries, steps: (flow.steps + flow.entries * testing) * share, ..flow }
        }
        op if op.unites() => {
            union(&flows.chain(op.fills().then_some(full)).collect::<Vec<_>>(), full)
        }
        Op::Workspace(_) if term.keys().contains(index) => {
            let (keys, terms) = (term.keys(), terms_of(kernel, Scope::of(term)));
            let entries = distinct(kernel, keys & bound.with(index), terms)
                / distinct(kernel, keys & bound, terms);
            Flow { entries, steps: entries, reach: Reach::Cursor }
        }
        Op::Buffer => {
            flows.next().map_or(full, |inner| Flow { steps: inner.steps * PAIRED, ..inner })
        }
        _ => flows.next().unwrap_or(full),
    }
}

/// How many entries one run of a scope's loops gives.
pub(crate) fn terms_of(kernel: &Candidate, scope: Scope) -> f64 {
    let bound =
        |index| (scope.body.free_loops() | scope.loops) - scope.loops.after(index).with(index);
    scope.loops.iter().map(|index| flow(kernel, scope.body, index, bound(index)).entries).product()
}

/// How many different coordinates in these indices so many terms have.
pub(super) fn distinct(kernel: &Candidate, keys: LoopSet, terms: f64) -> f64 {
    let cells: f64 = keys.iter().map(|key| kernel.extents[key].size).product();
    if keys.is_empty() { 1.0 } else { terms.min(cells).max(f64::MIN_POSITIVE) }
}

/// The most terms that are scattered into one cell of the store or of a workspace.
pub(crate) fn terms_per_cell(kernel: &Candidate) -> f64 {
    let of_scope = |scope: Scope| {
        let summed = match scope.reduction {
            None => kernel.nest.store.scattered,
            Some(term) if term.is_workspace() => term.own_loops(),
            Some(_) => LoopSet::EMPTY,
        };
        let cells: f64 =
            (scope.loops - summed).iter().map(|key| spread(kernel, scope.body, key)).product();
        let most: f64 = summed.iter().map(|index| kernel.extents[index].most()).product();
        let blocks = |index: LoopId| {
            let width = kernel.nest.loops[index].split.map_or(usize::MAX, |split| split.width);
            (kernel.extents[index].most() / width as f64).ceil()
        };
        let blocked = kernel.nest.store.blocked.iter().filter(|_| scope.reduction.is_none());
        (terms_of(kernel, scope) / cells).min(most) * blocked.map(blocks).product::<f64>()
    };
    kernel.nest.scopes().map(of_scope).fold(0.0, f64::max)
}

/// How many coordinates of an index the terms are spread over, as the busiest one sees it.
fn spread(kernel: &Candidate, body: &Term<LoopId>, index: LoopId) -> f64 {
    let is_crowded = body.any(&|term| {
        term.as_read().is_some_and(|read| kernel.sources[read.tensor].profile.operand.is_crowded)
            && term.indices.last() == Some(&index)
    });
    kernel.extents[index].size.min(if is_crowded { CROWDED_SHARE } else { f64::MAX })
}

/// The tensor that the kernel stores.
pub(crate) fn stored_profile(kernel: &Candidate) -> Profile {
    let (nest, mut bound, mut entries) = (&kernel.nest, LoopSet::EMPTY, 1.0);
    let level = |&(index, _): &(LoopId, _)| {
        entries *= flow(kernel, &nest.body, index, bound).entries;
        bound = bound.with(index);
        entries.min(most_entries(kernel, &nest.body, bound))
    };
    let positions: Vec<_> = nest.store.levels.iter().map(level).collect();
    let levels = kernel.modes.iter().zip(&nest.store.levels);
    let levels = levels.map(|(&mode, &(index, encoding))| (mode, encoding, kernel.extents[index]));
    Profile::made(nest.algebra.layout, &levels.collect::<Vec<_>>(), |depth| positions[depth])
}

/// A bound on a term's distinct coordinates in these indices. Mean lengths alone would make a sum grow again
/// at each level.
fn most_entries(kernel: &Candidate, term: &Term<LoopId>, indices: LoopSet) -> f64 {
    let args = term.args.iter().map(|arg| most_entries(kernel, arg, indices));
    match term.op {
        Op::Read(read) => {
            let copies: f64 = (indices - term.own_loops())
                .iter()
                .map(|index| kernel.extents[index].size)
                .product();
            kernel.sources[read.tensor].profile.entries() * copies
        }
        _ if term.op.fills() => f64::INFINITY,
        _ if term.op.unites() => args.sum(),
        _ => args.fold(f64::INFINITY, f64::min),
    }
}

/// The skew of the other tensors whose entries choose the coordinates of `index`. Hubs tend to meet hubs, so
/// a skewed one favours long fibres.
fn skew_of_selector(kernel: &Candidate, read: &Term<LoopId>, index: LoopId) -> f64 {
    let mut skew = 1.0_f64;
    kernel.nest.body.for_each_read(|other, indices| {
        let profile = &kernel.sources[other.tensor].profile;
        let mut levels = indices.iter().zip(&profile.levels);
        let selects = levels.any(|(&own, level)| own == index && !level.format.is_dense());
        if selects && !std::ptr::eq(indices, &read.indices[..]) {
            skew = skew.max(profile.skew);
        }
    });
    skew
}

/// The sign of a comparison whose only unbound index is this one.
fn bounds(term: &Term<LoopId>, index: LoopId, bound: LoopSet) -> Option<Sign> {
    let Op::Compare(comparison) = &term.op else { return None };
    ((term.own_loops() - bound).is_only(index) && is_affine(term, bound)).then_some(comparison.sign)
}

/// Whether a term is an equation of an outer loop's coordinate with values, which this loop tests at each step.
fn is_tested(term: &Term<LoopId>, index: LoopId, bound: LoopSet) -> bool {
    term.is_equation()
        && !term.indices.is_empty()
        && (term.own_loops() - bound).is_empty()
        && (term.free_loops() - bound).is_only(index)
}

/// Whether the values of a comparison have no unbound index.
fn is_affine(term: &Term<LoopId>, bound: LoopSet) -> bool {
    term.args.iter().all(|value| (value.free_loops() - bound).is_empty())
}

fn union(sides: &[Flow], full: Flow) -> Flow {
    let has = |reach| sides.iter().any(|side| side.reach == reach);
    let entries = sides.iter().map(|side| side.entries).sum::<f64>().min(full.entries);
    let steps = sides.iter().map(|side| side.steps + (MERGE - 1.0) * side.entries).sum();
    match (has(Reach::Cursor), has(Reach::Full)) {
        (false, true) => full,
        (false, false) => Flow { entries, steps, reach: Reach::Probe },
        (true, _) => Flow { entries, steps, reach: Reach::Cursor },
    }
}

fn intersection(mut sides: Vec<Flow>, full: Flow) -> Flow {
    sides.sort_by(|a, b| a.entries.total_cmp(&b.entries));
    let (shortest, others) = match &sides[..] {
        [] => return full,
        [only] => return *only,
        [shortest, others @ ..] => (shortest.entries, others),
    };
    let kept = |side: &Flow| (side.entries / full.entries).max(LEAST_OVERLAP);
    let entries = shortest * others.iter().map(kept).product::<f64>();
    let seek = |side: &Flow| MERGE + SEARCH * (side.entries / shortest.max(1.0)).max(1.0).log2();
    let merging = shortest * sides.iter().map(seek).sum::<f64>();
    let steps = match sides.iter().filter(|side| side.reach == Reach::Cursor).collect::<Vec<_>>()[..]
    {
        [driver] => merging.min(driver.entries * others.len() as f64),
        _ => merging,
    };
    let beyond_entries: f64 =
        sides.iter().map(|side| (side.steps - MERGE * side.entries).max(0.0)).sum();
    let is_probe = sides.iter().all(|side| side.reach == Reach::Probe);
    Flow {
        entries,
        steps: steps + beyond_entries,
        reach: if is_probe { Reach::Probe } else { Reach::Cursor },
    }
}
