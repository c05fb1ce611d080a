//! The compressed level: parent `p` has the positions `offsets[p]..offsets[p + 1]`, whose
//! coordinates are stored in order.

use crate::stream::emit::array::Array;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::At;
use crate::stream::emit::window::within;
use crate::stream::levels::access::{Child, Level};
use crate::stream::{Counted, Distance, Indexed, Node, Stream, Window};
use llvm_codegen::{Value, Variable};
use std::rc::Rc;

pub(crate) struct Compressed {
    /// A first level has none, and has all its positions.
    pub(crate) offsets: Option<Array>,
    pub(crate) coordinates: Array,
}

impl Compressed {
    /// The first position under a parent, and the one after the last. Both are 0 unless `enabled`.
    pub(crate) fn positions(&self, f: &Context, parent: &At, enabled: Value) -> [Value; 2] {
        match self.offsets {
            Some(offsets) => parent.span(f).map(|n| offsets.get_or(f, n, enabled, 0)),
            None => [f.int(0), f.select(enabled, self.coordinates.limit, 0)],
        }
    }
}

impl Level for Compressed {
    fn open(self: Rc<Self>, f: &Context, parent: At, window: Window, child: Child) -> Stream {
        let positions = self.positions(f, &parent, window.enabled);
        Rc::new(Sorted::new(f, self.coordinates, positions, window, child))
    }

    fn prefetch(&self, f: &Context, parent: Value) -> Option<Value> {
        let first = self.offsets?.get(f, parent);
        f.prefetch(self.coordinates.address_of(f, first));
        Some(first)
    }
}

/// A cursor over strictly increasing coordinates.
pub(crate) struct Sorted {
    pub(crate) coordinates: Array,
    start: Value,
    pub(crate) end: Value,
    pub(crate) cursor: Variable,
    pub(crate) child: Child,
}

impl Sorted {
    pub(crate) fn new(
        f: &Context,
        coordinates: Array,
        positions: [Value; 2],
        window: Window,
        child: Child,
    ) -> Self {
        let [start, end] = within(f, coordinates, positions, window);
        Self { coordinates, start, end, cursor: f.variable(start), child }
    }
}

impl Indexed for Sorted {
    fn valid(&self, f: &Context) -> Value {
        f.less(f.get(self.cursor), self.end)
    }

    fn index(&self, f: &Context) -> Value {
        self.coordinates.coordinate(f, f.get(self.cursor), self.end)
    }

    fn value(&self, f: &Context) -> Node {
        (self.child)(f, At::One(f.get(self.cursor)))
    }

    fn skip(&self, f: &Context, target: Value, distance: Distance) {
        let cursor = f.get(self.cursor);
        let moved = match distance {
            Distance::Near => f.add(cursor, f.cast(f.less(self.index(f), target), cursor.kind())),
            Distance::Far => self.coordinates.gallop(f, cursor, self.end, target),
        };
        f.set(self.cursor, moved);
    }

    fn bound(&self, f: &Context) -> Value {
        f.sub(self.end, self.start)
    }

    fn counted(&self) -> Option<Counted> {
        let child = self.child.clone();
        let at = Rc::new(move |f: &Context, position: &At, _: &At| child(f, position.clone()));
        Some(Counted {
            start: self.start,
            end: self.end,
            coordinates: Some(self.coordinates),
            at,
            is_single: false,
        })
    }
}
