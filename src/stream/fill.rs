//! A node that has every coordinate, whatever its argument lacks: the argument with zeros filled
//! in, or its complement.

use super::combinator::{Combinator, Support};
use super::context::Context;
use super::element::Entry;
use super::lanes::At;
use super::ranks::{Index, Ranks};
use super::replicate::replicate;
use super::union::merge;
use super::{Node, Stream, Tensorial, Window, open, settle};
use llvm_codegen::Value;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fill {
    /// Zero where the argument is absent.
    Zeros,
    /// One where the argument is absent, and absent elsewhere.
    Complement,
}

impl Combinator for Fill {
    fn node(&self, _: &Context, mut arguments: Vec<Node>) -> Node {
        Rc::new(Filled { argument: arguments.remove(0), fill: *self })
    }

    fn support(&self) -> Support {
        if *self == Self::Zeros { Support::Everywhere } else { Support::Outside }
    }

    fn is_predicate(&self) -> bool {
        *self == Self::Complement
    }

    fn name(&self) -> &str {
        if *self == Self::Zeros { "fill" } else { "not" }
    }
}

struct Filled {
    argument: Node,
    fill: Fill,
}

impl Tensorial for Filled {
    fn indices(&self) -> Ranks {
        self.argument.indices()
    }

    fn open(self: Rc<Self>, f: &Context, index: Index, window: Window) -> Stream {
        let (absent, fill): (Node, _) = (Rc::new(Entry::absent(f)), self.fill);
        let sides =
            vec![open(f, &self.argument, index, window), replicate(f, absent.clone(), window)];
        let combine = move |_: &Context, _: &At, mut sides: Vec<Option<Node>>| -> Node {
            Rc::new(Self { argument: sides.swap_remove(0).unwrap_or(absent.clone()), fill })
        };
        merge(f, sides, window, Rc::new(combine))
    }

    fn entry(&self, f: &Context, enabled: Value) -> Entry {
        let argument = self.argument.entry(f, enabled);
        match self.fill {
            Fill::Complement => Entry::one_if(f.and(enabled, f.not(argument.present))),
            Fill::Zeros => Entry::new(enabled, argument.or_zero(f)),
        }
    }

    fn settle(&self, f: &Context, enabled: Value) -> Option<Node> {
        Some(Rc::new(Self { argument: settle(f, &self.argument, enabled), ..*self }))
    }
}
