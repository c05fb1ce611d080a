//! While two sorted fibres hold the same coordinates, a merge takes a whole vector of them at once.

use super::Visit;
use crate::stream::emit::array::Array;
use crate::stream::emit::context::Context;
use crate::stream::emit::lanes::{At, Strip};
use crate::stream::{Counted, Node, Stream};
use llvm_codegen::{Kind, Type, Value, Variable};

/// A stored fibre with a cursor of its own: one side of a merge of two.
pub(super) struct Side {
    pub(super) positions: Counted,
    pub(super) coordinates: Array,
    pub(super) cursor: Variable,
}

impl Side {
    /// The streams as sides, if there are two and both are stored fibres.
    pub(super) fn pair(f: &Context, streams: &[Stream]) -> Option<[Self; 2]> {
        let side = |stream: &Stream| {
            let positions = stream.counted()?;
            let (coordinates, cursor) = (positions.coordinates?, f.variable(positions.start));
            Some(Self { positions, coordinates, cursor })
        };
        let [a, b] = streams else { return None };
        Some([side(a)?, side(b)?])
    }

    pub(super) fn left(&self, f: &Context) -> Value {
        f.sub(self.positions.end, f.get(self.cursor))
    }

    pub(super) fn valid(&self, f: &Context) -> Value {
        f.less(f.get(self.cursor), self.positions.end)
    }

    /// The coordinate at the cursor, which must be valid.
    pub(super) fn index(&self, f: &Context) -> Value {
        self.coordinates.get(f, f.get(self.cursor))
    }

    /// Whether a strip of this width can be read at the cursor.
    pub(super) fn has_block(&self, f: &Context, width: usize) -> Value {
        f.and(self.valid(f), f.not(self.coordinates.is_overrun(f, f.get(self.cursor), width)))
    }

    /// The coordinates from the cursor on, in the strip's live lanes.
    pub(super) fn block(&self, f: &Context, strip: &Strip) -> Value {
        self.coordinates.get_strip(f, strip, f.get(self.cursor))
    }

    pub(super) fn advance(&self, f: &Context, count: Value) {
        f.set(self.cursor, f.add(f.get(self.cursor), f.cast(count, Kind::I64)));
    }
}

/// The narrowest kind that holds the coordinates of both sides.
pub(super) fn common_kind([a, b]: &[Side; 2]) -> Kind {
    if a.coordinates.width < b.coordinates.width {
        b.coordinates.kind()
    } else {
        a.coordinates.kind()
    }
}

/// Visits the entries up to the first vector in which the sides differ.
pub(super) fn take_equal_runs(
    f: &Context,
    sides: &[Side; 2],
    visit: Visit,
    combine: impl Fn(&Context, &At, [Node; 2]) -> Node,
) {
    let Some(vectors) = visit.vectors(f).filter(|_| f.plan(visit.index).innermost) else { return };
    let (shape, [a, b]) = (Type::vector(Kind::Bool, vectors.lanes, 1), sides);
    let overreads = a.coordinates.constant && b.coordinates.constant;
    let alike = f.variable(f.bool(true));
    let step = || {
        let count = f.min(f.min(a.left(f), b.left(f)), shape.width() as i64);
        let strip = Strip { overreads, ..Strip::new(f, shape, count, 1) };
        let [x, y] = [a, b].map(|side| f.cast(side.block(f, &strip), common_kind(sides)));
        let differ = strip.any(f, f.not(f.equal(x, y)));
        let take = || {
            let (f, index) = (&f.in_strip(strip), At::Each(x, None));
            let node = |side: &Side| (side.positions.at)(f, &At::Run(f.get(side.cursor)), &index);
            (visit.body)(f, &index, combine(f, &index, [node(a), node(b)]));
            sides.iter().for_each(|side| side.advance(f, count));
        };
        f.if_else(differ, || f.set(alike, f.bool(false)), take);
    };
    let has_blocks = || f.all(sides.iter().map(|side| side.has_block(f, shape.width())));
    visit.repeat_while(f, || f.and(f.get(alike), has_blocks()), step);
}
