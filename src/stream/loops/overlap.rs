//! The innermost union of two stored fibres: a branch-free merge while both last, then plain tails.

use super::equal_runs::{Side, take_equal_runs};
use super::merged::merge_lanes;
use super::{Visit, counted};
use crate::stream::Counted;
use crate::stream::adapters::guard::guard;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::ops::sum::SumStream;

pub(super) fn overlap(f: &Context, merge: &SumStream, visit: Visit) -> bool {
    let Some(sides @ [a, b]) = &Side::pair(f, &merge.sides) else { return false };
    let combine = &merge.combine;
    take_equal_runs(f, sides, visit, |f, at, nodes| combine(f, at, nodes.map(Some).into()));
    merge_lanes(f, (merge, sides), visit);

    let step = || {
        let (x, y) = (a.index(f), b.index(f));
        let (index, takes) = (At::One(f.min(x, y)), [f.at_most(x, y), f.at_most(y, x)]);
        let node = |side: &Side| (side.positions.at)(f, &At::One(f.get(side.cursor)), &index);
        let nodes = sides.iter().zip(takes).map(|(side, taken)| Some(guard(f, taken, node(side))));
        (visit.body)(f, &index, combine(f, &index, nodes.collect()));
        sides.iter().zip(takes).for_each(|(side, taken)| side.advance(f, taken));
    };
    visit.repeat_while(f, || f.and(a.valid(f), b.valid(f)), step);

    for (n, side) in sides.iter().enumerate() {
        let tail = Counted { start: f.get(side.cursor), ..merge.alone(n, &side.positions) };
        counted::count(f, &tail, visit);
    }
    true
}
