//! Vectors that grow with the data actually read, and report a failed allocation.

use super::Result;
use crate::tensor::pages;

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

#[inline(always)]
pub(super) fn push<T>(vector: &mut Vec<T>, value: T) -> Result<()> {
    if vector.len() == vector.capacity() {
        // A small step keeps the slack small; large blocks are remapped, not copied.
        reserve(vector, vector.len() / 4 + 256)?;
    }
    vector.push(value);
    Ok(())
}
