//! All that the planner and lowering know of an operation that works entry by entry. Products, unions
//! and sums are not among these, as the planner rearranges them by the semiring's laws.

use super::Node;
use super::context::Context;
use crate::semiring::formula::Formula;
use dyn_eq::DynEq;
use dyn_hash::DynHash;
use std::fmt::Debug;

/// Equal combinators must emit equal code, as they are part of its key in the cache.
pub(crate) trait Combinator: DynEq + DynHash + Debug + Send + Sync {
    fn node(&self, f: &Context, arguments: Vec<Node>) -> Node;

    /// Lowering relies on this to be true.
    fn support(&self) -> Support;

    /// Whether each entry is one, so that it commutes with any factor.
    fn is_predicate(&self) -> bool {
        false
    }

    /// Whether its arguments may be vectors.
    fn takes_lanes(&self) -> bool {
        true
    }

    /// The function that it applies, whose cost decides how many lanes it gets.
    fn formula(&self) -> Option<&Formula> {
        None
    }

    fn name(&self) -> &str;

    /// How it is written in a plan.
    fn text(&self, arguments: &[String]) -> String {
        format!("{}({})", self.name(), arguments.join(", "))
    }
}

dyn_eq::eq_trait_object!(Combinator);
dyn_hash::hash_trait_object!(Combinator);

/// Where a combinator has entries.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Support {
    /// Where all its arguments have one.
    Kept,
    /// At some of those coordinates, depending on the values there.
    Filtered,
    Everywhere,
    /// Where its argument has none.
    Outside,
}
