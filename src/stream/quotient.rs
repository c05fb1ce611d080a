//! Division: a product of two streams whose values are divided. The divisor has every entry.

use super::Node;
use super::combinator::{Combinator, Support};
use super::context::Context;
use super::product::Product;
use std::rc::Rc;

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Quotient;

impl Combinator for Quotient {
    fn node(&self, f: &Context, arguments: Vec<Node>) -> Node {
        Rc::new(Product { factors: arguments, division: f.algebra.divide.clone().map(Rc::new) })
    }

    fn support(&self) -> Support {
        Support::Kept
    }

    fn name(&self) -> &str {
        "quotient"
    }

    fn text(&self, arguments: &[String]) -> String {
        arguments.join(" / ")
    }
}
