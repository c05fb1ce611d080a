//! Level formats from outside the crate: the two examples, and the checker of their contract.

#[path = "../../examples/banded_level.rs"]
mod banded_level;
mod checker;
mod contract;
#[allow(dead_code)]
#[path = "../suite/support/engines.rs"]
mod engines;
mod kernels;
#[path = "../../examples/run_length_level.rs"]
mod run_length_level;

use run_length_level::Runs;

/// Fibres with no run, runs that touch, runs of one and runs that reach either end.
fn runs(parents: usize, extent: usize) -> Runs {
    let mut runs = Runs { offsets: vec![0], starts: Vec::new(), ends: Vec::new() };
    for parent in 0..parents {
        let mut start = parent % 3;
        while start < extent && parent % 5 != 3 {
            let end = extent.min(start + 1 + (parent + start) % 6);
            runs.starts.push(start);
            runs.ends.push(end);
            start = end + (parent * 7 + end) % 4;
        }
        runs.offsets.push(runs.starts.len());
    }
    runs
}

#[test]
fn the_examples_run() {
    banded_level::main().unwrap();
    run_length_level::main().unwrap();
}
