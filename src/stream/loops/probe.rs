//! An intersection in which all sides but one can be probed runs over that one, with no merge.
//!
//! Probing with a far longer side is quadratic on a star graph, so each fibre chooses for itself.

use super::{Visit, for_each, step_through};
use crate::ir::nest::Reach;
use crate::stream::adapters::mapped::mapped;
use crate::stream::emit::context::Context;
use crate::stream::ops::product::ProductStream;
use crate::stream::{Indexed, Stream, locate};

/// A galloping skip costs about as much as this many probes.
const PROBES_PER_SKIP: i64 = 32;

pub(super) fn probe(f: &Context, intersection: &ProductStream, visit: Visit) -> bool {
    let ProductStream { sides, combine } = intersection;
    let is_cursor = |side: &Stream| side.reach() == Reach::Cursor;
    let [driver] = &sides.iter().filter(|side| is_cursor(side)).collect::<Vec<_>>()[..] else {
        return false;
    };
    let (sides, combine) = (sides.clone(), combine.clone());
    let probing = mapped(Stream::clone(driver), move |f, at, driven| {
        let node = |side| if is_cursor(side) { driven.clone() } else { locate(f, side, at) };
        combine(f, at, sides.iter().map(node).collect())
    });
    let is_lopsided = f.less(intersection.bound(f), f.div(driver.bound(f), PROBES_PER_SKIP));
    let Some(f) = &f.doubled() else { return false };
    f.if_rarely_else(
        is_lopsided,
        || step_through(f, intersection, visit),
        || for_each(f, &probing, visit),
    );
    true
}
