//! The memory limit, and allocation that fails with an error.

use crate::{Error, Result};

/// As a memory limit, leaves it to the allocator to refuse.
pub(super) const NO_LIMIT: usize = usize::MAX;

pub(crate) fn check_memory(needed: u128, limit: usize) -> Result<()> {
    if limit != NO_LIMIT && needed > limit as u128 {
        return Err(Error::MemoryLimit { needed, limit, filler: None });
    }
    Ok(())
}

pub(crate) fn vec_with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut vec = Vec::<T>::new();
    let bytes = capacity as u128 * size_of::<T>() as u128;
    vec.try_reserve_exact(capacity).map_err(|_| Error::OutOfMemory { bytes })?;
    super::pages::advise_huge(vec.as_mut_ptr().cast(), bytes as usize);
    Ok(vec)
}

pub(super) fn copy_of<T: Copy>(slice: &[T]) -> Result<Vec<T>> {
    let mut copy = vec_with_capacity(slice.len())?;
    copy.extend_from_slice(slice);
    Ok(copy)
}

#[inline]
pub(super) fn try_push<T>(vec: &mut Vec<T>, item: T) -> Result<()> {
    let bytes = 2 * size_of_val(&vec[..]) as u128;
    vec.try_reserve(1).map_err(|_| Error::OutOfMemory { bytes })?;
    vec.push(item);
    Ok(())
}
