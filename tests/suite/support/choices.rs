//! Seeded property tests. A case is a tape of choices, which proptest draws and shrinks.
//!
//! `EINSTREAM_CASES` sets how many cases each property runs, and `EINSTREAM_SEED` the seed of the
//! first. `EINSTREAM_TRACE` prints each case before it runs, to find one that crashes.

use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestError, TestRunner};
use std::cell::Cell;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Once;

const TAPE: usize = 256;
const SHRINK_MILLISECONDS: u32 = 15_000;

/// Smaller bytes give earlier options, so generators list the simplest first.
pub struct Choices<'a>(std::slice::Iter<'a, u8>);

impl<'a> Choices<'a> {
    pub fn of(tape: &'a [u8]) -> Self {
        Self(tape.iter())
    }

    pub fn below(&mut self, count: usize) -> usize {
        (usize::from(self.0.next().copied().unwrap_or(0)) * count) >> 8
    }

    pub fn one_in(&mut self, count: usize) -> bool {
        self.below(count) == count - 1
    }

    pub fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.below(options.len())].clone()
    }

    pub fn shuffled<T>(&mut self, items: impl IntoIterator<Item = T>) -> Vec<T> {
        let mut items: Vec<_> = items.into_iter().collect();
        for n in 1..items.len() {
            items.swap(n, n - self.below(n + 1));
        }
        items
    }

    /// For bulk data, which would not fit on the tape.
    pub fn random(&mut self) -> Random {
        Random(self.below(256) as u64)
    }
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, count: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        ((u128::from(z ^ (z >> 31)) * count as u128) >> 64) as usize
    }
}

pub fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|text| text.parse().expect("the setting is a whole number"))
}

/// Writes past the test harness's capture, which a crash would lose.
pub fn trace(text: impl FnOnce() -> String) {
    if std::env::var_os("EINSTREAM_TRACE").is_some() {
        std::io::stderr().write_all((text() + "\n").as_bytes()).unwrap();
    }
}

/// Turns a panic into a failure, without printing it: shrinking would do so thousands of times.
pub fn attempt<T>(run: impl FnOnce() -> Result<T, String>) -> Result<T, String> {
    thread_local!(static CAUGHT: Cell<Option<String>> = const { Cell::new(None) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let print = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| match CAUGHT.take() {
            Some(_) => CAUGHT.set(Some(panic.to_string().replacen('\n', " ", 1))),
            None => print(panic),
        }));
    });
    let outer = CAUGHT.replace(Some("another thread panicked".into()));
    let result = catch_unwind(AssertUnwindSafe(run));
    let message = CAUGHT.replace(outer);
    result.unwrap_or_else(|_| Err(message.unwrap_or_default()))
}

/// Runs every case, then reports the seeds that failed and shrinks the shortest failure.
pub fn check(default_cases: u64, property: impl Fn(&mut Choices) -> Result<(), String>) {
    let first = setting("EINSTREAM_SEED").unwrap_or(0);
    let cases = setting("EINSTREAM_CASES").unwrap_or(default_cases);
    let run = |tape: &[u8]| attempt(|| property(&mut Choices::of(tape)));
    let mut failures = Vec::new();
    for seed in first..first + cases {
        trace(|| format!("seed {seed}"));
        let mut runner = TestRunner::new(Config {
            rng_seed: RngSeed::Fixed(seed),
            failure_persistence: None,
            max_shrink_time: SHRINK_MILLISECONDS,
            max_shrink_iters: 5000,
            ..Config::default()
        });
        let tape = prop::collection::vec(any::<u8>(), TAPE).new_tree(&mut runner).unwrap();
        if let Err(report) = run(&tape.current()) {
            failures.push((seed, report, runner, tape));
        }
    }
    let headline = |(seed, report, ..): &(u64, String, _, _)| {
        format!("seed {seed}: {}\n", report.lines().next().unwrap_or(""))
    };
    let (count, list) =
        (failures.len(), failures.iter().take(40).map(headline).collect::<String>());
    let shortest = failures.into_iter().min_by_key(|(_, report, ..)| report.len());
    let Some((seed, mut report, mut runner, tape)) = shortest else { return };
    if let Err(TestError::Fail(shrunk, _)) =
        runner.run_one(tape, |tape| run(&tape).map_err(TestCaseError::fail))
    {
        report = shrunk.to_string();
    }
    panic!(
        "{count} of {cases} cases failed\n{list}\n\
         shrunk from EINSTREAM_SEED={seed} EINSTREAM_CASES=1:\n{report}"
    );
}
