//! Orders the loops of a join that stores no table: each extends the coordinates so far by intersecting
//! the fibres that they select. Where the factors rule out most coordinates, that beats any tree.

use super::graph::Index;

/// A hub that sampling missed would make the work exponential, so a fibre counts as at least this long.
const LEAST_DEGREE: f64 = 8.0;
/// Real patterns overlap far more than independent ones: a second fibre keeps at least this share.
const LEAST_OVERLAP: f64 = 0.2;
/// Seeking one coordinate in one fibre, in the units of the cost model.
const SEEK: f64 = 8.0;

/// The pattern of a sparse factor.
pub(crate) struct Relation {
    /// Each level's index and positions.
    pub(crate) levels: Vec<(Index, f64)>,
    /// How much longer than average a fibre is when another tensor's entry selects it.
    pub(crate) skew: f64,
}

impl Relation {
    /// A bound on its distinct coordinates in some indices.
    fn distinct(&self, sizes: &[f64], is_chosen: impl Fn(Index) -> bool) -> f64 {
        let chosen = || self.levels.iter().filter(|level| is_chosen(level.0));
        let cells: f64 = chosen().map(|level| sizes[level.0]).product();
        chosen().next_back().map_or(1.0, |deepest| deepest.1.min(cells))
    }

    /// The length of its fibre over an index, and the share of other coordinates that this keeps.
    fn fibre(&self, sizes: &[f64], is_bound: &[bool], index: Index) -> (f64, f64) {
        let mean = self.distinct(sizes, |own| is_bound[own] || own == index)
            / self.distinct(sizes, |own| is_bound[own]);
        if !self.levels.iter().any(|level| is_bound[level.0]) {
            return (mean, mean / sizes[index]);
        }
        let length = (mean * self.skew).max(LEAST_DEGREE).min(sizes[index]);
        (length, (length / sizes[index]).max(LEAST_OVERLAP))
    }
}

/// The cheapest order that was found, and its time in the units of the cost model.
pub(crate) fn loop_order(sizes: &[f64], relations: &[Relation]) -> Option<(Vec<Index>, f64)> {
    let mut holders = vec![Vec::new(); sizes.len()];
    for relation in relations {
        relation.levels.iter().for_each(|level| holders[level.0].push(relation));
    }
    // The coordinates that a loop gives, and its time.
    let run = |is_bound: &[bool], index: Index| {
        let mut fibres: Vec<_> =
            holders[index].iter().map(|own| own.fibre(sizes, is_bound, index)).collect();
        // The fibre that seems to keep most for its length is the one that is run through.
        fibres.sort_by(|a, b| (a.0 / a.1).total_cmp(&(b.0 / b.1)));
        let shortest = fibres.iter().map(|own| own.0).fold(sizes[index], f64::min);
        let first = fibres.first().map_or(shortest, |own| own.0);
        let entries = first * fibres.iter().skip(1).map(|own| own.1).product::<f64>();
        (entries.min(shortest), SEEK * (1.0 + shortest) * (1 + fibres.len()) as f64)
    };
    let from = |first: Index| {
        let (mut is_bound, mut order) = (vec![false; sizes.len()], Vec::new());
        let (mut next, mut partial, mut time) = (Some(first), 1.0_f64, 0.0);
        while let Some(index) = next {
            let (entries, own) = run(&is_bound, index);
            // A query is seldom asked unless it has an answer.
            (time, partial) = (time + partial * own, (partial * entries).max(1.0));
            is_bound[index] = true;
            order.push(index);
            let options = (0..sizes.len())
                .filter(|&own| !is_bound[own])
                .map(|own| (run(&is_bound, own).0, own));
            next = options.min_by(|a, b| a.0.total_cmp(&b.0)).map(|least| least.1);
        }
        (order, time)
    };
    (0..sizes.len()).map(from).min_by(|a, b| a.1.total_cmp(&b.1))
}
