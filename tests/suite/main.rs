//! The integration tests, in one binary because linking against LLVM is slow.

mod support;

mod adapters;
mod conversions;
mod tensors;
