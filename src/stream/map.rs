//! A function of each entry. Absent entries stay absent.

use super::combinator::{Combinator, Support};
use super::context::Context;
use super::element::Entry;
use super::mapped::mapped;
use super::ranks::{Index, Ranks};
use super::{Node, Stream, Tensorial, Window, settle, unguard};
use crate::semiring::formula::Formula;
use llvm_codegen::Value;
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Apply {
    pub(crate) function: Arc<Formula>,
    pub(crate) name: Arc<str>,
}

impl Combinator for Apply {
    fn node(&self, _: &Context, mut arguments: Vec<Node>) -> Node {
        let function = self.function.clone();
        map(arguments.remove(0), move |f, entry| {
            Entry::new(entry.present, f.apply(&function, &entry.value(f)))
        })
    }

    fn support(&self) -> Support {
        Support::Kept
    }

    fn formula(&self) -> Option<&Formula> {
        Some(&self.function)
    }

    fn name(&self) -> &str {
        &self.name
    }
}

/// `change` must leave an absent entry absent.
pub(super) fn map(argument: Node, change: impl Fn(&Context, Entry) -> Entry + 'static) -> Node {
    Rc::new(Map { change: Rc::new(change), argument })
}

type Change = Rc<dyn Fn(&Context, Entry) -> Entry>;

struct Map {
    change: Change,
    argument: Node,
}

impl Map {
    fn of(&self, argument: Node) -> Node {
        Rc::new(Self { change: self.change.clone(), argument })
    }
}

impl Tensorial for Map {
    fn indices(&self) -> Ranks {
        self.argument.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: Index, window: Window) -> Stream {
        mapped(self.argument.clone().open(f, index, window), move |_, _, node| self.of(node))
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        (self.change)(f, self.argument.entry(f, enabled))
    }

    fn settle(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(self.of(settle(f, &self.argument, enabled)))
    }

    fn unguard(&self, f: &Context) -> Option<(Value, Node)> {
        let (condition, argument) = unguard(f, &self.argument);
        Some((condition, self.of(argument)))
    }

    fn prefetch(&self, f: &Context, index: Index) {
        self.argument.prefetch(f, index);
    }
}
