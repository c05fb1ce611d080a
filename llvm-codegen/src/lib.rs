//! Typed SSA values, structured control flow and a thread-safe JIT over LLVM.
//!
//! A [`Function`] hides blocks and phi nodes behind [`Variable`]s, `if` and `while`, and never
//! emits an `alloca`. Each operation takes scalars and vectors alike. An ill-typed one does not
//! panic: the first fault is kept, and returned when the function is compiled.
//!
//! ```
//! use llvm_codegen::{Function, Kind, Target};
//!
//! // Replaces the word n with 0 + 1 + … + (n - 1).
//! let f = Function::new();
//! let n = f.load(Kind::I64, f.argument());
//! let (i, total) = (f.variable(f.int(0)), f.variable(f.int(0)));
//! f.while_loop(
//!     || f.less(f.get(i), n),
//!     || {
//!         f.set(total, f.add(f.get(total), f.get(i)));
//!         f.set(i, f.add(f.get(i), 1));
//!     },
//! );
//! f.store(f.argument(), f.get(total));
//!
//! let code = f.finish()?.compile(&Target::host()?)?;
//! let mut word = 5_i64;
//! // SAFETY: the function reads and writes one word.
//! assert!(unsafe { code.call((&raw mut word).cast()) });
//! assert_eq!(word, 10);
//! # Ok::<(), llvm_codegen::Error>(())
//! ```

#[cfg(not(any(target_arch = "x86_64", all(target_arch = "aarch64", target_endian = "little"))))]
compile_error!("llvm-codegen generates code for x86-64 and AArch64 only");

#[cfg(not(loaded))]
use ::inkwell;
#[cfg(loaded)]
use ::inkwell_unlinked as inkwell;

mod arithmetic;
mod control;
mod diagnostics;
mod disk;
mod elementary;
mod function;
mod jit;
mod llvm;
#[cfg(loaded)]
mod loader;
mod math;
mod memory;
mod module;
mod stack;
mod target;
mod value;
mod vector;

pub use control::Variable;
pub use disk::DiskCache;
pub use function::Function;
pub use jit::Code;
pub use llvm::Llvm;
pub use math::Math;
pub use module::Module;
pub use stack::on_large_stack;
pub use target::Target;
pub use value::{Kind, Operand, Type, Value};

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Why a function could not be built or compiled.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{cause}")]
pub struct Error {
    cause: String,
    bytes_refused: Option<usize>,
}

impl Error {
    fn new(cause: impl ToString) -> Self {
        Self { cause: cause.to_string(), bytes_refused: None }
    }

    fn for_want_of(self, bytes: usize) -> Self {
        Self { bytes_refused: Some(bytes), ..self }
    }

    /// About how much memory was asked for, if the cause is that there was too little.
    pub fn bytes_refused(&self) -> Option<usize> {
        self.bytes_refused
    }
}

type Result<T> = std::result::Result<T, Error>;

/// No lock here guards a state that a panic could leave half changed.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
