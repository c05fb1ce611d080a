//! The clock of `eval --json` and `demo`.

use std::time::Instant;

/// A call's result, and its wall time in milliseconds.
pub fn timed<R>(call: impl FnOnce() -> einstream::Result<R>) -> einstream::Result<(R, f64)> {
    let start = Instant::now();
    let result = call()?;
    Ok((result, start.elapsed().as_nanos() as f64 / 1e6))
}
