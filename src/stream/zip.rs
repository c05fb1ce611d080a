//! The intersection of streams whose values are divided or added, and not multiplied.

use super::Node;
use super::combinator::{Combinator, Support};
use super::context::Context;
use super::product::Product;
use std::rc::Rc;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Zip {
    /// The divisor has every entry.
    Quotient,
    /// A sum whose addends are all present wherever it is read, so that it needs no merge.
    Plus,
}

impl Combinator for Zip {
    fn node(&self, f: &Context, arguments: Vec<Node>) -> Node {
        let operator = match self {
            Self::Quotient => f.algebra.divide.clone(),
            Self::Plus => Some(f.algebra.add.clone()),
        };
        Rc::new(Product { factors: arguments, operator: operator.map(Rc::new) })
    }

    fn support(&self) -> Support {
        Support::Kept
    }

    fn name(&self) -> &str {
        if *self == Self::Quotient { "quotient" } else { "plus" }
    }

    fn text(&self, arguments: &[String]) -> String {
        arguments.join(if *self == Self::Quotient { " / " } else { " + " })
    }
}
