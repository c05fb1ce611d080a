//! Vectors that grow with the data actually read, and report a failed allocation.

use super::Result;
use crate::tensor::pages;
use std::io::Read;
use std::sync::LazyLock;

/// The memory of the machine or its container.
pub(super) fn physical() -> usize {
    static BYTES: LazyLock<usize> = LazyLock::new(crate::system::available_memory);
    *BYTES
}

/// An engine's default memory limit.
pub(super) fn default_limit() -> usize {
    physical() / 4 * 3
}

#[cold]
pub(super) fn reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<()> {
    let bytes = (vector.len() as u128 + more as u128) * size_of::<T>() as u128;
    vector.try_reserve_exact(more).map_err(|_| crate::Error::OutOfMemory { bytes })?;
    pages::advise_huge(vector.as_mut_ptr().cast(), vector.capacity() * size_of::<T>());
    Ok(())
}

pub(super) fn filled<T: Clone>(value: T, length: usize) -> Result<Vec<T>> {
    let mut vector = Vec::new();
    reserve(&mut vector, length)?;
    vector.resize(length, value);
    Ok(vector)
}

/// Small steps keep the slack small, and large blocks are remapped, not copied. Once it is large, a
/// step has room for several huge pages: memory that is first touched in small ones stays that way.
#[cold]
fn grow<T>(vector: &mut Vec<T>) -> Result<()> {
    let least =
        if size_of_val(&vector[..]) < 256 << 10 { 256 } else { (16 << 20) / size_of::<T>() };
    reserve(vector, least.max(vector.len() / 4))
}

/// Appends some bytes, unless the source has ended.
pub(super) fn read_block(source: &mut dyn Read, bytes: &mut Vec<u8>) -> Result<bool> {
    if bytes.len() == bytes.capacity() {
        grow(bytes)?;
    }
    let room = (bytes.capacity() - bytes.len()).min(1 << 20);
    Ok(source.take(room as u64).read_to_end(bytes)? > 0)
}

pub(super) fn read_to_end(source: &mut dyn Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    while read_block(source, &mut bytes)? {}
    Ok(bytes)
}

#[inline(always)]
pub(super) fn push<T>(vector: &mut Vec<T>, value: T) -> Result<()> {
    if vector.len() == vector.capacity() {
        grow(vector)?;
    }
    vector.push(value);
    Ok(())
}

/// As `push`, in fewer steps. The `declared` length may be a lie, so it is only a limit on them.
#[inline(always)]
pub(super) fn push_one_of<T>(vector: &mut Vec<T>, value: T, declared: usize) -> Result<()> {
    if vector.len() == vector.capacity() {
        let more = vector.len().saturating_mul(255).max(256);
        // A lie must not fail for its size, where the data itself would fit.
        reserve(vector, more.min(declared - vector.len())).or_else(|_| grow(vector))?;
    }
    vector.push(value);
    Ok(())
}
