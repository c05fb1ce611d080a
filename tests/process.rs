//! The memory of the whole process, under a 2 GiB cap on its address space. The checks run one
//! after another in a single test, since each needs the process to itself.

#![cfg(target_os = "linux")]

use einstream::sprs::{CsMat, CsVec};
use einstream::{Engine, Error, Statement, Tensor};

const MEBIBYTE: usize = 1 << 20;

#[test]
fn memory_stays_bounded_under_a_cap_on_the_address_space() {
    let cap = libc::rlimit { rlim_cur: 2 << 30, rlim_max: 2 << 30 };
    // SAFETY: the limit is read from a live value.
    assert_eq!(unsafe { libc::setrlimit(libc::RLIMIT_AS, &cap) }, 0);
    results_past_the_cap_are_errors();
    engines_come_and_go_in_flat_memory();
    compiles_with_eviction_run_in_flat_memory();
}

fn results_past_the_cap_are_errors() {
    let n = 30_000;
    let x = CsVec::new(n, (0..n).collect(), vec![1.0; n]);
    let outer: Statement = "C(i,j) = x(i) * x(j)".parse().unwrap();
    // With no limit of the engine's own, it is the allocator that refuses.
    for builder in
        [Engine::builder().threads(1).memory_limit(usize::MAX), Engine::builder().threads(2)]
    {
        let engine = builder.build().unwrap();
        for format in ["dense", "csr"] {
            let statement = outer.with_format(format.parse().unwrap());
            let result = engine.eval::<Tensor<f64>>(&statement, &[("x", &x)]).map(|c| c.nnz());
            let is_refused =
                matches!(result, Err(Error::OutOfMemory { .. } | Error::MemoryLimit { .. }));
            assert!(is_refused, "{format}: {result:?}");
        }
        let small: CsMat<f64> =
            engine.eval(&outer, &[("x", &CsVec::new(n, vec![7], vec![3.0]))]).unwrap();
        assert_eq!((small.nnz(), small.get(7, 7)), (1, Some(&9.0)));
    }
}

fn engines_come_and_go_in_flat_memory() {
    assert_flat("engines", 60, |n| {
        compile_another(&Engine::builder().threads(2).build().unwrap(), n)
    });
}

fn compiles_with_eviction_run_in_flat_memory() {
    let count = if std::env::var_os("EINSTREAM_CASES").is_some() { 10_000 } else { 200 };
    let engine = Engine::builder().cache_capacity(4).build().unwrap();
    assert_flat("compiles", count, |n| compile_another(&engine, n));
    assert_eq!(engine.statistics().evictions(), count as u64 - 4);
}

/// The bound in the predicate is part of the code.
fn compile_another(engine: &Engine, n: usize) {
    let statement = format!("s = x(i) * [i < {}]", n + 1).parse().unwrap();
    assert_eq!(engine.eval(&statement, &[("x", &[1_u64; 50])]), Ok(50.min(n as u64 + 1)));
}

/// After the first quarter of the steps, the process must not grow by much.
fn assert_flat(what: &str, count: usize, mut step: impl FnMut(usize)) {
    (0..count / 4).for_each(&mut step);
    let before = resident_bytes();
    (count / 4..count).for_each(step);
    let growth = resident_bytes().saturating_sub(before);
    assert!(growth < 4 * MEBIBYTE, "{count} {what} grew the process by {growth} bytes");
}

fn resident_bytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap();
    1024 * line.trim_end_matches("kB").trim().parse::<usize>().unwrap()
}
