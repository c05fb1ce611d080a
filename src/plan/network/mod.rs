//! Plans a large product under a sum from its shape alone. It knows nothing of terms or kernels.
//!
//! [`search`] finds a contraction tree. For dense factors, [`layout`] makes that a list of steps, each in the
//! best [`form`], and [`slice`] fits those to the memory. For sparse ones, [`backtrack`] orders nested loops.

mod anneal;
pub(super) mod backtrack;
pub(super) mod form;
pub(crate) mod graph;
mod greedy;
pub(super) mod layout;
mod least_fill;
mod random;
pub(crate) mod search;
pub(super) mod slice;
pub(super) mod tree;
