//! Rewrites of terms, by the laws that their semiring has.

mod access;
mod bounds;
pub(super) mod distribute;
mod presence;
pub(super) mod products;
pub(super) mod push_sums;
mod tabulate;
mod tally;
pub(super) mod translate;
pub(super) mod widen;
