//! The positions of a sorted fibre whose coordinates are in a window.

use super::array::Array;
use super::context::Context;
use super::lanes::Strip;
use crate::stream::Window;
use llvm_codegen::{Kind, Type, Value};

/// A fibre that fits this many registers is compared whole, which is quicker than a search's chain of loads.
const REGISTERS: usize = 2;

pub(crate) fn within(
    f: &Context,
    coordinates: Array,
    [start, end]: [Value; 2],
    window: Window,
) -> [Value; 2] {
    let bounds = [
        Some(window.from).filter(|&from| f.known(from) != Some(0)),
        Some(window.to).filter(|&to| !f.same(to, window.extent)),
    ];
    let search = || {
        let first = bounds[0].map_or(start, |from| coordinates.bisect(f, start, end, from));
        // A window with both its bounds is often short.
        let search = if bounds[0].is_some() { Array::gallop } else { Array::bisect };
        [first, bounds[1].map_or(end, |to| search(coordinates, f, first, end, to))]
    };
    if bounds.iter().all(Option::is_none) || !(coordinates.constant && f.machine.has_mask_bits) {
        return search();
    }
    let (kind, length) = (coordinates.kind(), f.sub(end, start));
    let lanes = REGISTERS * f.machine.vector_bytes / coordinates.width.bytes().max(4);
    let compare = || {
        if coordinates.large {
            coordinates.read_ahead(f, start);
        }
        let strip = Strip::new(f, Type::vector(Kind::Bool, lanes, 1), length, 0);
        let block = coordinates.get_strip(f, &strip, start);
        let rank = |bound| {
            let is_past = f.not(f.less(block, f.cast(bound, kind)));
            let first_past = f.cast(f.trailing_zeros(f.mask_to_bits(is_past)), Kind::I64);
            f.add(start, f.min(first_past, length))
        };
        [bounds[0].map_or(start, rank), bounds[1].map_or(end, rank)]
    };
    let is_short = f.all([
        f.less(f.int(0), length),
        f.at_most(length, lanes as i64),
        f.not(coordinates.is_overrun(f, start, lanes)),
        f.at_most(window.extent, i64::MAX >> 63_usize.saturating_sub(kind.bits())),
    ]);
    let found = [start, end].map(|position| f.variable(position));
    let set =
        |positions: [Value; 2]| found.iter().zip(positions).for_each(|(&own, new)| f.set(own, new));
    f.if_else(is_short, || set(compare()), || set(search()));
    found.map(|position| f.get(position))
}
