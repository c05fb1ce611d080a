//! A fibre that inner loops meet again and again is scattered once into arrays, and then probed.
//!
//! The flags are all zero outside a kernel. Each fibre clears those of the one before it.

use crate::ir::ids::{LoopId, LoopSet};
use crate::stream::adapters::clipped::clip;
use crate::stream::adapters::mapped::mapped;
use crate::stream::emit::address::Address;
use crate::stream::emit::array::Array;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::{Nested, Node, Stream, Window};
use llvm_codegen::{Kind, Value, Variable};
use std::cell::Cell;
use std::rc::Rc;

/// The arrays of one probed tensor, indexed by coordinate.
pub(crate) struct ProbeTable {
    flags: Address,
    /// A tensor whose entries are all one has none.
    values: Option<Address>,
    /// The positions of the fibre that is in the table now.
    held: [Variable; 2],
    coordinates: Cell<Option<Array>>,
}

impl ProbeTable {
    /// Must be made and cleared outside every loop.
    pub(crate) fn new(f: &Context, flags: Address, values: Option<Address>) -> Self {
        let held = [f.variable(f.int(0)), f.variable(f.int(0))];
        Self { flags, values, held, coordinates: Cell::new(None) }
    }

    pub(crate) fn clear(&self, f: &Context) {
        self.set_flags(f, false, |_, _| {});
    }

    fn set_flags(&self, f: &Context, flag: bool, also: impl Fn(&At, &At)) {
        let Some(coordinates) = self.coordinates.get() else { return };
        f.for_range(f.get(self.held[0]), f.get(self.held[1]), |position| {
            let coordinate = At::One(coordinates.get(f, position));
            self.flags.nth(f, &coordinate).store(f, &[f.constant(Kind::U8, flag.into())]);
            also(&At::One(position), &coordinate);
        });
    }
}

/// What the table holds at a coordinate.
struct Probe(Rc<ProbeTable>, At);

impl Nested for Probe {
    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let read = |array: &Address| array.nth(f, &self.1).load_if(f, enabled).0;
        let present = f.and(enabled, f.cast(read(&self.0.flags)[0], Kind::Bool));
        Entry { value: self.0.values.as_ref().map(read), ..Entry::one_if(present) }
    }
}

/// A tensor whose last level is compressed, and is scattered once the levels above it are bound.
pub(crate) struct Probed {
    pub(crate) tensor: Node,
    pub(crate) table: Rc<ProbeTable>,
    pub(crate) is_scattered: bool,
}

impl Nested for Probed {
    fn indices(&self) -> LoopSet {
        self.tensor.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        let (tensor, table) = (self.tensor.clone(), self.table.clone());
        if self.is_scattered {
            let fibre = tensor.open(f, index, window.unbounded(f));
            return clip(
                f,
                fibre,
                window,
                Some(Rc::new(move |_, at| Rc::new(Probe(table.clone(), at.clone())))),
            );
        }
        mapped(tensor.open(f, index, window), move |_, _, tensor| {
            Rc::new(Self { tensor, table: table.clone(), is_scattered: false })
        })
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        self.tensor.entry(f, enabled)
    }

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        let index = self.indices().first().filter(|&last| self.indices().is_only(last))?;
        if self.is_scattered {
            return None;
        }
        let (tensor, table) = (self.tensor.clone(), self.table.clone());
        let window = Window { enabled, ..f.window(index).unbounded(f) };
        let fibre = tensor.clone().open(f, index, window).counted()?;
        table.coordinates.set(Some(fibre.coordinates?));
        table.clear(f);
        f.set(table.held[0], fibre.start);
        f.set(table.held[1], fibre.end);
        table.set_flags(f, true, |position, coordinate| {
            if let Some(values) = &table.values {
                let entry = (fibre.at)(f, position, coordinate).entry(f, f.bool(true));
                values.nth(f, coordinate).store(f, &entry.value(f));
            }
        });
        Some(Rc::new(Self { tensor, table, is_scattered: true }))
    }
}
