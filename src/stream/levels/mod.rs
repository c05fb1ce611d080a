//! Stored tensors as streams, with a file for each level format.

pub(crate) mod access;
pub(crate) mod compressed;
pub(crate) mod coordinate;
pub(crate) mod custom;
pub(crate) mod dense;
pub(crate) mod sliced;
pub(crate) mod unchecked;
