//! The memory that a kernel works in, and the Rust functions that it calls to grow or sort it.
//!
//! None of those functions unwinds. Each reports a failure by its result and keeps the cause.

pub(crate) mod flags;
pub(crate) mod scratch;
pub(crate) mod sink;
pub(crate) mod table;

use crate::semiring::element::Layout;
use crate::semiring::formula::Number;
use crate::{Error, Result};

/// An output with more bytes than this would not stay in the cache, so it is written past it.
pub(crate) const STREAMED_BYTES: usize = 8 << 20;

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
