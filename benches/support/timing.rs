//! A quick clock for the benchmarks that print tables. Noise only adds time, so it keeps the least.

use std::hint::black_box;
use std::time::{Duration, Instant};

/// How long a job is repeated for in one turn.
const TURN: Duration = Duration::from_millis(20);
/// Shorter jobs are timed in batches, so that reading the clock does not count.
const SAMPLE: Duration = Duration::from_micros(50);
const TURNS: usize = 4;

/// The least seconds that a job takes in one turn, dropping its result included.
pub fn seconds<R>(mut job: impl FnMut() -> R) -> f64 {
    let (turn, mut batch, mut least) = (Instant::now(), 1, f64::INFINITY);
    while least.is_infinite() || turn.elapsed() < TURN {
        let start = Instant::now();
        (0..batch).for_each(|_| drop(black_box(job())));
        match start.elapsed() {
            elapsed if elapsed < SAMPLE => batch *= 2,
            elapsed => least = least.min(elapsed.as_secs_f64() / f64::from(batch)),
        }
    }
    least
}

/// The least seconds that a job takes in several turns.
pub fn steady_seconds<R>(mut job: impl FnMut() -> R) -> f64 {
    (0..TURNS).map(|_| seconds(&mut job)).fold(f64::INFINITY, f64::min)
}

/// Times two jobs in turns, so that a slow spell of the machine falls on both.
pub fn in_turns<A, B>(mut first: impl FnMut() -> A, mut second: impl FnMut() -> B) -> [f64; 2] {
    (0..TURNS).fold([f64::INFINITY; 2], |[a, b], _| {
        [a.min(seconds(&mut first)), b.min(seconds(&mut second))]
    })
}

/// A time in ten columns.
pub fn show(seconds: f64) -> String {
    match seconds {
        ..1e-3 => format!("{:7.2} µs", seconds * 1e6),
        _ => format!("{:7.2} ms", seconds * 1e3),
    }
}
