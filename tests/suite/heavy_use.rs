//! Many threads, many engines, and calls from inside the user's own pool.

use crate::support::parse;
use einstream::Engine;
use einstream::sprs::CsMat;
use rayon::prelude::*;

/// Runs one of several kernels, each with enough rows to split.
fn check_power(engine: &Engine, power: u32) {
    let (a, x) = (CsMat::<i64>::eye(200), vec![2_i64; 200]);
    let text = format!("y(i) = A(i,j){}", " * x(j)".repeat(power as usize));
    assert_eq!(
        engine.eval(&parse(&text), &[("A", &a), ("x", &x)]),
        Ok(vec![2_i64.pow(power); 200])
    );
}

#[test]
fn many_threads_share_a_tiny_cache() {
    let engine = &Engine::builder().cache_capacity(1).threads(2).build().unwrap();
    std::thread::scope(|scope| {
        for thread in 0..8 {
            scope
                .spawn(move || (0..10).for_each(|n| check_power(engine, 1 + (thread + n / 2) % 3)));
        }
    });
    let statistics = engine.statistics();
    assert_eq!(statistics.hits() + statistics.misses(), 80);
    assert!(statistics.evictions() >= 2);
}

#[test]
fn calls_from_inside_a_rayon_pool_do_not_deadlock() {
    for pool_threads in [1, 4] {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(pool_threads).build().unwrap();
        for engine in [Engine::new(), Engine::builder().threads(3).cache_capacity(2).build()] {
            let engine = engine.unwrap();
            pool.install(|| (0..48).into_par_iter().for_each(|n| check_power(&engine, 1 + n / 16)));
        }
    }
}

#[test]
fn same_inputs_and_threads_give_the_same_bits() {
    let engine = Engine::builder().threads(4).build().unwrap();
    let x: Vec<f64> = (1..20_000).map(|n| f64::from(n).sin() * f64::from(n % 7).exp()).collect();
    let totals = (0..16).map(|offset| {
        // Each copy starts at another place in a cache line.
        let shifted = [&vec![0.0; offset][..], &x].concat();
        let total: f64 = engine.eval(&parse("s = x(i)"), &[("x", &&shifted[offset..])]).unwrap();
        total.to_bits()
    });
    assert_eq!(totals.collect::<std::collections::HashSet<_>>().len(), 1);
}
