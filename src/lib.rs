//! Einsum over sparse and dense tensors and any semiring, compiled to native code at run time.
//!
//! This page is a tutorial. The manual, in the package's `docs` folder, has the whole language.
//!
//! # One line
//!
//! [`einsum`] takes NumPy's subscripts. It borrows each [`Operand`] as it is, and the type of the
//! [`Output`], which you must state, picks its format. An operand of another type is converted
//! where that is safe. [`sprs`] and [`ndarray`] are re-exported, so their versions match.
//!
//! ```
//! use einstream::{einsum, ndarray::array, sprs::CsMat};
//!
//! // 1 2
//! // . 3
//! let a = CsMat::new((2, 2), vec![0, 2, 3], vec![0, 1, 1], vec![1.0, 2.0, 3.0]);
//!
//! let y: Vec<f64> = einsum("ij,j->i", &[&a, &array![1.0, 10.0]])?;
//! assert_eq!(y, [21.0, 30.0]);
//!
//! let square: CsMat<f64> = einsum("ij,jk->ik", &[&a, &a])?;
//! assert_eq!(square.data(), [1.0, 8.0, 9.0]);
//!
//! let trace: f64 = einsum("ii", &[&a])?;
//! assert_eq!(trace, 4.0);
//! # Ok::<(), einstream::Error>(())
//! ```
//!
//! # Statements and the engine
//!
//! A [`Statement`] can also add, apply functions and test predicates. An index that is not on the
//! left is summed. An [`Engine`] compiles the statement when it first meets it, and caches the code.
//!
//! ```
//! use einstream::{Engine, Statement, ndarray::array};
//!
//! let engine = Engine::new()?;
//! let (a, x) = (array![[1.0, 2.0], [3.0, 4.0]], [1.0, 10.0]);
//!
//! let lower: Statement = "y(i) = A(i,j) * [j <= i] * x(j)".parse()?;
//! let y: Vec<f64> = engine.eval(&lower, &[("A", &a), ("x", &x)])?;
//! assert_eq!(y, [1.0, 43.0]);
//!
//! // Names are no part of the code.
//! let renamed: Statement = "w(r) = M(r,c) * [c <= r] * v(c)".parse()?;
//! let w: Vec<f64> = engine.eval(&renamed, &[("M", &a), ("v", &y)])?;
//! assert_eq!(w, [1.0, 175.0]);
//! assert_eq!((engine.statistics().misses(), engine.statistics().hits()), (1, 1));
//!
//! let error = engine.eval::<Vec<f64>>(&lower, &[("A", &a), ("x", &[1.0])]).unwrap_err();
//! assert_eq!(error.to_string(), "index `j` has extent 2 in `A` (axis 1) but 1 in `x` (axis 0)");
//! # Ok::<(), einstream::Error>(())
//! ```
//!
//! # Whole programs
//!
//! A [`Program`] has several statements, which may also reduce, select and follow keys. Only the results that you
//! ask for need ever exist.
//!
//! ```
//! use einstream::{Engine, Program, ndarray::array};
//!
//! let text = "total(group(i), j) = sales(i,j); best(g) = argmax(j, total(g,j))";
//! let (sales, group) = (array![[1_u32, 4], [9, 2], [2, 0]], [0_usize, 1, 0]);
//!
//! let mut results = Engine::new()?.run::<f64>(&text.parse::<Program>()?, &[("sales", &sales), ("group", &group)])?;
//! assert_eq!(results.take::<Vec<i64>>("best")?, [1, 0]);
//! # Ok::<(), einstream::Error>(())
//! ```
//!
//! # Building an expression from data
//!
//! An [`Expr`] is a value with Rust's operators. This one counts the walks of any length in a graph.
//! A [`Tensor`] holds sparse data of any order, in any [`Format`].
//!
//! ```
//! use einstream::{Engine, Expr, Format, Index, Tensor, tensor};
//!
//! let (from, to) = (vec![0_u32, 0, 1], vec![0, 1, 0]);
//! let edges = Tensor::from_coordinates(&[2, 2], vec![from, to], vec![1_u64; 3], &Format::csr())?;
//!
//! let length = 10;
//! let stops: Vec<_> = (0..=length).map(|n| Index::new(format!("v{n}"))).collect();
//! let walk: Expr = stops.windows(2).map(|pair| tensor("E", pair)).product();
//! let walks = stops.iter().fold(walk, Expr::sum).scalar_output();
//!
//! assert_eq!(Engine::new()?.eval::<u64>(&walks, &[("E", &edges)])?, 233);
//! # Ok::<(), einstream::Error>(())
//! ```
//!
//! To make the list of operands at run time too, cast each to `&dyn Operand`.
//!
//! ```
//! use einstream::{Engine, Expr, Operand, tensor};
//!
//! let columns = vec![("price".to_owned(), vec![2, 3]), ("count".to_owned(), vec![10, 1])];
//! let product: Expr = columns.iter().map(|(name, _)| tensor(name, ["row"])).product();
//! let operands: Vec<_> =
//!     columns.iter().map(|(name, values)| (name.as_str(), values as &dyn Operand)).collect();
//!
//! assert_eq!(Engine::new()?.eval::<i32>(&product.scalar_output(), &operands)?, 23);
//! # Ok::<(), einstream::Error>(())
//! ```
//!
//! # Another semiring, in a loop
//!
//! A [`Semiring`] says what `+` and `*` mean. In min-plus, a product of matrix and vector is a step
//! of Bellman–Ford. A kept [`Kernel`] runs it again and again, into memory that you own.
//!
//! A kernel takes its operands without names, in the order that `compile` was given them. It cannot
//! tell if two of the same shape are exchanged. It keeps no operand, so each run sees new values.
//!
//! ```
//! use einstream::{Engine, Format, Semiring, Statement, Tensor};
//!
//! let (from, to, lengths) = (vec![0_u32, 0, 1], vec![1, 2, 2], vec![1.0, 5.0, 2.0]);
//! let mut roads = Tensor::from_coordinates(&[3, 3], vec![from, to], lengths, &Format::csr())?;
//! let mut distance = vec![0.0, f64::INFINITY, f64::INFINITY];
//! let mut next = vec![0.0; 3];
//!
//! let step = "next(j) = d(j) + d(i) * W(i,j)".parse::<Statement>()?.over(Semiring::MinPlus);
//! let mut relax = Engine::new()?.compile::<Vec<f64>>(&step, &[("d", &distance), ("W", &roads)])?;
//! for _ in 1..distance.len() {
//!     relax.run_into(&[&distance, &roads], &mut next)?;
//!     std::mem::swap(&mut distance, &mut next);
//! }
//! assert_eq!(distance, [0.0, 1.0, 3.0]);
//!
//! // The road from 0 to 2 gets shorter.
//! roads.values_mut()?[1] = 2.5;
//! assert_eq!(relax.run(&[&distance, &roads])?, [0.0, 1.0, 2.5]);
//! # Ok::<(), einstream::Error>(())
//! ```
//!
//! # Your own semiring
//!
//! The closures run once, on symbols, and kernels inline what they did. This semiring of bit sets
//! finds the permissions that some role grants both a user and a file.
//!
//! ```
//! use einstream::{Engine, Statement, semiring::SemiringBuilder};
//!
//! let sets = SemiringBuilder::new("sets", 0, u8::MAX, |a, b| a | b, |a, b| a & b).build()?;
//! sets.check_laws(&[0b011_u8, 0b110, 0b100])?;
//!
//! let allowed = "p = user(role) * file(role)".parse::<Statement>()?.over(sets);
//! let (user, file) = ([0b011_u8, 0b100], [0b110_u8, 0b101]);
//! assert_eq!(Engine::new()?.eval::<u8>(&allowed, &[("user", &user), ("file", &file)])?, 0b110);
//! # Ok::<(), einstream::Error>(())
//! ```
//!
//! # Threads
//!
//! A large call spreads itself over rayon's threads. Your own threads can also share an engine, and
//! those that need the same kernel compile it once.
//!
//! ```
//! use einstream::{Engine, Statement};
//!
//! let engine = Engine::builder().threads(1).build()?;
//! let norm: Statement = "n = sqrt(sum(i, x(i) * x(i)))".parse()?;
//! std::thread::scope(|scope| {
//!     for (x, expected) in [([3.0, 4.0], 5.0), ([5.0, 12.0], 13.0)] {
//!         let (engine, norm) = (&engine, &norm);
//!         scope.spawn(move || assert_eq!(engine.eval::<f64>(norm, &[("x", &x)]), Ok(expected)));
//!     }
//! });
//! assert_eq!(engine.statistics().misses(), 1);
//! # Ok::<(), einstream::Error>(())
//! ```
//!
//! # Where to go next
//!
//! - [`Engine::explain`] shows the loops, copies and code that a call would run.
//! - [`tensor::LevelFormat`] adds a storage format.
//! - [`reference::evaluate`] computes a statement's meaning without the compiler.
//! - The `mpi` feature runs the same statements across machines, in the module `distributed`.
//! - The `io` feature reads and writes Matrix Market, FROSTT, NumPy and SciPy files.

#[cfg(feature = "mpi")]
pub mod distributed;
mod engine;
mod error;
pub mod expr;
#[cfg(feature = "io")]
pub mod io;
mod ir;
pub mod limits;
mod lower;
mod plan;
pub mod reference;
mod runtime;
pub mod semiring;
mod stack;
mod stream;
mod system;
pub mod tensor;

pub use engine::{
    Engine, EngineBuilder, Explanation, Kernel, NamedCall, ProgramKernel, Statistics, einsum,
};
pub use error::{Error, Result};
pub use expr::builder::{Expr, constant, coordinate, scalar, tensor};
pub use expr::{condition::when, index::Index, program::Program, statement::Statement};
#[cfg(feature = "faer")]
pub use faer;
#[cfg(feature = "mpi")]
pub use mpi;
#[cfg(feature = "nalgebra")]
pub use nalgebra;
#[cfg(feature = "nalgebra-sparse")]
pub use nalgebra_sparse;
#[cfg(feature = "petgraph")]
pub use petgraph;
pub use runtime::cancellation::Cancellation;
#[doc(inline)]
pub use semiring::{Element, Semiring};
pub use tensor::operand::{DenseOutput, Operand};
pub use tensor::{borrowed::TensorView, format::Format, output::Output, owned::Tensor};
pub use tensor::{prepared::PreparedTensor, refill::SparseOutput, results::Results};
pub use {llvm_codegen as codegen, ndarray, num_complex, sprs};

/// Runs the manual's examples as tests.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../README.md")]
    struct Readme;
    #[cfg(feature = "io")]
    #[doc = include_str!("../docs/coming-from.md")]
    struct ComingFrom;
    #[cfg(all(feature = "io", feature = "mpi"))]
    #[doc = include_str!("../docs/distributed.md")]
    struct Distributed;
    #[doc = include_str!("../docs/extending.md")]
    struct Extending;
    #[doc = include_str!("../docs/formats.md")]
    struct Formats;
    #[doc = include_str!("../docs/semirings.md")]
    struct Semirings;
}
