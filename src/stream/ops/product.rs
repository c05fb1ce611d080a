//! The product stream `a · b`: the intersection of its sides, with their values multiplied in order.
//!
//! | field | of `a · b` |
//! | --- | --- |
//! | valid | `valid(a) ∧ valid(b)` |
//! | index | `max(index(a), index(b))` |
//! | ready | `ready(a) ∧ ready(b) ∧ index(a) = index(b)` |
//! | value | `value(a) · value(b)` |
//! | skip to `i` | both sides skip to `max(i, index)`, which is read before either moves |

use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::nest::Reach;
use crate::stream::adapters::guard::{confined, guard};
use crate::stream::adapters::mapped::mapped;
use crate::stream::adapters::range::range;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::loops::{Visit, run_product};
use crate::stream::{Combine, Distance, Indexed, Nested, Node, Stream, Window};
use crate::stream::{hoist, indices_of, locate, open, unguard};
use llvm_codegen::Value;
use std::rc::Rc;

pub(crate) struct ProductStream {
    pub(crate) sides: Vec<Stream>,
    pub(crate) combine: Combine<Node>,
}

impl Indexed for ProductStream {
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

    fn skip(&self, f: &Context, target: Value, distance: Distance) {
        let target = f.max(target, self.index(f));
        self.sides.iter().for_each(|side| side.skip(f, target, distance));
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
        run_product(f, self, visit)
    }
}

/// A product of nested streams, whose stream over each index is the product of its factors'.
pub(crate) struct Product {
    pub(crate) factors: Vec<Node>,
}

fn product(factors: Vec<Node>) -> Node {
    Rc::new(Product { factors })
}

impl Nested for Product {
    fn indices(&self) -> LoopSet {
        indices_of(&self.factors)
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        intersection(f, self.factors.clone(), (index, window), |_, _, factors| product(factors))
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let mut product = Entry::one_if(enabled);
        for factor in &self.factors {
            // Once a factor is absent, the later ones need not be computed.
            let enabled = if product.present.ty().is_scalar() { product.present } else { enabled };
            let factor = factor.entry(f, enabled);
            let value = match (&product.value, &factor.value) {
                (Some(a), Some(b)) => Some(f.apply(&f.algebra.multiply, &[&a[..], b].concat())),
                (a, b) => a.clone().or(b.clone()),
            };
            let padded =
                factor.padded && product.value.is_none() && f.same(product.present, enabled);
            product = Entry { present: f.and(product.present, factor.present), value, padded };
        }
        product
    }

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        // What follows a filter that failed need not be looked up.
        let mut passed = f.bool(true);
        let each = |factor| {
            let hoisted = hoist(f, factor, f.and(enabled, passed));
            if !hoisted.indices().is_empty() {
                // A sum opens its addends without unguarding them.
                return guard(f, passed, hoisted);
            }
            passed = f.and(passed, unguard(f, &hoisted).0);
            hoisted
        };
        Some(product(self.factors.iter().map(each).collect()))
    }

    fn unguard(&self, f: &Context) -> Option<(Value, Node)> {
        let (conditions, factors): (Vec<_>, _) =
            self.factors.iter().map(|factor| unguard(f, factor)).unzip();
        Some((f.all(conditions), product(factors)))
    }

    fn split_first(&self) -> Option<(Node, Node)> {
        let (first, rest) = self.factors.split_first()?;
        Some((first.clone(), product(rest.to_vec())))
    }

    fn prefetch(&self, f: &Context, index: LoopId) {
        self.factors.iter().for_each(|factor| factor.prefetch(f, index));
    }
}

/// The product stream of some nodes over an index. `join` makes one node of theirs at a coordinate.
pub(crate) fn intersection(
    f: &Context,
    mut nodes: Vec<Node>,
    (index, outer): (LoopId, Window),
    join: impl Fn(&Context, &At, Vec<Node>) -> Node + 'static,
) -> Stream {
    if !f.plan(index).fast {
        let sides = nodes.iter().map(|node| open(f, node, index, outer)).collect();
        return Rc::new(ProductStream { sides, combine: Rc::new(join) });
    }
    // A comparison bounds the loop, and is then one throughout it.
    let mut window = outer;
    for node in &mut nodes {
        if let Some(narrowed) = node.narrow(f, index, window) {
            (window, *node) = (narrowed, Rc::new(Entry::one_if(f.bool(true))));
        }
    }
    // Only the sides that lack some coordinates are merged. The full ones are looked up, and a node that
    // lacks the index needs no stream at all.
    let is_moving = |node: &Node| node.indices().contains(index);
    let sides: Vec<_> =
        nodes.iter().map(|node| is_moving(node).then(|| open(f, node, index, window))).collect();
    let drivers: Vec<_> =
        sides.iter().flatten().filter(|side| side.reach() != Reach::Full).cloned().collect();
    let combine = move |f: &Context, at: &At, driven: Vec<Node>| {
        let mut driven = driven.into_iter();
        let node = |(side, node): (&Option<Stream>, &Node)| match side {
            None => Some(node.clone()),
            Some(side) if side.reach() == Reach::Full => Some(locate(f, side, at)),
            Some(_) => driven.next(),
        };
        join(f, at, sides.iter().zip(&nodes).filter_map(node).collect())
    };
    let stream = match &drivers[..] {
        [] => range(f, window, move |f, at| combine(f, at, Vec::new())),
        [only] => mapped(only.clone(), move |f, at, node| combine(f, at, vec![node])),
        _ => Rc::new(ProductStream { sides: drivers, combine: Rc::new(combine) }),
    };
    confined(f, stream, window, outer)
}
