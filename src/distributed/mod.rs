//! The same statements across the ranks of an MPI communicator.
//!
//! Every rank runs the same program. A [`DistributedTensor`] is cut along one mode or is replicated, and a
//! [`Cluster`] evaluates statements on such tensors into others. The manual's page `distributed.md` says what moves.
//!
//! ```no_run
//! use einstream::distributed::{Cluster, DistributedTensor};
//! use einstream::{Engine, mpi};
//!
//! let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
//! let cluster = Cluster::new(&Engine::new()?, &universe.world())?;
//!
//! let own = [cluster.rank() as f64, 1.0];
//! let x = DistributedTensor::<f64>::from_blocks(&cluster, 0, &own)?;
//! let y = cluster.eval::<f64>(&"y(i) = s * x(i) / sum(j, x(j))".parse()?, &[("s", &2.0), ("x", &x)])?;
//! assert_eq!(y.gather::<Vec<f64>>()?.len(), 2 * cluster.ranks());
//! # Ok::<(), einstream::Error>(())
//! ```

mod block;
mod cluster;
mod combine;
mod distribution;
mod entries;
mod explain;
mod failure;
#[cfg(feature = "io")]
mod files;
mod halo;
mod kernel;
mod moving;
mod operand;
mod picks;
mod piece;
mod plan;
mod program;
mod ranks;
mod requests;
mod router;
mod share;
mod span;
mod sparse_piece;
mod spread;
mod step;
mod tensor;

pub use cluster::Cluster;
pub use distribution::Distribution;
#[cfg(feature = "io")]
pub(crate) use distribution::may_cut;
pub use kernel::Kernel;
pub use operand::Operand;
pub use program::{ProgramKernel, Results};
pub use tensor::DistributedTensor;
