//! A function or a test of each entry. Absent entries stay absent.

use super::context::Context;
use super::element::Entry;
use super::mapped::mapped;
use super::{Node, Stream, Tensorial, Window, settle, unguard};
use crate::plan::term::{Index, Mapping, Ranks};
use llvm_codegen::Value;
use std::rc::Rc;

pub(crate) struct Map {
    pub(crate) mapping: Mapping,
    pub(crate) argument: Node,
}

impl Map {
    fn of(&self, argument: Node) -> Node {
        Rc::new(Self { mapping: self.mapping.clone(), argument })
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
        let entry = self.argument.entry(f, enabled);
        match &self.mapping {
            Mapping::Apply(function, _) => {
                Entry::new(entry.present, f.apply(function, &entry.value(f)))
            }
            Mapping::Filter(test, wanted, _) => {
                let answer = f.apply(test, &entry.value(f))[0];
                Entry::one_if(f.and(entry.present, if *wanted { answer } else { f.not(answer) }))
            }
            Mapping::Indicate => Entry::one_if(entry.present),
        }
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
