//! A dense operand whose current block is copied into a panel, and read from there.
//!
//! The panel holds the tile's strips one after another. Each has its lanes for every contracted coordinate in turn.

use super::parameters::Parameters;
use crate::ir::ids::{LoopId, LoopSet};
use crate::semiring::element::Layout;
use crate::stream::adapters::mapped::mapped;
use crate::stream::adapters::range::range;
use crate::stream::emit::address::Address;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::{At, Strip};
use crate::stream::{Nested, Node, Stream, Window, locate};
use llvm_codegen::{Kind, Type, Value};
use std::rc::Rc;

#[derive(Clone)]
pub(super) struct Packed {
    tensor: Node,
    layout: &'static Layout,
    tile: LoopId,
    /// The tensor's indices inside the tile's.
    depth: LoopSet,
    /// Whether the tile's coordinates are adjacent in the tensor.
    is_contiguous: bool,
    memory: Value,
}

impl Packed {
    pub(super) fn new(
        f: &Context,
        (tensor, layout): (Node, &'static Layout),
        (tile, is_contiguous): (LoopId, bool),
        parameters: &Parameters,
    ) -> Self {
        let depth = tensor.indices().after(tile);
        let (mut bytes, mut whole) = (layout.size(), LoopSet::EMPTY);
        for index in depth.with(tile).iter() {
            match f.plan(index).split {
                Some(split) => bytes = bytes.saturating_mul(split.width),
                None => whole = whole.with(index),
            }
        }
        Self {
            tensor,
            layout,
            tile,
            depth,
            is_contiguous,
            memory: parameters.new_panel(bytes, whole),
        }
    }

    /// The panel of the current block, whatever it holds.
    fn panel(&self, f: &Context) -> Panel {
        let (mut place, mut axes) =
            (Address::new(self.layout, self.memory, Vec::new()), Vec::new());
        let mut stride = f.int(f.plan(self.tile).strip_width() as i64);
        for index in self.depth.iter().collect::<Vec<_>>().into_iter().rev() {
            let window = f.window(index);
            place = place.moved(f, &At::One(f.neg(window.from)), stride);
            axes.push((index, stride));
            stride = f.mul(stride, f.sub(window.to, window.from));
        }
        Panel {
            place: Address::new(self.layout, place.address(), axes),
            tile: Some((self.tile, f.window(self.tile).from)),
            strip_size: stride,
        }
    }

    /// Copies what is under these loops, of which the tile's goes a register at a time.
    fn copy(&self, f: &Context, source: &Node, target: &Panel, loops: &[LoopId]) {
        let Some((&index, inner)) = loops.split_first() else {
            return target.place.store(f, &source.entry(f, f.bool(true)).value(f));
        };
        let window = f.window(index);
        let stream = source.clone().open(f, index, window);
        let copy_at = |f: &Context, at: At| {
            self.copy(f, &locate(f, &stream, &at), &target.bound(f, index, &at), inner)
        };
        let Some(vectors) = f.plan(index).vectors.filter(|_| index == self.tile) else {
            return f.for_range(window.from, window.to, |at| copy_at(f, At::One(at)));
        };
        let (shape, lanes) = (Type::vector(Kind::Bool, vectors.lanes, 1), vectors.lanes as i64);
        let cursor = f.variable(window.from);
        let left = || f.sub(window.to, f.get(cursor));
        let copy_register = |count, masked| {
            copy_at(&f.in_strip(Strip::new(f, shape, count, masked)), At::Run(f.get(cursor)));
            f.set(cursor, f.add(f.get(cursor), lanes));
        };
        f.while_loop(|| f.at_most(f.int(lanes), left()), || copy_register(f.int(lanes), 0));
        f.if_then(f.less(f.int(0), left()), || copy_register(left(), 1));
    }
}

impl Nested for Packed {
    fn indices(&self) -> LoopSet {
        self.tensor.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        let stream = self.tensor.clone().open(f, index, window);
        mapped(stream, move |_, _, tensor| Rc::new(Self { tensor, ..Self::clone(&self) }))
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        self.tensor.entry(f, enabled)
    }

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        if !f.is_in_block(self.tile) || self.indices() != self.depth.with(self.tile) {
            return None;
        }
        // The tensor is read along its rows.
        let mut loops: Vec<_> = self.depth.iter().collect();
        loops.insert(if self.is_contiguous { loops.len() } else { 0 }, self.tile);
        let panel = self.panel(f);
        f.if_then(enabled, || self.copy(f, &self.tensor, &panel, &loops));
        Some(Rc::new(panel))
    }
}

#[derive(Clone)]
struct Panel {
    place: Address,
    /// Until it is bound: the tile's index, and its first coordinate in the panel.
    tile: Option<(LoopId, Value)>,
    /// The elements from one strip to the next.
    strip_size: Value,
}

impl Panel {
    fn bound(&self, f: &Context, index: LoopId, at: &At) -> Self {
        let Some((_, from)) = self.tile.filter(|tile| tile.0 == index) else {
            return Self { place: self.place.bind(f, index, at), ..*self };
        };
        let (first, lane): (_, fn(Value) -> At) = match *at {
            At::Run(first) => (first, At::Run),
            _ => (at.single(f), At::One),
        };
        let column = f.cast(f.sub(first, from), Kind::U64);
        let width = f.plan(index).strip_width() as i64;
        let [strip, within] =
            [f.div(column, width), f.rem(column, width)].map(|n| f.cast(n, Kind::I64));
        let place = self.place.moved(f, &At::One(strip), self.strip_size).nth(f, &lane(within));
        Self { place, tile: None, ..*self }
    }
}

impl Nested for Panel {
    fn indices(&self) -> LoopSet {
        self.place.indices() | LoopSet::of(self.tile.iter().map(|(index, _)| index))
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        range(f, window, move |f, at| Rc::new(self.bound(f, index, at)))
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let (value, padded) = self.place.load_if(f, enabled);
        Entry { padded, ..Entry::new(enabled, value) }
    }
}
