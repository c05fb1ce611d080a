//! A node that has every coordinate, whatever its argument lacks: the argument with zeros filled
//! in, or its complement.

use super::context::Context;
use super::element::Entry;
use super::lanes::At;
use super::replicate::replicate;
use super::union::merge;
use super::{Node, Stream, Tensorial, Window, open, settle};
use crate::plan::term::{Index, Ranks};
use llvm_codegen::Value;
use std::rc::Rc;

pub(crate) struct Fill {
    pub(crate) argument: Node,
    /// Whether it is one where the argument is absent, and absent elsewhere.
    pub(crate) complement: bool,
}

impl Tensorial for Fill {
    fn indices(&self) -> Ranks {
        self.argument.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: Index, window: Window) -> Stream {
        let (absent, complement): (Node, _) = (Rc::new(Entry::absent(f)), self.complement);
        let sides =
            vec![open(f, &self.argument, index, window), replicate(f, absent.clone(), window)];
        let combine = move |_: &Context, _: &At, mut sides: Vec<Option<Node>>| -> Node {
            Rc::new(Self { argument: sides.swap_remove(0).unwrap_or(absent.clone()), complement })
        };
        merge(f, sides, window, Rc::new(combine))
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let argument = self.argument.entry(f, enabled);
        match self.complement {
            true => Entry::one_if(f.and(enabled, f.not(argument.present))),
            false => Entry::new(enabled, argument.or_zero(f)),
        }
    }

    fn settle(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(Rc::new(Self { argument: settle(f, &self.argument, enabled), ..*self }))
    }
}
