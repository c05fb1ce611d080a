//! How a stage of a dense network sees its tensors: with adjacent modes fused, and at one slice.
//!
//! The engine turns this into strides. The planner answers for each fused run being adjacent, and in that
//! order, in every tensor that has it.

use crate::expr::shape::IndexId;

/// The place of the target among a stage's tensors, after its one or two inputs.
pub(crate) const TARGET: usize = 2;

#[derive(Clone, Debug, Default)]
pub(crate) struct Window {
    /// The kernel's loops or, for a copy, the target's modes.
    pub(crate) axes: Vec<Axis>,
    /// The loops around the kernel, outermost first.
    pub(crate) around: Vec<Axis>,
    /// The loops around this stage and its neighbours, which are the same for each.
    pub(crate) sliced: Vec<Axis>,
    /// In the last of those stages, how many they are. The stage after it lists what they shared as
    /// further inputs, which keeps those alive.
    pub(crate) closes: usize,
    /// In a network's first stage.
    pub(crate) summary: Option<Summary>,
}

/// Indices that run as one loop.
#[derive(Clone, Debug, Default)]
pub(crate) struct Axis {
    /// The product of their extents is its own.
    pub(crate) origins: Vec<IndexId>,
    /// By tensor: a bit for each level that the last of them is at. Its stride is the sum of theirs.
    pub(crate) levels: [u32; 3],
}

/// What `explain` says of a network.
#[derive(Clone, Debug)]
pub(crate) struct Summary {
    pub(crate) operations: f64,
    pub(crate) peak_bytes: f64,
    pub(crate) sliced: Vec<IndexId>,
    /// In opt_einsum's form.
    pub(crate) path: Vec<[usize; 2]>,
}
