//! The levels that a [`Tensor`] is made of, level formats of your own, and implicit operands.

mod blocked;
#[cfg(feature = "mpi")]
mod blocks;
pub(crate) mod borrowed;
pub(crate) mod buffer;
pub(crate) mod buffer_pool;
mod build;
mod check;
mod check_level;
#[cfg(any(feature = "faer", feature = "nalgebra"))]
mod column_major;
pub(crate) mod convert;
#[cfg(any(feature = "faer", feature = "nalgebra-sparse"))]
mod copied;
pub(crate) mod custom;
mod duplicates;
mod entries;
mod fibres;
pub(crate) mod fingerprint;
pub(crate) mod format;
mod implicit;
pub(crate) mod index;
mod level;
mod matrix;
pub(crate) mod memory;
pub(crate) mod operand;
pub(crate) mod output;
pub(crate) mod owned;
pub(crate) mod pages;
pub(crate) mod parts;
mod pattern;
pub(crate) mod prepared;
pub(crate) mod refill;
pub(crate) mod results;
mod scan;
pub(crate) mod slices;
pub(crate) mod snapshot;
pub(crate) mod storage;
mod strided;
mod try_clone;
pub(crate) mod view;
mod walk;
#[cfg(feature = "faer")]
mod with_faer;
#[cfg(feature = "faer")]
mod with_faer_sparse;
#[cfg(feature = "nalgebra")]
mod with_nalgebra;
#[cfg(feature = "nalgebra-sparse")]
mod with_nalgebra_sparse;
mod with_ndarray;
#[cfg(feature = "petgraph")]
mod with_petgraph;
#[cfg(feature = "serde")]
mod with_serde;
mod with_sprs;

#[cfg(feature = "mpi")]
pub(crate) use build::check_entries;
pub use check_level::check_level;
pub use custom::{Fibre, LevelFormat};
pub(crate) use format::Format;
pub use implicit::Implicit;
pub use index::IndexType;
pub use level::{BorrowedLevel, Level};
pub use owned::Entries;
pub(crate) use owned::Tensor;
