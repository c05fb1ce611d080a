//! All that runs beside a kernel: its arguments, its threads, the memory that it works in, and the Rust
//! functions that it calls to grow or sort that memory. It knows nothing of the compiler.
//!
//! No function that a kernel calls unwinds. Each reports a failure by its result and keeps the cause.

pub(crate) mod around;
pub(crate) mod call;
pub(crate) mod cancellation;
pub(crate) mod cells;
mod checkpoints;
pub(crate) mod code;
pub(crate) mod factors;
pub(crate) mod flags;
pub(crate) mod join;
pub(crate) mod partials;
pub(crate) mod pattern;
mod ranges;
mod rayon_pool;
pub(crate) mod resources;
pub(crate) mod scratch;
pub(crate) mod selection;
pub(crate) mod signature;
pub(crate) mod sink;
mod sparse_partials;
pub(crate) mod table;
pub(crate) mod threads;
mod worker_pool;

pub(crate) use threads::side_by_side;

use crate::{Error, Result};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Ignores poisoning, so it is only for a state that a panic cannot leave half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes a vector `len` long, or fails without changing it.
fn resize<T: Clone>(vec: &mut Vec<T>, len: usize, value: T) -> Result<()> {
    let bytes = len as u128 * size_of::<T>() as u128;
    vec.try_reserve(len.saturating_sub(vec.len())).map_err(|_| Error::OutOfMemory { bytes })?;
    vec.resize(len, value);
    Ok(())
}
