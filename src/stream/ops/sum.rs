//! The sum stream `a + b`: the union of its sides, with their values added where both have one.
//!
//! | field | of `a + b` |
//! | --- | --- |
//! | valid | `valid(a) ∨ valid(b)` |
//! | index | `min(index(a), index(b))` |
//! | ready | every side that is at that index is ready |
//! | value | the sum of the values of the sides that are at that index |
//! | skip to `i` | both sides skip to `i` |
//!
//! The paper has it ready when either side is. But a side that is at the index and not ready may yet have an
//! entry there, so the others must wait for it.

use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::nest::Reach;
use crate::limits::EXTENT;
use crate::stream::adapters::guard::guard;
use crate::stream::adapters::range::range;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::loops::{Visit, run_sum};
use crate::stream::{Combine, Counted, Distance, END, Indexed, Nested, Node, Stream, Window};
use crate::stream::{hoist, indices_of, locate, open};
use llvm_codegen::Value;
use std::rc::Rc;

pub(crate) struct SumStream {
    pub(crate) sides: Vec<Stream>,
    /// It gets `None` for a side that is known to be absent, and a guarded node for one that may be.
    pub(crate) combine: Combine<Option<Node>>,
}

impl Indexed for SumStream {
    fn valid(&self, f: &Context) -> Value {
        f.any(self.sides.iter().map(|side| side.valid(f)))
    }

    fn index(&self, f: &Context) -> Value {
        self.sides.iter().map(|side| side.index(f)).fold(f.int(END), |a, b| f.min(a, b))
    }

    fn ready(&self, f: &Context) -> Value {
        let index = self.index(f);
        f.all(self.sides.iter().map(|side| f.or(side.ready(f), f.less(index, side.index(f)))))
    }

    fn value(&self, f: &Context) -> Node {
        let index = self.index(f);
        let value = |side: &Stream| Some(guard(f, f.equal(side.index(f), index), side.value(f)));
        (self.combine)(f, &At::One(index), self.sides.iter().map(value).collect())
    }

    fn skip(&self, f: &Context, target: Value, distance: Distance) {
        self.sides.iter().for_each(|side| side.skip(f, target, distance));
    }

    fn bound(&self, f: &Context) -> Value {
        let add = |total, side: &Stream| f.min(f.add(total, side.bound(f)), EXTENT as i64 - 1);
        self.sides.iter().fold(f.int(0), add)
    }

    fn reach(&self) -> Reach {
        self.sides.iter().map(|side| side.reach()).fold(Reach::Probe, Ord::min)
    }

    fn locate(&self, f: &Context, index: &At) -> Option<Node> {
        (self.reach() == Reach::Probe).then(|| self.located(f, index))
    }

    fn run(&self, f: &Context, visit: Visit) -> bool {
        run_sum(f, self, visit)
    }
}

impl SumStream {
    /// The positions of one side, for coordinates that no other has.
    pub(crate) fn alone(&self, side: usize, positions: &Counted) -> Counted {
        let (own, combine, count) = (positions.at.clone(), self.combine.clone(), self.sides.len());
        let at = move |f: &Context, position: &At, index: &At| {
            combine(
                f,
                index,
                (0..count).map(|n| (n == side).then(|| own(f, position, index))).collect(),
            )
        };
        Counted { at: Rc::new(at), ..*positions }
    }

    fn located(&self, f: &Context, index: &At) -> Node {
        (self.combine)(
            f,
            index,
            self.sides.iter().map(|side| Some(locate(f, side, index))).collect(),
        )
    }

    /// A fast loop counts through a sum that has every coordinate, and looks its sides up.
    pub(crate) fn over(self, f: &Context, index: LoopId, window: Window) -> Stream {
        let is_full = self.reach() == Reach::Probe
            && self.sides.iter().any(|side| side.reach() == Reach::Full);
        if is_full && f.plan(index).fast {
            range(f, window, move |f, at| self.located(f, at))
        } else {
            Rc::new(self)
        }
    }
}

/// A sum of nested streams, whose stream over each index is the sum of its addends'.
pub(crate) struct Sum {
    pub(crate) addends: Vec<Node>,
}

impl Nested for Sum {
    fn indices(&self) -> LoopSet {
        indices_of(&self.addends)
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        let sides = self.addends.iter().map(|addend| open(f, addend, index, window)).collect();
        let combine = |_: &Context, _: &At, sides: Vec<Option<Node>>| -> Node {
            Rc::new(Self { addends: sides.into_iter().flatten().collect() })
        };
        SumStream { sides, combine: Rc::new(combine) }.over(f, index, window)
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        self.addends.iter().fold(Entry::absent(f), |total, addend| {
            let addend = addend.entry(f, enabled);
            let value = Some(addend.added_to(f, &total.value(f)));
            Entry { present: f.or(total.present, addend.present), value, padded: true }
        })
    }

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(Rc::new(Self {
            addends: self.addends.iter().map(|addend| hoist(f, addend, enabled)).collect(),
        }))
    }

    fn prefetch(&self, f: &Context, index: LoopId) {
        self.addends.iter().for_each(|addend| addend.prefetch(f, index));
    }
}
