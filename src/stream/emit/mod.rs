//! What streams are emitted with: the context, and code for elements, lanes, addresses and arrays.

pub(crate) mod accumulator;
pub(crate) mod address;
pub(crate) mod append_buffer;
pub(crate) mod array;
pub(crate) mod bitonic;
mod compress;
pub(crate) mod context;
pub(super) mod decision;
pub(crate) mod element;
pub(crate) mod lanes;
mod scaled;
pub(super) mod window;
