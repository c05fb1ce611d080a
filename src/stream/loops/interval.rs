//! The innermost union of a stored fibre and an interval of coordinates, such as a diagonal or a band.
//! Only the entries inside the interval are merged; those on either side of it run as they are.

use super::{Visit, counted};
use crate::stream::Counted;
use crate::stream::adapters::guard::guard;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::ops::sum::SumStream;
use llvm_codegen::Kind;

pub(super) fn around_interval(f: &Context, merge: &SumStream, visit: Visit) -> bool {
    let [a, b] = &merge.sides[..] else { return false };
    let (Some(a), Some(b)) = (a.counted(), b.counted()) else { return false };
    let (side, fibre, stored, interval) = match (a.coordinates, b.coordinates) {
        (Some(stored), None) => (0, a, stored, b),
        (None, Some(stored)) => (1, b, stored, a),
        _ => return false,
    };
    let alone = merge.alone(side, &fibre);
    let inside = stored.bisect(f, fibre.start, fibre.end, interval.start);
    counted::count(f, &Counted { end: inside, ..alone.clone() }, visit);

    let (cursor, coordinate) = (f.variable(inside), f.variable(interval.start));
    let step = || {
        let (position, index) = (f.get(cursor), At::One(f.get(coordinate)));
        let meets = f.equal(stored.coordinate(f, position, fibre.end), f.get(coordinate));
        let mut nodes = vec![Some((interval.at)(f, &index, &index))];
        nodes.insert(side, Some(guard(f, meets, (fibre.at)(f, &At::One(position), &index))));
        (visit.body)(f, &index, (merge.combine)(f, &index, nodes));
        f.set(cursor, f.add(position, f.cast(meets, Kind::I64)));
        f.set(coordinate, f.add(f.get(coordinate), 1));
    };
    visit.repeat_while(f, || f.less(f.get(coordinate), interval.end), step);
    counted::count(f, &Counted { start: f.get(cursor), ..alone }, visit);
    true
}
