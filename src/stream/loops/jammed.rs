//! A dense loop that is unrolled and jammed: it takes several rows at once, so that the vector loop inside it
//! loads what they share once.

use super::Visit;
use crate::stream::Counted;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;

/// The last pass repeats the last row as often as it must, and so computes and stores it alike each time.
pub(super) fn in_groups(f: &Context, positions: &Counted, rows: usize, visit: Visit) {
    let (cursor, last) = (f.variable(positions.start), f.sub(positions.end, 1));
    let step = || {
        let at = At::Rows((0..rows).map(|n| f.min(f.add(f.get(cursor), n as i64), last)).collect());
        (visit.body)(&f.in_jam(visit.index.next(), rows), &at, (positions.at)(f, &at, &at));
        f.set(cursor, f.add(f.get(cursor), rows as i64));
    };
    visit.repeat_while(f, || f.less(f.get(cursor), positions.end), step);
}
