//! The product: the intersection of its factors' streams, with their values multiplied in order.

use super::context::Context;
use super::element::Entry;
use super::guard::guard;
use super::lanes::At;
use super::loops::{Visit, intersect};
use super::mapped::{mapped, widened};
use super::range::range;
use super::ranks::{Index, Ranks};
use super::{Distance, Indexed, Node, Reach, Stream, Tensorial, Window};
use super::{locate, open, settle, unguard};
use crate::semiring::formula::Formula;
use llvm_codegen::Value;
use std::rc::Rc;

pub(crate) struct Product {
    pub(crate) factors: Vec<Node>,
    /// Combines two factors in place of the semiring's product. None of them is left out for being one.
    pub(crate) operator: Option<Rc<Formula>>,
}

impl Product {
    fn of(&self, factors: impl IntoIterator<Item = Node>) -> Node {
        Rc::new(Self { factors: factors.into_iter().collect(), operator: self.operator.clone() })
    }
}

impl Tensorial for Product {
    fn indices(&self) -> Ranks {
        self.factors.iter().fold(0, |all, factor| all | factor.indices())
    }

    fn open(self: Rc<Self>, f: &Context, index: Index, outer: Window) -> Stream {
        // A comparison bounds the loop, and is then one throughout it.
        let (mut window, mut sides) = (outer, self.factors.clone());
        for side in &mut sides {
            if let Some(narrowed) = side.narrow(f, index, window) {
                (window, *side) = (narrowed, Rc::new(Entry::one_if(f.bool(true))));
            }
        }
        let sides: Vec<_> = sides.iter().map(|side| open(f, side, index, window)).collect();

        // Only the sides that lack some coordinates are merged. The full ones are looked up.
        let is_full = |side: &Stream| side.reach() == Reach::Full;
        let drivers: Vec<_> = sides.iter().filter(|side| !is_full(side)).cloned().collect();
        let combine = move |f: &Context, at: &At, driven: Vec<Node>| {
            let mut driven = driven.into_iter();
            let node = |side| if is_full(side) { Some(locate(f, side, at)) } else { driven.next() };
            self.of(sides.iter().filter_map(node))
        };
        let stream = match &drivers[..] {
            [] => range(f, window, move |f, at| combine(f, at, Vec::new())),
            [only] => mapped(only.clone(), move |f, at, node| combine(f, at, vec![node])),
            _ => Rc::new(Intersection { sides: drivers, combine: Rc::new(combine) }),
        };
        if f.same(window.from, outer.from) && f.same(window.to, outer.to) {
            return stream;
        }
        widened(stream, move |f, at, node| guard(f, window.contains(f, at, outer), node))
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let mut product = Entry::one_if(enabled);
        for (n, factor) in self.factors.iter().enumerate() {
            // Once a factor is absent, the later ones need not be computed.
            let enabled = if product.present.ty().is_scalar() { product.present } else { enabled };
            let factor = factor.entry(f, enabled);
            let value = match (&self.operator, &product.value, &factor.value) {
                (Some(operator), ..) if n > 0 => {
                    Some(f.apply(operator, &[product.value(f), factor.value(f)].concat()))
                }
                (_, Some(a), Some(b)) => Some(f.apply(&f.algebra.multiply, &[&a[..], b].concat())),
                (_, a, b) => a.clone().or(b.clone()),
            };
            let inherits = product.value.is_none() && f.same(product.present, enabled);
            let padded = factor.padded && inherits && self.operator.is_none();
            product = Entry { present: f.and(product.present, factor.present), value, padded };
        }
        product
    }

    fn settle(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(self.of(self.factors.iter().map(|factor| settle(f, factor, enabled))))
    }

    fn unguard(&self, f: &Context) -> Option<(Value, Node)> {
        let (conditions, factors): (Vec<_>, Vec<_>) =
            self.factors.iter().map(|factor| unguard(f, factor)).unzip();
        Some((f.all(conditions), self.of(factors)))
    }

    fn prefetch(&self, f: &Context, index: Index) {
        self.factors.iter().for_each(|factor| factor.prefetch(f, index));
    }
}

/// Makes one node from a coordinate and the sides' nodes there.
pub(super) type Combine<Side> = Rc<dyn Fn(&Context, &At, Vec<Side>) -> Node>;

pub(super) struct Intersection {
    pub(super) sides: Vec<Stream>,
    pub(super) combine: Combine<Node>,
}

impl Indexed for Intersection {
    fn valid(&self, f: &Context) -> Value {
        f.all(self.sides.iter().map(|side| side.valid(f)))
    }

    fn index(&self, f: &Context) -> Value {
        self.sides.iter().map(|side| side.index(f)).fold(f.int(0), |a, b| f.max(a, b))
    }

    fn ready(&self, f: &Context) -> Value {
        let index = self.index(f);
        f.all(self.sides.iter().map(|side| f.and(side.ready(f), f.equal(side.index(f), index))))
    }

    fn value(&self, f: &Context) -> Node {
        let values = self.sides.iter().map(|side| side.value(f)).collect();
        (self.combine)(f, &At::One(self.index(f)), values)
    }

    fn seek(&self, f: &Context, target: Value, distance: Distance) {
        let target = f.max(target, self.index(f));
        self.sides.iter().for_each(|side| side.seek(f, target, distance));
    }

    fn bound(&self, f: &Context) -> Value {
        self.sides.iter().fold(f.int(i64::MAX), |least, side| f.min(least, side.bound(f)))
    }

    fn reach(&self) -> Reach {
        self.sides.iter().map(|side| side.reach()).fold(Reach::Probe, Ord::min)
    }

    fn locate(&self, f: &Context, index: &At) -> Option<Node> {
        let values = self.sides.iter().map(|side| side.locate(f, index)).collect::<Option<_>>()?;
        Some((self.combine)(f, index, values))
    }

    fn run(&self, f: &Context, visit: Visit) -> bool {
        intersect(f, self, visit)
    }
}
