//! Many comparisons of values as one test, which looks its arguments up in a table of decisions.

use super::combinator::{Combinator, Support};
use super::context::Context;
use super::decision::Decisions;
use super::element::Entry;
use super::lanes::At;
use super::logic::Logic;
use super::map::map;
use super::product::Product;
use super::ranks::{Index, Ranks};
use super::replicate::replicate;
use super::union::merge;
use super::{Node, Stream, Tensorial, Window, open, settle};
use crate::semiring::formula::{Formula, Number};
use llvm_codegen::{Kind, Value};
use std::rc::Rc;

/// One where all its arguments are present and the logic holds of their fields' keys.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Lookup {
    pub(crate) logic: Logic,
    /// The variables of each argument. One more than it has fields is 1, to say that it is stored.
    pub(crate) widths: Vec<usize>,
}

/// An integer that is ordered as the number is. Both zeros have one, and NaNs lie past the infinities.
pub(crate) fn key(number: Number) -> i128 {
    if !number.kind().is_float() {
        return number.to_integer();
    }
    let sign = 1 << (8 * number.kind().size() - 1);
    i128::from(number.bits() & !sign) * if number.bits() & sign == 0 { 1 } else { -1 }
}

fn emit_key(f: &Context, value: Value) -> Value {
    let (bits, unsigned) = match value.kind() {
        Kind::F32 => (f.reinterpret(value, Kind::I32), i32::MAX.into()),
        Kind::F64 => (f.reinterpret(value, Kind::I64), i64::MAX),
        _ => return value,
    };
    let magnitude = f.and(bits, unsigned);
    f.select(f.less(bits, 0), f.neg(magnitude), magnitude)
}

impl Combinator for Lookup {
    fn node(&self, f: &Context, arguments: Vec<Node>) -> Node {
        let widened = arguments.into_iter().zip(self.widths.clone()).map(|(argument, width)| {
            let widen = move |f: &Context, entry: Entry| {
                let mut fields = entry.value(f);
                fields.resize(width, f.bool(true));
                Entry::new(entry.present, fields)
            };
            (map(argument, widen), width)
        });
        let side_by_side = |(left, before): (Node, usize), (right, width)| -> (Node, usize) {
            let operator = Some(Rc::new(Formula::identity(before + width)));
            (Rc::new(Product { factors: vec![left, right], operator }), before + width)
        };
        let Some((fields, variables)) = widened.reduce(side_by_side) else {
            return Rc::new(Entry::absent(f));
        };
        let decisions = Decisions::new(f, &self.logic, variables);
        map(fields, move |f, entry| {
            let keys: Vec<_> = entry.value(f).iter().map(|&v| Some(emit_key(f, v))).collect();
            Entry::one_if(f.and(entry.present, decisions.decide(f, &keys)))
        })
    }

    fn support(&self) -> Support {
        Support::Filtered
    }

    fn is_predicate(&self) -> bool {
        true
    }

    fn takes_lanes(&self) -> bool {
        false
    }

    fn name(&self) -> &str {
        "lookup"
    }
}

/// The fields of its argument, or these where that is absent, and then whether it is stored.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct OrElse(pub(crate) Vec<Number>);

impl Combinator for OrElse {
    fn node(&self, f: &Context, mut arguments: Vec<Node>) -> Node {
        let absent = Entry::new(f.bool(false), f.element(&self.0));
        Rc::new(Padded { argument: arguments.remove(0), absent })
    }

    fn support(&self) -> Support {
        Support::Everywhere
    }

    fn name(&self) -> &str {
        "fill"
    }
}

struct Padded {
    argument: Node,
    absent: Entry,
}

impl Padded {
    fn of(&self, argument: Node) -> Node {
        Rc::new(Self { argument, absent: self.absent.clone() })
    }
}

impl Tensorial for Padded {
    fn indices(&self) -> Ranks {
        self.argument.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: Index, window: Window) -> Stream {
        let absent: Node = Rc::new(self.absent.clone());
        let sides =
            vec![open(f, &self.argument, index, window), replicate(f, absent.clone(), window)];
        let combine = move |_: &Context, _: &At, mut sides: Vec<Option<Node>>| {
            self.of(sides.swap_remove(0).unwrap_or(absent.clone()))
        };
        merge(f, sides, window, Rc::new(combine))
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let stored = self.argument.entry(f, enabled);
        let mut fields = f.choose(stored.present, &stored.value(f), &self.absent.value(f));
        fields.push(stored.present);
        Entry::new(enabled, fields)
    }

    fn settle(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(self.of(settle(f, &self.argument, enabled)))
    }
}
