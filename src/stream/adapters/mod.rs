//! Streams and nodes that stand for another one, changed in a way that the paper does not need.

pub(crate) mod buffered;
pub(super) mod clipped;
pub(super) mod guard;
pub(crate) mod mapped;
pub(crate) mod probe_table;
pub(crate) mod range;
pub(super) mod semiring;
pub(super) mod shifted;
