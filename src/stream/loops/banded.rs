//! The loop over the fibres of a prepared tensor: band by band, and in each a [slice](crate::tensor::slices) at a time.

use super::Visit;
use crate::ir::nest::Slicing;
use crate::stream::Counted;
use crate::stream::emit::array::Array;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::{At, Strip};
use crate::stream::levels::sliced::Slice;
use crate::tensor::slices::{Band, SLICE, SliceKind};
use llvm_codegen::{Kind, Type, Value};
use std::mem::offset_of;

/// The arrays that say which fibres each slice has.
#[derive(Clone, Copy)]
pub(crate) struct Bands {
    pub(crate) count: Value,
    pub(crate) fields: Array,
    pub(crate) sections: Array,
    pub(crate) fibres: Array,
}

/// Visits the positions in no order. The kernel fails unless they are whole sections.
pub(super) fn in_bands(f: &Context, positions: &Counted, slicing: Slicing, visit: Visit) {
    let Some(bands) = f.bands() else { return f.fault("a sliced loop has no bands") };
    let [first, end] = [positions.start, positions.end].map(|position| {
        let band = bands.sections.bisect(f, f.int(0), bands.count, position);
        f.fail_if(f.not(f.equal(bands.sections.get(f, band), position)));
        band
    });
    f.for_range(first, end, |band| {
        let words = |bytes: usize| (bytes / size_of::<u32>()) as i64;
        let first = f.mul(band, words(size_of::<Band>()));
        let field = |offset| bands.fields.get(f, f.add(first, words(offset)));
        let [own_kind, length, start, end, coordinates, values] = [
            offset_of!(Band, kind),
            offset_of!(Band, length),
            offset_of!(Band, start),
            offset_of!(Band, end),
            offset_of!(Band, coordinates),
            offset_of!(Band, values),
        ]
        .map(field);
        for kind in SliceKind::ALL.into_iter().filter(|&kind| slicing.format.kinds[kind as usize]) {
            f.if_then(f.equal(own_kind, kind as i64), || {
                let cursors = [start, coordinates, values].map(|first| f.variable(first));
                let [listed, all] = [kind.listed(), kind.fibres()].map(|n| f.int(n as i64));
                let steps = [listed, f.mul(length, listed), f.mul(length, all)];
                let step = || {
                    let [place, coordinates, values] = cursors.map(|cursor| f.get(cursor));
                    let f = &in_lanes(f, kind, slicing);
                    let fibres = fibres_at(f, bands.fibres, kind, place);
                    take(f, positions, Slice { kind, fibres, length, coordinates, values }, visit);
                    for (cursor, step) in cursors.into_iter().zip(steps) {
                        f.set(cursor, f.add(f.get(cursor), step));
                    }
                };
                f.while_loop(|| f.less(f.get(cursors[0]), end), step);
            });
        }
    });
}

fn in_lanes(f: &Context, kind: SliceKind, slicing: Slicing) -> Context {
    if kind == SliceKind::Single {
        return f.clone();
    }
    let shape = Type::vector(Kind::Bool, slicing.lanes, SLICE / slicing.lanes);
    f.in_strip(Strip::new(f, shape, f.int(SLICE as i64), 0))
}

fn fibres_at(f: &Context, list: Array, kind: SliceKind, place: Value) -> At {
    match f.strip() {
        None => At::One(list.get(f, place)),
        Some(_) if kind != SliceKind::Listed => At::Run(list.get(f, place)),
        Some(strip) => {
            At::Each(list.get_strip(f, strip, place), Some(list.get_lanes(f, place, SLICE).into()))
        }
    }
}

fn take(f: &Context, positions: &Counted, slice: Slice, visit: Visit) {
    let fibres = slice.fibres.clone();
    let index = match (positions.coordinates, f.strip()) {
        (None, _) => fibres.clone(),
        (Some(stored), None) => At::One(stored.get(f, fibres.single(f))),
        (Some(stored), Some(strip)) => {
            let each: Vec<_> = (0..SLICE).map(|n| stored.get(f, fibres.lane(f, n))).collect();
            At::Each(f.pack(strip.shape.of(Kind::I64), &each), Some(each.into()))
        }
    };
    let f = &f.in_slice(slice);
    (visit.body)(f, &index, (positions.at)(f, &fibres, &index));
}
