//! An intersection in which all sides but one can be probed runs over that one, with no merge.
//!
//! Probing with a far longer side is quadratic on a star graph, so each fibre chooses for itself.

use super::{Visit, for_each, step_through};
use crate::stream::context::Context;
use crate::stream::mapped::mapped;
use crate::stream::product::Intersection;
use crate::stream::{Indexed, Reach, Stream, locate};

/// A galloping seek costs about as much as this many probes.
const PROBES_PER_SEEK: i64 = 32;

pub(super) fn probe(f: &Context, intersection: &Intersection, visit: Visit) -> bool {
    let Intersection { sides, combine } = intersection;
    let is_cursor = |side: &Stream| side.reach() == Reach::Cursor;
    let [driver] = &sides.iter().filter(|side| is_cursor(side)).collect::<Vec<_>>()[..] else {
        return false;
    };
    let (sides, combine) = (sides.clone(), combine.clone());
    let probing = mapped(Stream::clone(driver), move |f, at, driven| {
        let node = |side| if is_cursor(side) { driven.clone() } else { locate(f, side, at) };
        combine(f, at, sides.iter().map(node).collect())
    });
    let is_lopsided = f.less(intersection.bound(f), f.div(driver.bound(f), PROBES_PER_SEEK));
    f.doubling(|| {
        let gallop = || step_through(f, intersection, visit);
        f.if_rarely_else(is_lopsided, gallop, || for_each(f, &probing, visit));
    })
}
