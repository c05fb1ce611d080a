//! The shipping comparisons, regions and subscripts, at coordinates that the prover chooses.

use super::program::{INDEX, INNER, OUTER, ask, tell};
use super::unknown::Unknown;
use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::logic::{Intervals, Logic};
use crate::ir::term::{Binding, Comparison, Sign};
use crate::stream::adapters::mapped::mapped;
use crate::stream::emit::context::Context;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::ops::compare::Compare;
use crate::stream::ops::form::Form;
use crate::stream::ops::region::Region;
use crate::stream::ops::subscript::Subscript;
use crate::stream::{Nested, Node, Stream, Window, locate};
use llvm_codegen::Kind;
use std::rc::Rc;

/// A sum of multiples of the three indices and of operands' integers, and a constant.
#[derive(Clone, Copy, Default)]
pub(super) struct Linear {
    pub(super) outer: i64,
    pub(super) index: i64,
    pub(super) inner: i64,
    pub(super) values: [Option<(i64, Unknown)>; 2],
    /// A multiple of the loop's index that is added and taken away again.
    pub(super) cancelled: i64,
    pub(super) constant: i128,
}

impl Linear {
    pub(super) fn new([outer, index]: [i64; 2], constant: i128) -> Self {
        Self { outer, index, constant, ..Self::default() }
    }

    pub(super) fn plus(self, scale: i64, value: Unknown) -> Self {
        Self { values: [Some((scale, value)), self.values[0]], ..self }
    }

    /// Tells the prover of it, and gives the nodes of its values.
    fn declare(self, f: &Context) -> Vec<Node> {
        let values = self.values.iter().flatten().map(|(_, value)| value.node(f)).collect();
        let multiples = [self.outer, self.index, self.inner].into_iter().chain(self.scales());
        let mut words = vec![f.constant(Kind::I128, self.constant as u128)];
        words.extend(multiples.map(|n| f.int(n)));
        tell(f, "form", &words);
        values
    }

    fn scales(self) -> impl Iterator<Item = i64> {
        self.values.into_iter().flatten().map(|(scale, _)| scale)
    }

    fn form(self, f: &Context, sign: i64, values: Vec<Node>) -> Form {
        let terms = [(OUTER, self.outer), (INDEX, self.index), (INNER, self.inner)];
        let cancelled = [(INDEX, self.cancelled), (INDEX, -self.cancelled)];
        let (indices, mut coefficients): (Vec<_>, Vec<_>) =
            terms.into_iter().chain(cancelled).filter(|term| term.1 != 0).unzip();
        coefficients.extend(self.scales());
        coefficients.iter_mut().for_each(|coefficient| *coefficient *= sign);
        let constant = self.constant * i128::from(sign);
        Form::new(f, &Comparison { coefficients, constant, sign: Sign::Zero }, &indices, values)
    }
}

/// The node at any coordinate of the outer index.
pub(super) fn bind_outer(f: &Context, node: Node) -> Node {
    if !node.indices().contains(OUTER) {
        return node;
    }
    let from = ask(f, "outer", &[], Kind::I64);
    node.open(f, OUTER, Window { from, ..f.window(OUTER) }).value(f)
}

/// A node whose values are each taken at one coordinate of the inner index, which may be any.
struct AtInner(Node, At);

impl Nested for AtInner {
    fn indices(&self) -> LoopSet {
        self.0.indices().without(INNER)
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        mapped(self.0.clone().open(f, index, window), move |f, _, node| {
            locate(f, &node.open(f, INNER, f.window(INNER)), &self.1)
        })
    }

    fn entry(&self, _: &Context, _: llvm_codegen::Value) -> Entry {
        unreachable!("it has an index")
    }
}

pub(super) fn compare(f: &Context, name: &str, linear: Linear, sign: Sign) -> Node {
    let form = linear.form(f, 1, linear.declare(f));
    let allowed = [sign == Sign::NotZero, sign != Sign::NotZero, sign != Sign::Zero];
    tell(f, &format!("compare.{name}"), &allowed.map(|flag| f.bool(flag)));
    let node = bind_outer(f, Rc::new(Compare { form, sign }));
    match linear.inner {
        0 => node,
        _ => Rc::new(AtInner(node, At::One(ask(f, "inner", &[], Kind::I64)))),
    }
}

/// The body, which is over the inner index, at the coordinate that the form gives.
pub(super) fn subscript(
    f: &Context,
    linear: Linear,
    binding: Binding,
    body: impl FnOnce(&Context) -> Node,
) -> Subscript {
    let values = linear.declare(f);
    tell(f, "subscript", &[f.bool(binding == Binding::Address { is_checked: true })]);
    // An equation may have the inner index on either side.
    let sign = if linear.constant < 0 { -1 } else { 1 };
    let form = Linear { inner: -1, ..linear }.form(f, sign, values).solved_for(f, INNER);
    Subscript::new(INNER, binding, form, body(f))
}

/// All or any of some sets of intervals, whose variables are the outer index and the loop's.
fn logic(f: &Context, name: &str, all: bool, sets: &[Intervals]) -> Logic {
    let logic = Logic::Join { all, parts: sets.iter().cloned().map(Logic::Among).collect() };
    tell(f, &format!("region.{name}"), &[f.bool(all)]);
    for set in sets {
        let term = |variable| set.form.iter().find(|term| term.0 == variable);
        let form = [0, 1].map(|variable| f.int(term(variable).map_or(0, |term| term.1)));
        let cuts = set.cuts.iter().map(|&cut| f.constant(Kind::I128, cut as u128));
        let words: Vec<_> =
            [f.bool(set.starts_inside)].into_iter().chain(form).chain(cuts).collect();
        tell(f, &format!("{name}.among"), &words);
    }
    logic
}

pub(super) fn region(f: &Context, all: bool, sets: &[Intervals], indices: &[LoopId]) -> Node {
    bind_outer(f, Rc::new(Region::new(f, &logic(f, "a", all, sets), indices)))
}

/// A region whose other indices are still unbound. The prover gives its values, at any coordinates of those.
pub(super) struct Outermost(Rc<Region>);

impl Outermost {
    pub(super) fn region(f: &Context, all: bool, sets: &[Intervals]) -> Node {
        let region = Region::new(f, &logic(f, "a", all, sets), &[OUTER, INDEX, INNER]);
        Rc::new(Self(Rc::new(region)))
    }
}

impl Nested for Outermost {
    fn indices(&self) -> LoopSet {
        LoopSet::EMPTY.with(INDEX)
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        mapped(self.0.clone().open(f, index, window), |f, at, _| {
            Rc::new(Entry::one_if(ask(f, "a.has", &[at.single(f)], Kind::Bool)))
        })
    }

    fn entry(&self, _: &Context, _: llvm_codegen::Value) -> Entry {
        unreachable!("it has an index")
    }
}
