//! Rewrites of terms, by the laws that their semiring has.

mod access;
mod bounds;
pub(super) mod distribute;
mod extrema;
mod maps;
mod presence;
pub(super) mod products;
pub(super) mod push_sums;
pub(super) mod repeats;
pub(super) mod subscripts;
mod tabulate;
mod tally;
pub(super) mod translate;
pub(super) mod widen;
