//! The levels that a [`Tensor`] is made of, level formats of your own, and implicit operands.

pub(crate) mod borrowed;
pub(crate) mod buffer;
pub(crate) mod buffer_pool;
mod build;
mod check;
mod check_level;
pub(crate) mod convert;
pub(crate) mod custom;
mod duplicates;
mod fibres;
pub(crate) mod fingerprint;
pub(crate) mod format;
mod implicit;
pub(crate) mod index;
mod level;
pub(crate) mod memory;
pub(crate) mod operand;
pub(crate) mod output;
pub(crate) mod owned;
pub(crate) mod pages;
mod pattern;
pub(crate) mod storage;
mod try_clone;
pub(crate) mod view;
mod walk;
mod with_ndarray;
mod with_sprs;

pub use check_level::check_level;
pub use custom::{Fibre, LevelFormat};
pub(crate) use format::Format;
pub use implicit::Implicit;
pub use index::IndexType;
pub use level::{BorrowedLevel, Level};
pub use owned::Entries;
pub(crate) use owned::Tensor;
