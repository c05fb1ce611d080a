//! A product of functions of one argument. Its stream is run once, and not merged with itself.

use super::Node;
use super::combinator::{Combinator, Support};
use super::context::Context;
use super::map::map;
use super::product::Product;
use crate::semiring::formula::Formula;
use crate::stream::Tensorial;
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Repeated {
    /// What each factor applies to the argument, innermost first. Each keeps an absent entry absent.
    pub(crate) factors: Vec<Vec<Arc<dyn Combinator>>>,
}

impl Combinator for Repeated {
    fn node(&self, _: &Context, mut arguments: Vec<Node>) -> Node {
        let factors = self.factors.clone();
        map(arguments.remove(0), move |f, entry| {
            let factor = |chain: &Vec<Arc<dyn Combinator>>| {
                let argument: Node = Rc::new(entry.clone());
                chain.iter().fold(argument, |node, combinator| combinator.node(f, vec![node]))
            };
            let factors = factors.iter().map(factor).collect();
            Product { factors, operator: None }.entry(f, f.bool(true))
        })
    }

    fn support(&self) -> Support {
        let keeps = self.factors.iter().flatten().all(|each| each.support() == Support::Kept);
        if keeps { Support::Kept } else { Support::Filtered }
    }

    fn takes_lanes(&self) -> bool {
        self.factors.iter().flatten().all(|each| each.takes_lanes())
    }

    fn formula(&self) -> Option<&Formula> {
        self.factors.iter().flatten().find_map(|each| each.formula())
    }

    fn name(&self) -> &str {
        "repeated"
    }

    fn text(&self, arguments: &[String]) -> String {
        let factor = |chain: &Vec<Arc<dyn Combinator>>| {
            chain.iter().fold("x".to_owned(), |text, combinator| combinator.text(&[text]))
        };
        let factors: Vec<_> = self.factors.iter().map(factor).collect();
        format!("({} for x = {})", factors.join(" * "), arguments[0])
    }
}
