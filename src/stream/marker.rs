//! A fibre that inner loops meet again and again is scattered once into arrays, and then probed.
//!
//! The flags are all zero outside a kernel. Each fibre clears those of the one before it.

use super::array::Array;
use super::clipped::clip;
use super::context::Context;
use super::element::Entry;
use super::lanes::At;
use super::mapped::mapped;
use super::place::Place;
use super::ranks::{Index, Ranks, members};
use super::{Node, Stream, Tensorial, Window};
use llvm_codegen::{Kind, Value, Variable};
use std::cell::Cell;
use std::rc::Rc;

/// The arrays of one marked tensor, indexed by coordinate.
pub(crate) struct Marks {
    flags: Place,
    /// A tensor whose entries are all one has none.
    values: Option<Place>,
    /// The positions of the fibre that is marked now.
    marked: [Variable; 2],
    coordinates: Cell<Option<Array>>,
}

impl Marks {
    /// Must be made and cleared outside every loop.
    pub(crate) fn new(f: &Context, flags: Place, values: Option<Place>) -> Self {
        let marked = [f.variable(f.int(0)), f.variable(f.int(0))];
        Self { flags, values, marked, coordinates: Cell::new(None) }
    }

    pub(crate) fn clear(&self, f: &Context) {
        self.set_flags(f, false, |_, _| {});
    }

    fn set_flags(&self, f: &Context, flag: bool, also: impl Fn(&At, &At)) {
        let Some(coordinates) = self.coordinates.get() else { return };
        f.for_range(f.get(self.marked[0]), f.get(self.marked[1]), |position| {
            let coordinate = At::One(coordinates.get(f, position));
            self.flags.nth(f, &coordinate).store(f, &[f.constant(Kind::U8, flag.into())]);
            also(&At::One(position), &coordinate);
        });
    }
}

/// What the marks hold at a coordinate.
struct Probe(Rc<Marks>, At);

impl Tensorial for Probe {
    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let read = |array: &Place| array.nth(f, &self.1).load_if(f, enabled).0;
        let present = f.and(enabled, f.cast(read(&self.0.flags)[0], Kind::Bool));
        Entry { value: self.0.values.as_ref().map(read), ..Entry::one_if(present) }
    }
}

/// A tensor whose last level is compressed, and is marked once the levels above it are bound.
pub(crate) struct Marker {
    pub(crate) tensor: Node,
    pub(crate) marks: Rc<Marks>,
    pub(crate) is_marked: bool,
}

impl Tensorial for Marker {
    fn indices(&self) -> Ranks {
        self.tensor.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: Index, window: Window) -> Stream {
        let (tensor, marks) = (self.tensor.clone(), self.marks.clone());
        if self.is_marked {
            let fibre = tensor.open(f, index, window.unbounded(f));
            return clip(
                f,
                fibre,
                window,
                Some(Rc::new(move |_, at| Rc::new(Probe(marks.clone(), at.clone())))),
            );
        }
        mapped(tensor.open(f, index, window), move |_, _, tensor| {
            Rc::new(Self { tensor, marks: marks.clone(), is_marked: false })
        })
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        self.tensor.entry(f, enabled)
    }

    fn settle(&self, f: &Context, enabled: Value) -> Option<Node> {
        let index = members(self.indices()).next().filter(|&last| self.indices() == 1 << last)?;
        if self.is_marked {
            return None;
        }
        let (tensor, marks) = (self.tensor.clone(), self.marks.clone());
        let window = Window { enabled, ..f.window(index).unbounded(f) };
        let fibre = tensor.clone().open(f, index, window).counted()?;
        marks.coordinates.set(Some(fibre.coordinates?));
        marks.clear(f);
        f.set(marks.marked[0], fibre.start);
        f.set(marks.marked[1], fibre.end);
        marks.set_flags(f, true, |position, coordinate| {
            if let Some(values) = &marks.values {
                let entry = (fibre.at)(f, position, coordinate).entry(f, f.bool(true));
                values.nth(f, coordinate).store(f, &entry.value(f));
            }
        });
        Some(Rc::new(Self { tensor, marks, is_marked: true }))
    }
}
