//! A counted loop whose length is known, as straight-line code.

use super::Visit;
use super::counted::{take_last_strip, take_one, take_strip};
use crate::stream::Counted;
use crate::stream::emit::context::Context;

/// So many entries after the last whole strip cost less one by one than as a masked strip.
const MOST_SINGLE: usize = 2;

/// There are `length` positions. Only stored ones are taken in lanes.
pub(super) fn unroll(f: &Context, positions: &Counted, length: usize, visit: Visit) {
    let nth = |n: usize| f.add(positions.start, n as i64);
    let mut taken = 0;
    if let (Some(vectors), Some(stored)) = (visit.vectors(f), positions.coordinates) {
        let width = vectors.lanes * vectors.registers;
        while taken + width <= length {
            take_strip(f, positions, (nth(taken), f.int(width as i64)), (vectors, 0), visit);
            taken += width;
        }
        if length - taken > MOST_SINGLE {
            let positions = &Counted { end: nth(length), ..positions.clone() };
            return take_last_strip(f, positions, (stored, nth(taken)), vectors, visit);
        }
    }
    (taken..length).for_each(|n| take_one(f, positions, nth(n), visit));
}
