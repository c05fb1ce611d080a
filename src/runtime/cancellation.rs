//! The token that stops long calls.

use crate::{Error, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

/// Stops the calls that it is given to, on request or at a deadline. Its clones are the same token.
///
/// Give it to [`Engine::with_cancellation`](crate::Engine::with_cancellation) or
/// [`Kernel::set_cancellation`](crate::Kernel::set_cancellation). A call looks at it before each stage
/// of its plan, and between ranges of a kernel's outermost loop. A call that is not stopped gives the
/// same bits as without a token.
///
/// Compiling, converting an operand and one pass of the outermost loop are not interrupted. Nor is a
/// sum of floats into a scalar on one thread, as cutting it would change its rounding.
///
/// ```
/// use einstream::{Cancellation, Engine, Error};
///
/// let token = Cancellation::new();
/// let engine = Engine::new()?.with_cancellation(token.clone());
/// let sum = "s = x(i)".parse()?;
/// assert_eq!(engine.eval(&sum, &[("x", &[1, 2])]), Ok(3));
/// token.cancel(); // From any thread.
/// assert_eq!(engine.eval::<i32>(&sum, &[("x", &[1, 2])]), Err(Error::Cancelled));
/// # Ok::<(), einstream::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancellation(Arc<State>);

#[derive(Debug, Default)]
struct State {
    is_cancelled: AtomicBool,
    deadline: Option<Instant>,
}

impl Cancellation {
    /// A token that stops calls once [`cancel`](Self::cancel) is called.
    pub fn new() -> Self {
        Self::default()
    }

    /// A token that also stops calls from this moment on, with [`Error::DeadlinePassed`].
    pub fn with_deadline(deadline: Instant) -> Self {
        Self(Arc::new(State { deadline: Some(deadline), ..State::default() }))
    }

    /// Makes running and later calls return [`Error::Cancelled`]. It does not wait for them, and cannot
    /// be undone.
    pub fn cancel(&self) {
        self.0.is_cancelled.store(true, Relaxed);
    }

    fn check(&self) -> Result<()> {
        if self.0.is_cancelled.load(Relaxed) {
            return Err(Error::Cancelled);
        }
        match self.0.deadline {
            Some(deadline) if Instant::now() >= deadline => Err(Error::DeadlinePassed),
            _ => Ok(()),
        }
    }
}

/// Fails if a call has a token, and that says to stop.
#[inline]
pub(crate) fn check_cancelled(token: Option<&Cancellation>) -> Result<()> {
    token.map_or(Ok(()), Cancellation::check)
}
