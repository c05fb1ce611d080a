//! A dense loop that takes several rows at once, so that the tile inside it loads what they share once.

use super::Visit;
use crate::stream::Counted;
use crate::stream::context::Context;
use crate::stream::lanes::At;

/// The last pass repeats the last row as often as it must, and so computes and stores it alike each time.
pub(super) fn in_stacks(f: &Context, positions: &Counted, rows: usize, visit: Visit) {
    let (cursor, last) = (f.variable(positions.start), f.sub(positions.end, 1));
    let step = || {
        let at = At::Rows((0..rows).map(|n| f.min(f.add(f.get(cursor), n as i64), last)).collect());
        f.in_stack(visit.index, || (visit.body)(&at, (positions.at)(f, &at, &at)));
        f.set(cursor, f.add(f.get(cursor), rows as i64));
    };
    visit.repeat_while(f, || f.less(f.get(cursor), positions.end), step);
}
