//! A [pointwise operation](crate::ir::pointwise): the paper's map, over its argument's stream, over the
//! product stream of several, over their sum stream, or over the sum of one and a stream that has every coordinate.

use super::product::intersection;
use super::replicate::replicate;
use super::sum::SumStream;
use crate::ir::ids::{LoopId, LoopSet};
use crate::ir::pointwise::{Domain, Pointwise, Test};
use crate::semiring::formula::{Formula, Number};
use crate::stream::adapters::mapped::mapped;
use crate::stream::adapters::semiring::in_semiring;
use crate::stream::emit::context::Context;
use crate::stream::emit::decision::Decisions;
use crate::stream::emit::element::Entry;
use crate::stream::emit::lanes::At;
use crate::stream::{Nested, Node, Stream, Window, hoist, indices_of, open, unguard};
use llvm_codegen::Value;
use std::cell::OnceCell;
use std::rc::Rc;
use std::sync::Arc;

pub(crate) fn pointwise(rule: &Arc<Pointwise>, arguments: Vec<Node>) -> Node {
    let converted = |(n, argument)| match rule.algebras.get(n) {
        Some(algebra) => in_semiring(algebra, argument),
        None => argument,
    };
    let arguments = arguments.into_iter().enumerate().map(converted).collect();
    Rc::new(Map { rule: rule.clone(), table: Rc::default(), arguments })
}

struct Map {
    rule: Arc<Pointwise>,
    /// That of the rule's test, which is emitted once however often the node is.
    table: Rc<OnceCell<Decisions>>,
    arguments: Vec<Node>,
}

impl Map {
    fn of(&self, arguments: Vec<Node>) -> Node {
        Rc::new(Self { rule: self.rule.clone(), table: self.table.clone(), arguments })
    }

    /// Whether the coordinate is in the rule's domain, and the inputs of its formulas there.
    fn inputs(&self, f: &Context, enabled: Value) -> (Value, Vec<Value>) {
        if let Domain::Everywhere { absent } = &self.rule.domain {
            let entry = self.arguments[0].entry(f, enabled);
            return (
                enabled,
                [entry.present].into_iter().chain(or_else(f, &entry, absent)).collect(),
            );
        }
        if let Domain::Union { absent } = &self.rule.domain {
            let entries: Vec<_> =
                self.arguments.iter().map(|argument| argument.entry(f, enabled)).collect();
            let fields =
                entries.iter().zip(absent).flat_map(|(entry, absent)| or_else(f, entry, absent));
            return (f.any(entries.iter().map(|entry| entry.present)), fields.collect());
        }
        self.arguments.iter().fold((enabled, Vec::new()), |(present, mut inputs), argument| {
            // Once an argument is absent, the later ones need not be computed.
            let entry = argument.entry(f, if present.ty().is_scalar() { present } else { enabled });
            inputs.extend(entry.value(f));
            (f.and(present, entry.present), inputs)
        })
    }
}

fn or_else(f: &Context, entry: &Entry, absent: &[Number]) -> Vec<Value> {
    if absent == f.algebra.zero {
        entry.or_zero(f)
    } else {
        f.choose(entry.present, &entry.value(f), &f.element(absent))
    }
}

/// A node that is absent, and reads as these fields.
fn lacking(f: &Context, absent: &[Number]) -> Node {
    Rc::new(Entry {
        padded: absent == f.algebra.zero,
        ..Entry::new(f.bool(false), f.element(absent))
    })
}

impl Nested for Map {
    fn indices(&self) -> LoopSet {
        indices_of(&self.arguments)
    }

    fn open(self: Rc<Self>, f: &Context, index: LoopId, window: Window) -> Stream {
        let opened = || self.arguments.iter().map(|argument| open(f, argument, index, window));
        let (sides, absent): (_, Vec<_>) = match (&self.rule.domain, &self.arguments[..]) {
            (Domain::Intersection, [only]) => {
                return mapped(only.clone().open(f, index, window), move |_, _, node| {
                    self.of(vec![node])
                });
            }
            (Domain::Intersection, all) => {
                return intersection(f, all.into(), (index, window), move |_, _, nodes| {
                    self.of(nodes)
                });
            }
            (Domain::Union { absent }, _) => {
                (opened().collect(), absent.iter().map(|own| lacking(f, own)).collect())
            }
            (Domain::Everywhere { absent }, _) => {
                let absent = lacking(f, absent);
                (
                    opened()
                        .chain(std::iter::once_with(|| replicate(f, absent.clone(), window)))
                        .collect(),
                    vec![absent],
                )
            }
        };
        let combine = move |_: &Context, _: &At, sides: Vec<Option<Node>>| {
            self.of(sides
                .into_iter()
                .zip(&absent)
                .map(|(side, absent)| side.unwrap_or(absent.clone()))
                .collect())
        };
        SumStream { sides, combine: Rc::new(combine) }.over(f, index, window)
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let (present, inputs) = self.inputs(f, enabled);
        let apply = |formula: &Formula| f.apply(formula, &inputs);
        let holds = self.rule.test.iter().map(|test| match test {
            Test::Formula(formula) => apply(formula)[0],
            Test::Table(logic) => self
                .table
                .get_or_init(|| Decisions::new(f, logic, inputs.len()))
                .decide_values(f, &inputs),
        });
        let present = holds.fold(present, |present, holds| f.and(present, holds));
        Entry { value: self.rule.value.as_deref().map(apply), ..Entry::one_if(present) }
    }

    fn hoist(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(self.of(self.arguments.iter().map(|argument| hoist(f, argument, enabled)).collect()))
    }

    fn unguard(&self, f: &Context) -> Option<(Value, Node)> {
        (self.rule.domain == Domain::Intersection).then(|| {
            let (conditions, arguments): (Vec<_>, _) =
                self.arguments.iter().map(|own| unguard(f, own)).unzip();
            (f.all(conditions), self.of(arguments))
        })
    }

    fn prefetch(&self, f: &Context, index: LoopId) {
        self.arguments.iter().for_each(|argument| argument.prefetch(f, index));
    }
}
