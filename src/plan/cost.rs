//! Estimates a kernel's time by following its loops with the mean length of each stream.
//!
//! The unit is about one iteration of a scalar loop. Entries are taken to be spread independently.

use super::arrange::Arranged;
use super::profile::Profile;
use super::term::{Op, Term};
use crate::stream::compare::Sign;
use crate::stream::ranks::{Index, Ranks, contains, members, ranks};

/// Starting a loop whose length is irregular, and one whose length is not.
const SPARSE_LOOP: f64 = 8.0;
const DENSE_LOOP: f64 = 2.0;
/// One pass through a vector loop, and each of its registers; one entry of a fibre in lanes.
const STRIP: f64 = 0.6;
const REGISTER: f64 = 0.5;
const STORED_IN_LANES: f64 = 0.7;
/// One step of a merge, and one halving of a search.
const MERGE: f64 = 3.0;
const SEARCH: f64 = 3.0;
/// Touching an element that is not beside the last one, in an array beyond the nearest cache.
const STRIDED: f64 = 2.0;
const CACHED_ENTRIES: f64 = 4096.0;
/// Adding one term to a workspace, and reading one entry back in order.
const ARRAY_WORKSPACE: [f64; 2] = [2.0, 8.0];
const HASHED_WORKSPACE: [f64; 2] = [25.0, 80.0];
/// Real patterns overlap far more than independent ones: at least this share of the shorter fibre.
const LEAST_OVERLAP: f64 = 0.2;
/// Finding the next fibre without a kernel, as a conversion does.
const WALKED_FIBRE: f64 = 25.0;
/// Allocating a tensor and starting a stage.
pub(super) const STAGE: f64 = 300.0;

/// A crowded coordinate has about one in this many of the entries.
const CROWDED_SHARE: f64 = 8.0;

/// One stream, on average.
#[derive(Clone, Copy)]
struct Flow {
    entries: f64,
    /// The cost of running through it.
    steps: f64,
    reach: Reach,
}

#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Cursor,
    Probe,
    Full,
}

pub(super) fn conversion(source: &Profile, target: &Profile) -> f64 {
    let mut levels = source.levels.iter().zip(&target.levels);
    let keeps_order = levels.all(|(from, to)| from.mode == to.mode);
    let [per_entry, per_fibre] = match (source.ordered_levels(), target.ordered_levels()) {
        (0, 0) => [3.0, 0.0],
        (_, 0) => [2.0, 0.0],
        _ if keeps_order => [3.0, WALKED_FIBRE],
        // A counting sort.
        (2, 2) if target.levels[0].format.is_dense() => [10.0, 2.0],
        _ => [40.0, WALKED_FIBRE],
    };
    let fibres = source.positions_above(source.levels.len().saturating_sub(1));
    let positions: f64 = target.levels.iter().map(|level| level.positions).sum();
    STAGE + per_entry * source.entries() + per_fibre * fibres + positions
}

impl Arranged {
    pub(super) fn kernel_cost(&self) -> f64 {
        let (loops, terms) = self.run(&self.body, self.target.loops(), 0, None);
        let dense = &self.target.levels[self.target.ordered_levels()..];
        let size: f64 = dense.iter().map(|&(index, _)| self.extents[index].size).product();
        let last = members(self.target.loops()).last();
        let is_strided = size > CACHED_ENTRIES && last != self.target.contiguous;
        let write = match self.target.scattered {
            _ if dense.is_empty() => 1.5,
            0 => 0.5,
            // The cells are scattered to as cheaply as they would be gathered from.
            _ if last.is_some_and(|last| self.uses(&self.body, last).stored > 0) => 0.5,
            _ => 1.5,
        };
        STAGE + loops + terms * (write + if is_strided { STRIDED } else { 0.0 }) + size / 4.0
    }

    /// An estimate of the most terms that are scattered into one cell of the target or of a workspace.
    pub(super) fn terms_per_cell(&self) -> f64 {
        let scatter = |body: &Term, summed: Ranks, keys: Ranks| {
            let (mut bound, mut terms) = (body.free_ranks() & !(summed | keys), 1.0);
            for index in members(summed | keys) {
                terms *= self.flow(body, index, bound).entries;
                bound |= 1 << index;
            }
            let cells: f64 = members(keys).map(|key| self.spread(body, key)).product();
            let most: f64 = members(summed).map(|index| self.extents[index].most()).product();
            (terms / cells).min(most)
        };
        let summed = self.target.scattered;
        let mut most = scatter(&self.body, summed, self.target.loops() & !summed);
        self.body.visit(&mut |term| {
            if term.op == Op::Scatter {
                let (summed, keys) = (ranks(&term.indices), term.scattered_ranks());
                most = most.max(scatter(&term.args[0], summed, keys));
            }
        });
        most
    }

    /// How many coordinates of an index the terms are spread over, as the busiest one sees it.
    fn spread(&self, body: &Term, index: Index) -> f64 {
        let is_crowded = body.any(&|term| {
            matches!(term.op, Op::Read(read) if self.inputs[read.slot].profile.is_crowded)
                && term.indices.last() == Some(&index)
        });
        self.extents[index].size.min(if is_crowded { CROWDED_SHARE } else { f64::MAX })
    }

    /// An estimate of the entries of each level of the target.
    pub(super) fn target_positions(&self) -> Vec<f64> {
        let (mut bound, mut entries) = (0, 1.0);
        let level = |&(index, _): &(Index, _)| {
            entries *= self.flow(&self.body, index, bound).entries;
            bound |= 1 << index;
            entries.min(self.most_entries(&self.body, bound))
        };
        self.target.levels.iter().map(level).collect()
    }

    /// A bound on a term's distinct coordinates in these indices. Mean lengths alone would make a
    /// union grow again at each level.
    fn most_entries(&self, term: &Term, indices: Ranks) -> f64 {
        let args = term.args.iter().map(|arg| self.most_entries(arg, indices));
        match term.op {
            Op::Read(read) => {
                let lacked = members(indices & !ranks(&term.indices));
                let copies: f64 = lacked.map(|index| self.extents[index].size).product();
                self.inputs[read.slot].profile.entries() * copies
            }
            Op::Union => args.sum(),
            _ if term.op.fills() => f64::INFINITY,
            _ => args.fold(f64::INFINITY, f64::min),
        }
    }

    /// The cost of running `loops` over a term once, and that of its innermost steps alone. Inside a
    /// vector loop, `tile` is the cost of one step.
    fn run(
        &self,
        term: &Term,
        loops: Ranks,
        mut bound: Ranks,
        mut tile: Option<f64>,
    ) -> (f64, f64) {
        let (mut cost, mut visits) = (self.preparation(term, None, bound, tile), 1.0);
        for index in members(loops) {
            let (flow, is_last) = (self.flow(term, index, bound), loops >> index == 1);
            let start = if flow.reach == Reach::Full { DENSE_LOOP } else { SPARSE_LOOP };
            // The share of the entries that start a pass through the body, and the cost of a pass.
            let mut passes = 1.0;
            match self.loops[index].vectors.filter(|_| is_last && tile.is_none()) {
                None => {}
                Some(_) if flow.reach != Reach::Full => tile = Some(STORED_IN_LANES),
                Some(vectors) => {
                    let registers = (flow.entries / vectors.lanes as f64).ceil().max(1.0);
                    let strips = (registers / vectors.registers as f64).ceil();
                    let register = REGISTER * self.layout.kinds().len().pow(2) as f64;
                    // Stacked rows share their loads, which are about half the work.
                    let outer = index.checked_sub(1).map(|outer| self.loops[outer]);
                    let rows =
                        outer.and_then(|outer| outer.stacked).map_or(1, |stack| stack.rows) as f64;
                    passes = strips / flow.entries.max(1.0) / rows;
                    tile = Some(STRIP + register * registers / strips * (1.0 + rows) / 2.0);
                }
            }
            let is_innermost = is_last && self.loops[index].innermost;
            let misses =
                if is_innermost { self.strided_reads(term, index, bound) * STRIDED } else { 0.0 };
            cost += visits
                * (start + flow.steps * passes * tile.unwrap_or(1.0) + flow.entries * misses);
            visits *= flow.entries * passes;
            bound |= 1 << index;
            cost += visits * self.preparation(term, Some(index), bound, tile);
        }
        (cost, visits * tile.unwrap_or(1.0))
    }

    /// A read in the lanes of an outer loop uses whole lines, so it does not count.
    fn strided_reads(&self, term: &Term, index: Index, bound: Ranks) -> f64 {
        let is_tiled =
            |&outer: &Index| contains(bound, outer) && self.loops[outer].vectors.is_some();
        let mut count = 0.0;
        term.visit(&mut |read| {
            if let Op::Read(slot) = read.op
                && self.inputs[slot.slot].profile.entries() > CACHED_ENTRIES
                && !read.indices.iter().any(is_tiled)
            {
                count += self.uses(read, index).strided as f64;
            }
        });
        count
    }

    /// The work that becomes possible once `latest` is bound: inner sums, and marking.
    fn preparation(
        &self,
        term: &Term,
        latest: Option<Index>,
        bound: Ranks,
        tile: Option<f64>,
    ) -> f64 {
        let becomes_ready = |needs: Ranks| {
            needs & !bound == 0 && latest.map_or(bound == 0, |latest| contains(needs, latest))
        };
        match &term.op {
            Op::Sum if term.free_ranks() & !bound == 0 => match becomes_ready(term.free_ranks()) {
                true => self.run(&term.args[0], ranks(&term.indices), bound, tile).0,
                false => 0.0,
            },
            Op::Read(read) if read.marked => {
                let above = term.indices.len() - 1;
                let marking = 2.0 * (SPARSE_LOOP + self.inputs[read.slot].profile.fanout(above));
                if becomes_ready(ranks(&term.indices[..above])) { marking } else { 0.0 }
            }
            // Its own loops account for what is inside it.
            Op::Scatter
                if latest.is_some_and(|latest| contains(term.scattered_ranks(), latest)) =>
            {
                0.0
            }
            _ => term.args.iter().map(|arg| self.preparation(arg, latest, bound, tile)).sum(),
        }
    }

    fn flow(&self, term: &Term, index: Index, bound: Ranks) -> Flow {
        let extent = self.extents[index].size;
        let full = Flow { entries: extent, steps: extent, reach: Reach::Full };
        let sparse = |entries: f64, reach| Flow {
            entries: entries.min(extent),
            steps: entries.min(extent),
            reach,
        };
        if !term.has(index) {
            return full;
        }
        let flows = || term.args.iter().map(|arg| self.flow(arg, index, bound));
        match &term.op {
            Op::Read(read) => {
                let profile = &self.inputs[read.slot].profile;
                let depth = term.indices.iter().position(|&own| own == index).unwrap_or(0);
                if profile.levels[depth].format.is_dense() {
                    return full;
                }
                let is_last = depth + 1 == term.indices.len();
                let selector = (is_last && depth > 0)
                    .then(|| self.skew_of_selector(term, term.indices[depth - 1]));
                let length = profile.fanout(depth) * profile.skew.min(selector.unwrap_or(1.0));
                sparse(length, if read.marked && is_last { Reach::Probe } else { Reach::Cursor })
            }
            Op::Compare(comparison) if ranks(&term.indices) & !bound == 1 << index => {
                match comparison.sign {
                    Sign::Zero => sparse(1.0, Reach::Probe),
                    _ => full,
                }
            }
            Op::Region(logic) => {
                let variable = term.indices.iter().position(|&own| own == index).unwrap_or(0);
                let is_known = |n: usize| contains(bound, term.indices[n]);
                sparse(logic.count(variable, &is_known, extent), Reach::Cursor)
            }
            op if op.intersects() && term.args.len() > 1 => {
                let bounds =
                    term.args.iter().filter(|arg| is_inequality(arg, index, bound)).count();
                let share = 1.0 / (1 + bounds) as f64;
                let flow =
                    intersection(flows().filter(|flow| flow.reach != Reach::Full).collect(), full);
                Flow { entries: flow.entries * share, steps: flow.steps * share, ..flow }
            }
            op if *op == Op::Union || op.fills() => {
                let sides: Vec<_> = flows().chain(op.fills().then_some(full)).collect();
                let has = |reach| sides.iter().any(|side| side.reach == reach);
                let entries = sides.iter().map(|side| side.entries).sum::<f64>().min(extent);
                let steps =
                    sides.iter().map(|side| side.steps + (MERGE - 1.0) * side.entries).sum();
                match (has(Reach::Cursor), has(Reach::Full)) {
                    (false, true) => full,
                    (false, false) => Flow { entries, steps, reach: Reach::Probe },
                    (true, _) => Flow { entries, steps, reach: Reach::Cursor },
                }
            }
            Op::Scatter if contains(term.scattered_ranks(), index) => {
                self.workspace(term, index, bound)
            }
            _ => flows().next().unwrap_or(full),
        }
    }

    /// The skew of the other tensors whose entries choose the coordinates of `index`. Hubs tend to meet
    /// hubs, so a skewed one favours long fibres.
    fn skew_of_selector(&self, read: &Term, index: Index) -> f64 {
        let mut skew = 1.0_f64;
        self.body.visit(&mut |other| {
            let Op::Read(slot) = other.op else { return };
            let profile = &self.inputs[slot.slot].profile;
            let mut levels = other.indices.iter().zip(&profile.levels);
            let selects = levels.any(|(&own, level)| own == index && !level.format.is_dense());
            if !std::ptr::eq(other, read) && selects {
                skew = skew.max(profile.skew);
            }
        });
        skew
    }

    fn workspace(&self, term: &Term, index: Index, bound: Ranks) -> Flow {
        let keys = term.scattered_ranks();
        let outer = bound & term.free_ranks() & !keys;
        let (filling, terms) =
            self.run(&term.args[0], ranks(&term.indices) | keys, outer, Some(1.0));
        let cells = |keys: Ranks| members(keys).map(|key| self.extents[key].size).product::<f64>();
        let distinct = |keys: Ranks| if keys == 0 { 1.0 } else { terms.min(cells(keys)).max(1e-9) };
        let entries = distinct(keys & (bound | 1 << index)) / distinct(keys & bound);
        let is_array = keys.count_ones() == 1 && !self.loops[index].hashed;
        let [add, read] = if is_array { ARRAY_WORKSPACE } else { HASHED_WORKSPACE };
        let once =
            if keys & bound == 0 { filling + terms * add + distinct(keys) * read } else { 0.0 };
        // The filling is paid however little is read.
        Flow { entries, steps: entries + once, reach: Reach::Cursor }
    }
}

fn is_inequality(term: &Term, index: Index, bound: Ranks) -> bool {
    matches!(&term.op, Op::Compare(comparison) if comparison.sign == Sign::NotNegative)
        && ranks(&term.indices) & !bound == 1 << index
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
