//! A dense loop that takes several rows at once, so that the tile inside it loads what they share once.
//!
//! It runs once for each panel of the tile's coordinates, whose shared part then stays in the cache.

use super::Visit;
use super::schedule::Stack;
use crate::stream::context::Context;
use crate::stream::lanes::At;
use crate::stream::{Counted, Window};

pub(super) fn in_stacks(f: &Context, positions: &Counted, stack: Stack, visit: Visit) {
    let whole = f.window(visit.index + 1);
    let run =
        |window| f.in_stack(visit.index, window, || each_stack(f, positions, stack.rows, visit));
    let Some(width) = stack.panel else { return run(whole) };
    let cursor = f.variable(whole.from);
    let panel = || {
        let (from, to) = (f.get(cursor), f.min(f.add(f.get(cursor), width as i64), whole.to));
        run(Window { from, to, ..whole });
        f.set(cursor, to);
    };
    f.while_loop(|| f.less(f.get(cursor), whole.to), panel);
}

/// The last pass repeats the last row as often as it must, and so computes and stores it alike each time.
fn each_stack(f: &Context, positions: &Counted, rows: usize, visit: Visit) {
    let (cursor, last) = (f.variable(positions.start), f.sub(positions.end, 1));
    let step = || {
        let at = At::Rows((0..rows).map(|n| f.min(f.add(f.get(cursor), n as i64), last)).collect());
        (visit.body)(&at, (positions.at)(f, &at, &at));
        f.set(cursor, f.add(f.get(cursor), rows as i64));
    };
    visit.repeat_while(f, || f.less(f.get(cursor), positions.end), step);
}
