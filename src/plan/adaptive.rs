//! A network whose steps are chosen as it runs, from the entries that its factors turn out to have.
//!
//! Its stage's kernel multiplies two sparse matrices, and serves every step.

use super::network::graph::Index;
use super::stages::Origin;
use super::window::Summary;
use crate::ir::ids::InputId;
use crate::ir::term::Comparison;
use crate::semiring::algebra::Algebra;
use std::sync::Arc;

#[derive(Debug)]
pub(crate) struct Adaptive {
    /// Its product commutes.
    pub(crate) algebra: Arc<Algebra>,
    /// By index. Each index is in some factor.
    pub(crate) origins: Vec<Origin>,
    /// Each with an index for each mode.
    pub(crate) factors: Vec<(Source, Vec<Index>)>,
    /// The target's modes, in increasing order. With none, it has a presence flag. All its levels are compressed.
    pub(crate) kept: Vec<Index>,
    /// Whether the target's reader cannot tell a zero from an absent entry.
    pub(crate) ignores_zeros: bool,
    pub(crate) effort: f64,
    /// For `explain`: the tree of dense factors, were none of them simplified.
    pub(crate) summary: Option<Summary>,
}

#[derive(Debug)]
pub(crate) enum Source {
    /// An input of the stage, in the semiring's type.
    Values(InputId),
    /// One for each entry of an input.
    Pattern(InputId),
    /// One wherever it holds. It compares only indices.
    Test(Comparison),
}
