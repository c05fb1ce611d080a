//! All that runs beside a kernel: its arguments, its threads, the memory that it works in, and the Rust
//! functions that it calls to grow or sort that memory. It knows nothing of the compiler.
//!
//! No function that a kernel calls unwinds. Each reports a failure by its result and keeps the cause.

pub(crate) mod call;
pub(crate) mod cancellation;
pub(crate) mod cells;
mod checkpoints;
pub(crate) mod code;
pub(crate) mod flags;
pub(crate) mod join;
pub(crate) mod partials;
pub(crate) mod pattern;
mod ranges;
mod rayon_pool;
pub(crate) mod resources;
pub(crate) mod scratch;
pub(crate) mod signature;
pub(crate) mod sink;
pub(crate) mod table;
mod threads;
mod worker_pool;

use crate::semiring::element::Layout;
use crate::semiring::formula::Number;
use crate::{Error, Result};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Ignores poisoning, so it is only for a state that a panic cannot leave half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The bytes of one element, with room to read any other kind of element in their place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(8))]
pub(crate) struct ElementBytes {
    pub(crate) bytes: [u8; 80],
    pub(crate) size: usize,
}

impl ElementBytes {
    pub(crate) fn new(layout: &Layout, value: &[Number]) -> Self {
        let mut element = Self { bytes: [0; _], size: layout.size() };
        // SAFETY: no element has more than nine fields of eight bytes.
        unsafe { layout.write(element.bytes.as_mut_ptr(), value) };
        element
    }

    pub(crate) fn as_slice(&self) -> &[u8] {
        &self.bytes[..self.size]
    }
}

/// Makes a vector `len` long, or fails without changing it.
fn resize<T: Clone>(vec: &mut Vec<T>, len: usize, value: T) -> Result<()> {
    let bytes = len as u128 * size_of::<T>() as u128;
    vec.try_reserve(len.saturating_sub(vec.len())).map_err(|_| Error::OutOfMemory { bytes })?;
    vec.resize(len, value);
    Ok(())
}
