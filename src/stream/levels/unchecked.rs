//! A compressed level whose arrays may hold anything. The kernel checks what it reads as it reads it,
//! and fails before it follows a bad offset or coordinate.

use crate::ir::storage::FibreCheck;
use crate::stream::emit::array::Array;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::levels::access::{Child, Level};
use crate::stream::levels::compressed::{Compressed, Sorted};
use crate::stream::{Stream, Window};
use llvm_codegen::{Kind, Value};
use std::rc::Rc;

pub(crate) struct UncheckedLevel {
    level: Compressed,
    /// The first position that exists, which is not 0 in a slice.
    first: Value,
    check: FibreCheck,
}

impl UncheckedLevel {
    pub(crate) fn new(
        f: &Context,
        mut level: Compressed,
        (first, extent): (Value, Value),
        check: FibreCheck,
    ) -> Self {
        let kind = level.coordinates.kind();
        // With an extent of 0 there is no position, so no coordinate is ever compared.
        let most = f.cast(f.constant(kind, u128::MAX), Kind::U64);
        let largest = f.cast(f.min(f.cast(f.sub(extent, 1), Kind::U64), most), kind);
        level.coordinates.largest = Some(largest);
        level.coordinates.is_sorted = check != FibreCheck::EachEntry;
        Self { level, first, check }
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
        if self.check == FibreCheck::OnOpening {
            check_order(f, coordinates, [start, end]);
        }
        Rc::new(Sorted::new(f, coordinates, [start, end], window, child))
    }

    fn prefetch(&self, f: &Context, parent: Value) -> Option<Value> {
        self.level.prefetch(f, parent)
    }
}

fn check_order(f: &Context, coordinates: Array, [start, end]: [Value; 2]) {
    let previous = f.variable(f.int(-1));
    f.for_range(start, end, |position| {
        let coordinate = coordinates.get_checked(f, position);
        f.fail_if(f.at_most(coordinate, f.get(previous)));
        f.set(previous, coordinate);
    });
}
