//! A stored tensor as a node: its levels are opened one by one, each under a position of the last.
//!
//! The dense levels that end a tensor are not among them. Those are the axes of its values' place,
//! so they can be bound in any order.

use crate::ir::ids::{LoopId, LoopSet};
use crate::stream::adapters::range::range;
use crate::stream::emit::address::Address;
use crate::stream::emit::array::{Array, READ_AHEAD};
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::levels::coordinate::Coordinate;
use crate::stream::{Nested, Node, Stream, Window};
use llvm_codegen::Value;
use std::rc::Rc;

/// A level format inside a kernel.
pub(crate) trait Level {
    /// The stream of the fibre under `parent`, whose values `child` makes from their positions.
    fn open(self: Rc<Self>, f: &Context, parent: At, window: Window, child: Child) -> Stream;

    /// Whether a coordinate leads straight to a position, which may be far from the last one.
    fn jumps(&self) -> bool {
        false
    }

    /// Asks for the start of a fibre, and gives its first position if that is cheap to find.
    fn prefetch(&self, _f: &Context, _parent: Value) -> Option<Value> {
        None
    }
}

pub(crate) type Child = Rc<dyn Fn(&Context, At) -> Node>;

#[derive(Clone)]
pub(crate) struct Access {
    /// Those still to open, outermost first.
    pub(crate) levels: Vec<(LoopId, Rc<dyn Level>)>,
    pub(crate) position: At,
    pub(crate) values: Address,
    /// The values under one position of the last level.
    pub(crate) block: Value,
    /// Otherwise each entry is one, and no value is read.
    pub(crate) valued: bool,
    /// Whether it is too large for the cache.
    pub(crate) large: bool,
    /// The index that was last used as an address, and so jumped to another part of the tensor.
    pub(crate) jumped: Option<LoopId>,
}

impl Access {
    /// Sorted tuples that the kernel itself has written, as a column for each index, and their values.
    pub(crate) fn sorted(f: &Context, columns: &[(LoopId, Array)], values: Value) -> Node {
        let level = |(n, &(index, coordinates)): (usize, _)| -> (LoopId, Rc<dyn Level>) {
            (index, Rc::new(Coordinate { coordinates, is_last: n + 1 == columns.len() }))
        };
        Rc::new(Self {
            levels: columns.iter().enumerate().map(level).collect(),
            position: At::One(f.int(0)),
            values: Address::new(f.algebra.layout, values, Vec::new()),
            block: f.int(1),
            valued: true,
            large: false,
            jumped: None,
        })
    }

    fn below(&self, f: &Context, index: LoopId, position: At) -> Self {
        let levels = self.levels[1..].to_vec();
        let values = match levels.is_empty() {
            true => self.values.moved(f, &position, self.block),
            false => self.values.clone(),
        };
        let jumped = self.levels[0].1.jumps().then_some(index);
        Self { levels, position, values, jumped, ..self.clone() }
    }
}

impl Nested for Access {
    fn indices(&self) -> LoopSet {
        self.values.indices() | LoopSet::of(self.levels.iter().map(|(index, _)| index))
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        if self.values.indices().contains(index) {
            return range(f, window, move |f, at| {
                let values = self.values.bind(f, index, at);
                Rc::new(Self { values, jumped: Some(index), ..Self::clone(&self) })
            });
        }
        let (first, level) = self.levels[0].clone();
        if first != index {
            f.fault("a level was opened out of order");
        }
        let parent = self.position.clone();
        level.open(f, parent, window, Rc::new(move |f, at| Rc::new(self.below(f, index, at))))
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        if !self.valued {
            return Entry::one_if(enabled);
        }
        let (value, padded) = self.values.load_if(f, enabled);
        Entry { padded, ..Entry::new(enabled, value) }
    }

    fn prefetch(&self, f: &Context, index: LoopId) {
        if let (None, true, Some(first)) = (self.jumped, self.valued, self.values.run(f)) {
            f.prefetch(f.offset(first, READ_AHEAD, self.values.element_size()));
        }
        if self.jumped != Some(index) || !self.large {
            return;
        }
        match (&self.levels[..], &self.position) {
            ([], _) if self.valued => self.values.prefetch_row(f),
            ([(_, level)], At::One(parent)) => {
                if let Some(first) = level.prefetch(f, *parent).filter(|_| self.valued) {
                    let values = self.values.moved(f, &At::One(first), self.block).address();
                    f.prefetch(values);
                    f.prefetch(f.offset(values, 64, 1));
                }
            }
            _ => {}
        }
    }
}
