//! Batcher's bitonic networks, over the lanes of one vector.

use super::context::Context;
use llvm_codegen::Value;

pub(crate) fn sort(f: &Context, keys: Value) -> Value {
    (1..=keys.ty().lanes().ilog2()).fold(keys, |keys, stage| merge_runs(f, keys, 1 << stage))
}

/// The lanes of two sorted vectors, in order.
pub(crate) fn merge(f: &Context, a: Value, b: Value) -> Value {
    let both: Vec<_> = (0..2 * a.ty().lanes()).collect();
    merge_runs(f, f.shuffle(a, b, &both), both.len())
}

/// Sorts each run of this length, whose halves are sorted.
fn merge_runs(f: &Context, keys: Value, run: usize) -> Value {
    let distances = (0..run.ilog2() - 1).rev().map(|stage| 1 << stage);
    [run - 1].into_iter().chain(distances).fold(keys, |keys, flipped| {
        let lanes = 0..keys.ty().lanes();
        let partners =
            f.shuffle(keys, keys, &lanes.clone().map(|n| n ^ flipped).collect::<Vec<_>>());
        let picks: Vec<_> =
            lanes.clone().map(|n| if n < n ^ flipped { n } else { n + lanes.end }).collect();
        f.shuffle(f.min(keys, partners), f.max(keys, partners), &picks)
    })
}
