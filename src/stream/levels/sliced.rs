//! The last level of a prepared tensor, which is read from its [slices](crate::tensor::slices).
//!
//! The loop above it chooses a slice. Each lane of that loop's strip then has a fibre of its own, and as
//! all have one length, they move in step.

use crate::stream::adapters::range::range;
use crate::stream::emit::array::{Array, READ_AHEAD};
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::levels::access::{Child, Level};
use crate::stream::levels::compressed::Sorted;
use crate::stream::loops::Visit;
use crate::stream::{Distance, Indexed, Node, Stream, Window};
use crate::tensor::slices::{SLICE, SliceKind};
use llvm_codegen::Value;
use std::rc::Rc;

/// The slice that a loop is at.
#[derive(Clone)]
pub(crate) struct Slice {
    pub(crate) kind: SliceKind,
    /// Its fibres, as positions of the level above.
    pub(crate) fibres: At,
    pub(crate) length: Value,
    /// Where its coordinates and its values start.
    pub(crate) coordinates: Value,
    pub(crate) values: Value,
}

/// A dense first level above a sliced one, which leaves its coordinates in their lanes.
pub(crate) struct SlicedRows;

impl Level for SlicedRows {
    fn open(self: Rc<Self>, f: &Context, _: At, window: Window, child: Child) -> Stream {
        range(f, window, move |f, at| child(f, at.clone()))
    }
}

pub(crate) struct Sliced {
    pub(crate) coordinates: Array,
    /// Whether every entry has position 0.
    pub(crate) is_uniform: bool,
}

impl Level for Sliced {
    fn open(self: Rc<Self>, f: &Context, _: At, window: Window, child: Child) -> Stream {
        let is_whole = f.known(window.from) == Some(0) && f.same(window.to, window.extent);
        let Some(slice) = f.slice().filter(|_| is_whole && f.holds(window.enabled)).cloned() else {
            f.fault("a sliced level was not opened whole, within a slice");
            return range(f, window, move |f, at| child(f, at.clone()));
        };
        let (coordinates, is_uniform) = (self.coordinates, self.is_uniform);
        let child: Child = match is_uniform {
            true => Rc::new(move |f, _| child(f, At::One(f.int(0)))),
            false => child,
        };
        if slice.kind != SliceKind::Single {
            return Rc::new(InStep { slice, coordinates, child });
        }
        let shift = f.sub(slice.values, slice.coordinates);
        let shifted = move |f: &Context, at: At| match at {
            At::Run(first) => child(f, At::Run(f.add(first, shift))),
            _ => child(f, At::One(f.add(at.single(f), shift))),
        };
        let positions = [slice.coordinates, f.add(slice.coordinates, slice.length)];
        Rc::new(Sorted::new(f, coordinates, positions, window, Rc::new(shifted)))
    }
}

/// A fibre in each lane. Their coordinates differ, so it can only be run from start to end.
struct InStep {
    slice: Slice,
    coordinates: Array,
    child: Child,
}

fn unmergeable(f: &Context) -> Value {
    f.fault("the fibres of a slice were merged with another stream");
    f.int(0)
}

impl Indexed for InStep {
    fn valid(&self, f: &Context) -> Value {
        f.less(unmergeable(f), 0)
    }

    fn index(&self, f: &Context) -> Value {
        unmergeable(f)
    }

    fn value(&self, f: &Context) -> Node {
        (self.child)(f, At::One(unmergeable(f)))
    }

    fn skip(&self, f: &Context, _: Value, _: Distance) {
        unmergeable(f);
    }

    fn bound(&self, _: &Context) -> Value {
        self.slice.length
    }

    fn run(&self, f: &Context, visit: Visit) -> bool {
        let (Self { slice, coordinates, child }, Some(strip)) = (self, f.strip()) else {
            return false;
        };
        f.for_range(f.int(0), slice.length, |n| {
            let first = f.add(slice.coordinates, f.mul(n, slice.kind.listed() as i64));
            let index = match slice.kind {
                SliceKind::Diagonal => At::Run(coordinates.get(f, first)),
                SliceKind::Listed => At::Each(
                    coordinates.get_strip(f, strip, first),
                    Some(coordinates.get_lanes(f, first, SLICE).into()),
                ),
                SliceKind::Block | SliceKind::Single => At::One(coordinates.get(f, first)),
            };
            let node = child(f, At::Run(f.add(slice.values, f.mul(n, SLICE as i64))));
            if coordinates.large {
                if slice.kind == SliceKind::Listed {
                    f.prefetch(coordinates.address_of(f, f.add(first, READ_AHEAD)));
                }
                node.prefetch(f, visit.index);
            }
            (visit.body)(f, &index, node);
        });
        true
    }
}
