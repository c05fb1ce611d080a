//! Compiled code, as the runtime sees it. The engine supplies it, so the runtime needs no compiler.

use super::signature::Signature;
use crate::Result;
use crate::ir::nest::Nest;
use std::sync::Arc;

/// Code that a kernel needs only on some calls, and that is compiled on the first of them.
#[derive(Clone, Copy)]
pub(crate) enum Variant {
    /// Adds a thread's partial result to the whole.
    Adder,
    /// Runs a piece of one huge row.
    PieceOfRow,
    /// Appends a result that did not keep its input's pattern after all.
    Appending,
}

pub(crate) trait Code: Sync {
    fn signature(&self) -> &Signature;

    /// Runs the kernel, and returns whether it reached its end.
    ///
    /// # Safety
    /// Each word is what the signature asks for in that place.
    unsafe fn run(&self, words: &mut [usize]) -> bool;

    /// The code of `nest`, which must be the same each time that this variant is asked for.
    fn variant(&self, variant: Variant, nest: &dyn Fn() -> Arc<Nest>) -> Result<&dyn Code>;
}
