//! Makes the loop nest of one kernel: [`search`] tries loop orders, [`build`] gives the paper's nest for
//! each, and the [`passes`] tune it.

mod build;
mod passes;
pub(super) mod search;
