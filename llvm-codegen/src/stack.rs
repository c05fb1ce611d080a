//! Stacks for work that may go deeper than the caller's allows. They need no thread.

use crate::{Error, Result, lock};
use corosensei::stack::DefaultStack;
use std::sync::Mutex;

/// Only the pages that are touched take memory.
const LARGE: usize = 16 << 20;
/// Mapping a stack costs far more than switching to it, so this many idle ones are kept.
const MOST_IDLE: usize = 4;

static IDLE: Mutex<Vec<DefaultStack>> = Mutex::new(Vec::new());

/// Runs `work` on this thread, with 16 MiB of stack however little the caller has left.
///
/// Fails, without running it, if there is no memory for that.
pub fn on_large_stack<T>(work: impl FnOnce() -> T) -> Result<T> {
    on_stack_of(LARGE, work)
}

/// As [`on_large_stack`], with at least this many bytes.
pub(crate) fn on_stack_of<T>(bytes: usize, work: impl FnOnce() -> T) -> Result<T> {
    let kept = if bytes <= LARGE { lock(&IDLE).pop() } else { None };
    let mut stack = kept.map_or_else(|| map(bytes.max(LARGE)), Ok)?;
    let result = corosensei::on_stack(&mut stack, work);
    let mut idle = lock(&IDLE);
    if bytes <= LARGE && idle.len() < MOST_IDLE {
        idle.push(stack);
    }
    Ok(result)
}

/// LLVM ends the process if an allocation fails, so its work starts only if there is room for it.
pub(crate) fn check_room(bytes: usize) -> Result<()> {
    map(bytes).map(drop)
}

fn map(bytes: usize) -> Result<DefaultStack> {
    DefaultStack::new(bytes).map_err(|cause| Error::new(cause).for_want_of(bytes))
}
