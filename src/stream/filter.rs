//! One at the entries that pass a test, or at all of them.

use super::Node;
use super::combinator::{Combinator, Support};
use super::context::Context;
use super::element::Entry;
use super::map::map;
use crate::semiring::formula::Formula;
use std::sync::Arc;

/// One where the test has this answer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Filter {
    pub(crate) test: Arc<Formula>,
    pub(crate) answer: bool,
    /// The test as it is written after its argument.
    pub(crate) text: Arc<str>,
}

impl Combinator for Filter {
    fn node(&self, _: &Context, mut arguments: Vec<Node>) -> Node {
        let Self { test, answer, .. } = self.clone();
        map(arguments.remove(0), move |f, entry| {
            let holds = f.apply(&test, &entry.value(f))[0];
            Entry::one_if(f.and(entry.present, if answer { holds } else { f.not(holds) }))
        })
    }

    fn support(&self) -> Support {
        Support::Filtered
    }

    fn is_predicate(&self) -> bool {
        true
    }

    fn name(&self) -> &str {
        "filter"
    }

    fn text(&self, arguments: &[String]) -> String {
        let test = format!("{} {}", arguments[0], self.text);
        if self.answer { format!("[{test}]") } else { format!("[!({test})]") }
    }
}

/// One wherever its argument is present.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Indicate;

impl Combinator for Indicate {
    fn node(&self, _: &Context, mut arguments: Vec<Node>) -> Node {
        map(arguments.remove(0), |_, entry| Entry::one_if(entry.present))
    }

    fn support(&self) -> Support {
        Support::Kept
    }

    fn is_predicate(&self) -> bool {
        true
    }

    fn name(&self) -> &str {
        "any"
    }
}
