//! The sum of streams: the union of their coordinates.
//!
//! It is ready only when every side at the least index is. A side that is there and not ready may
//! yet have an entry there, so the others must wait for it.

use super::context::Context;
use super::element::Entry;
use super::guard::guard;
use super::lanes::At;
use super::loops::{Visit, unite};
use super::product::Combine;
use super::range::range;
use super::ranks::{Index, Ranks};
use super::{Counted, Distance, END, Indexed, Node, Reach, Stream, Tensorial, Window};
use super::{locate, open, settle};
use crate::limits::EXTENT;
use llvm_codegen::Value;
use std::rc::Rc;

pub(crate) struct Union {
    pub(crate) addends: Vec<Node>,
}

impl Tensorial for Union {
    fn indices(&self) -> Ranks {
        self.addends.iter().fold(0, |all, addend| all | addend.indices())
    }

    fn open(self: Rc<Self>, f: &Context, index: Index, window: Window) -> Stream {
        let sides = self.addends.iter().map(|addend| open(f, addend, index, window)).collect();
        let combine = |_: &Context, _: &At, sides: Vec<Option<Node>>| -> Node {
            Rc::new(Self { addends: sides.into_iter().flatten().collect() })
        };
        merge(f, sides, window, Rc::new(combine))
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        self.addends.iter().fold(Entry::absent(f), |total, addend| {
            let addend = addend.entry(f, enabled);
            let value = Some(addend.added_to(f, &total.value(f)));
            Entry { present: f.or(total.present, addend.present), value, padded: true }
        })
    }

    fn settle(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(Rc::new(Self {
            addends: self.addends.iter().map(|a| settle(f, a, enabled)).collect(),
        }))
    }

    fn prefetch(&self, f: &Context, index: Index) {
        self.addends.iter().for_each(|addend| addend.prefetch(f, index));
    }
}

/// The stream with each coordinate that some side has. `combine` gets `None` for a side that is
/// known to be absent, and a guarded node for one that may be.
pub(super) fn merge(
    f: &Context,
    sides: Vec<Stream>,
    window: Window,
    combine: Combine<Option<Node>>,
) -> Stream {
    let merge = Merge { sides, combine };
    if merge.reach() == Reach::Probe && merge.sides.iter().any(|side| side.reach() == Reach::Full) {
        return range(f, window, move |f, at| merge.located(f, at));
    }
    Rc::new(merge)
}

pub(super) struct Merge {
    pub(super) sides: Vec<Stream>,
    pub(super) combine: Combine<Option<Node>>,
}

impl Merge {
    /// The positions of one side, for coordinates that no other has.
    pub(super) fn alone(&self, side: usize, positions: &Counted) -> Counted {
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
}

impl Indexed for Merge {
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

    fn seek(&self, f: &Context, target: Value, distance: Distance) {
        self.sides.iter().for_each(|side| side.seek(f, target, distance));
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
        unite(f, self, visit)
    }
}
