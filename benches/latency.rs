//! The fixed costs: compiling a kernel, and calling one on a tiny matrix beside sprs.
//!
//! Run with `cargo bench --bench latency`.

mod support;

use criterion::{BatchSize, Criterion, criterion_group, criterion_main};
use einstream::ndarray::Array1;
use einstream::sprs::prod::mul_acc_mat_vec_csr;
use einstream::{Engine, Tensor};
use std::hint::black_box;
use std::time::Duration;
use support::inputs::{Matrix, Random};
use support::{Bindings, engine, parse, parse_as};

type InPlace<'a> = &'a mut dyn FnMut(&mut [f64]);

/// From planning to callable code, in an engine whose cache is empty.
fn compile(criterion: &mut Criterion) {
    let mut random = Random::default();
    let (side, rank) = (2000, 32);
    let a: Matrix = random.graph(side, 16);
    let (v, m) = (random.vector::<f64>(side), random.dense::<f64>(side, rank));
    let t = random.cube([side; 3], 100_000).tensor;
    let kernels: [(_, _, Bindings); _] = [
        ("spmv", parse(support::SPMV), &[("A", &a), ("x", &v)]),
        ("spmm", parse(support::SPMM), &[("A", &a), ("X", &m)]),
        ("sddmm", parse(support::SDDMM), &[("A", &a), ("U", &m), ("W", &m)]),
        ("mmul1", parse(support::MMUL1), &[("A", &a)]),
        ("mmul2", parse(support::MMUL2), &[("A", &a)]),
        ("ttv", parse_as(support::TTV, "cc"), &[("T", &t), ("v", &v)]),
        ("ttm", parse_as(support::TTM, "ccd"), &[("T", &t), ("M", &m)]),
        ("mttkrp", parse(support::MTTKRP), &[("T", &t), ("B", &m), ("C", &m)]),
        ("inner3", parse(support::INNER3), &[("T", &t), ("U", &t)]),
    ];
    let mut group = criterion.benchmark_group("compile");
    group.sample_size(20);
    for (name, statement, bindings) in kernels {
        let job = |empty: &mut Engine| empty.compile::<Tensor<f64>>(&statement, bindings).unwrap();
        group.bench_function(name, |bencher| {
            bencher.iter_batched_ref(|| engine(1), job, BatchSize::PerIteration);
        });
    }
    group.finish();
}

fn tiny_spmv(criterion: &mut Criterion) {
    let mut random = Random::default();
    let a: Matrix = random.uniform((27, 51), 106);
    let x = random.vector::<f64>(a.cols());
    let (engine, statement) = (Engine::new().unwrap(), parse(support::SPMV));
    let bindings: Bindings = &[("A", &a), ("x", &x)];
    let mut kernel = engine.compile::<Array1<f64>>(&statement, bindings).unwrap();
    let (expected, mut y) = (&a * &x, vec![0.0; a.rows()]);

    let mut group = criterion.benchmark_group("27x51 into a new vector");
    let eval = || engine.eval::<Array1<f64>>(&statement, bindings).unwrap();
    assert_eq!(eval(), expected);
    group.bench_function("eval", |bencher| bencher.iter(eval));
    let mut run = || kernel.run(&[&a, &x]).unwrap();
    assert_eq!(run(), expected);
    group.bench_function("kept kernel", |bencher| bencher.iter(&mut run));
    group.bench_function("sprs", |bencher| bencher.iter(|| black_box(&a) * black_box(&x)));
    group.finish();

    let mut group = criterion.benchmark_group("27x51 in place");
    let mut kept = |y: &mut [f64]| kernel.run_into(&[&a, &x], y).unwrap();
    let mut sprs = |y: &mut [f64]| {
        y.fill(0.0);
        mul_acc_mat_vec_csr(black_box(&a).view(), x.as_slice().unwrap(), y);
    };
    let jobs: [(_, InPlace); _] = [("kept kernel", &mut kept), ("sprs", &mut sprs)];
    for (name, job) in jobs {
        y.fill(f64::NAN);
        job(&mut y);
        assert_eq!(y, expected.to_vec());
        group.bench_function(name, |bencher| bencher.iter(|| job(black_box(&mut y))));
    }
    group.finish();
}

criterion_group! {
    name = latency;
    config = Criterion::default()
        .warm_up_time(Duration::from_secs(1))
        .measurement_time(Duration::from_secs(3));
    targets = compile, tiny_spmv
}
criterion_main!(latency);
