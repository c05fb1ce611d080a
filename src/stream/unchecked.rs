//! A compressed level whose arrays may hold anything. The kernel checks what it reads as it reads it,
//! and fails before it follows a bad offset or coordinate.

use super::access::{Child, Level};
use super::array::{Array, Unchecked};
use super::compressed::{Compressed, Sorted};
use super::context::Context;
use super::lanes::At;
use super::{Stream, Window};
use llvm_codegen::{Kind, Value};
use std::rc::Rc;

/// How a kernel deals with fibres whose coordinates may be out of order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum OrderCheck {
    /// It only adds up their entries, which any order allows.
    Needless,
    /// It adds a strip of entries to their cells at once, so it checks that each strip rises.
    InStrips,
    /// It checks each fibre when it opens it.
    OnOpening,
    /// The engine has checked the one fibre whose order matters.
    Done,
}

pub(crate) struct UncheckedLevel {
    level: Compressed,
    /// The first position that exists, which is not 0 in a slice.
    first: Value,
    order: OrderCheck,
}

impl UncheckedLevel {
    pub(crate) fn new(
        f: &Context,
        mut level: Compressed,
        (first, extent): (Value, Value),
        order: OrderCheck,
    ) -> Self {
        let kind = level.coordinates.kind();
        // With an extent of 0 there is no position, so no coordinate is ever compared.
        let most = f.cast(f.constant(kind, u128::MAX), Kind::U64);
        let largest = f.cast(f.min(f.cast(f.sub(extent, 1), Kind::U64), most), kind);
        level.coordinates.unchecked = Some(Unchecked { largest, order });
        Self { level, first, order }
    }
}

impl Level for UncheckedLevel {
    fn open(self: Rc<Self>, f: &Context, parent: At, window: Window, child: Child) -> Stream {
        let coordinates = self.level.coordinates;
        let [start, end] = self.level.positions(f, &parent, window.enabled);
        let bounds = [self.first, start, end, coordinates.limit].map(|n| f.cast(n, Kind::U64));
        for pair in bounds.windows(2).skip(usize::from(f.known(self.first) == Some(0))) {
            f.fail_if(f.and(window.enabled, f.less(pair[1], pair[0])));
        }
        if self.order == OrderCheck::OnOpening {
            check_fibre(f, coordinates, start, end);
        }
        Rc::new(Sorted::new(f, coordinates, [start, end], window, child))
    }

    fn prefetch(&self, f: &Context, parent: Value) -> Option<Value> {
        self.level.prefetch(f, parent)
    }
}

fn check_fibre(f: &Context, coordinates: Array, start: Value, end: Value) {
    let previous = f.variable(f.int(-1));
    f.for_range(start, end, |position| {
        let coordinate = coordinates.get_checked(f, position);
        f.fail_if(f.at_most(coordinate, f.get(previous)));
        f.set(previous, coordinate);
    });
}
