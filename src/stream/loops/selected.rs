//! A counted loop over a product that starts with filters. For a batch of positions, each filter in turn lists those
//! that pass, with no branch. The body then runs on the list, and no misprediction keeps its gathers apart.

use super::Visit;
use crate::stream::emit::array::LOOK_AHEAD;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::{Counted, Node};
use llvm_codegen::{Kind, Value};

const BATCH: usize = 2048;
/// The memory that the list of one batch takes.
pub(crate) const LIST_BYTES: usize = BATCH * size_of::<i64>();

pub(super) fn select(f: &Context, positions: &Counted, list: Value, visit: Visit) {
    // The coordinate at a position, and the node there without so many of its filters.
    let entry_at = |position, passed| -> (At, Node) {
        let (index, node) = positions.entry_at(f, position);
        (index, (0..passed).fold(node, |node, _| node.split_first().map_or(node, |parts| parts.1)))
    };
    let (cursor, filters) = (f.variable(positions.start), f.plan(visit.index).filters);
    let listed = |n| f.load(Kind::I64, f.offset(list, n, size_of::<i64>()));
    let batch = || {
        let first = f.get(cursor);
        let mut count = f.min(f.sub(positions.end, first), BATCH as i64);
        f.set(cursor, f.add(first, count));
        for filter in 0..filters {
            let kept = f.variable(f.int(0));
            f.for_range(f.int(0), count, |n| {
                let position = if filter == 0 { f.add(first, n) } else { listed(n) };
                let parts = entry_at(position, filter).1.split_first();
                let passes =
                    parts.map_or(f.bool(true), |parts| parts.0.entry(f, f.bool(true)).present);
                f.store(f.offset(list, f.get(kept), size_of::<i64>()), position);
                f.set(kept, f.add(f.get(kept), f.cast(passes, Kind::I64)));
            });
            count = f.get(kept);
        }
        f.for_range(f.int(0), count, |n| {
            let ahead = listed(f.min(f.add(n, LOOK_AHEAD), f.sub(count, 1)));
            entry_at(ahead, filters).1.prefetch(f, visit.index);
            let (index, node) = entry_at(listed(n), filters);
            (visit.body)(f, &index, node);
        });
    };
    visit.repeat_while(f, || f.less(f.get(cursor), positions.end), batch);
}
