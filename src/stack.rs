//! Keeps recursion off the caller's stack, which may be small. Every walk of an expression, a plan or
//! a stream graph recurses, to a depth that the limits bound.

use crate::Result;
use llvm_codegen::on_large_stack;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::mem::ManuallyDrop;
use std::ops::{Deref, DerefMut};

/// Runs work that may recurse deeply.
pub(crate) fn deeply<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    on_large_stack(work)?
}

/// As `deeply`, for work that has no way to fail. With no memory for a stack, it takes the caller's.
pub(crate) fn deeply_or_here<T>(work: impl FnOnce() -> T) -> T {
    let mut work = Some(work);
    let mut run = || work.take().expect("`on_large_stack` fails only before it runs the work")();
    on_large_stack(&mut run).unwrap_or_else(|_| run())
}

/// A tree that is cloned, compared, hashed, printed and dropped on a large stack.
pub(crate) struct Deep<T>(ManuallyDrop<T>);

impl<T> Deep<T> {
    pub(crate) fn new(tree: T) -> Self {
        Self(ManuallyDrop::new(tree))
    }

    pub(crate) fn into_inner(self) -> T {
        // SAFETY: the emptied wrapper is neither used nor dropped.
        unsafe { ManuallyDrop::take(&mut ManuallyDrop::new(self).0) }
    }
}

impl<T> Drop for Deep<T> {
    fn drop(&mut self) {
        // SAFETY: the work runs once, and nothing uses the tree afterwards.
        deeply_or_here(|| unsafe { ManuallyDrop::drop(&mut self.0) });
    }
}

impl<T> Deref for Deep<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Deep<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T: Clone> Clone for Deep<T> {
    fn clone(&self) -> Self {
        Self::new(deeply_or_here(|| T::clone(self)))
    }
}

impl<T: PartialEq> PartialEq for Deep<T> {
    fn eq(&self, other: &Self) -> bool {
        deeply_or_here(|| T::eq(self, other))
    }
}

impl<T: Eq> Eq for Deep<T> {}

impl<T: Hash> Hash for Deep<T> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        deeply_or_here(|| T::hash(self, state));
    }
}

impl<T: fmt::Debug> fmt::Debug for Deep<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        deeply_or_here(|| T::fmt(self, out))
    }
}

impl<T: fmt::Display> fmt::Display for Deep<T> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        deeply_or_here(|| T::fmt(self, out))
    }
}
