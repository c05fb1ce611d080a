//! SpMV, SpMM and the paper's six kernels on one thread, beside sprs and a plain loop.
//!
//! Each contender allocates its result, and einstream's time is that of an `eval` that hits the
//! cache. Its operands are sprs matrices, which it checks on every call; `checking` shows what that
//! costs. Run with `cargo bench --bench kernels`.

mod support;

use criterion::{Criterion, criterion_group, criterion_main};
use einstream::ndarray::{Array, Dimension};
use einstream::sprs::CsMat;
use einstream::{Operand, Output, Statement, Tensor, TensorView};
use std::time::Duration;
use support::inputs::{Matrix, Random};
use support::timing::in_turns;
use support::{Bindings, engine, loops, parse, parse_as};

const RANK: usize = 32;

/// Times einstream and each peer, once `agree` has accepted their results.
fn race<R: Output, P>(
    criterion: &mut Criterion,
    name: &str,
    statement: Statement,
    bindings: Bindings,
    agree: impl Fn(&R, &P) -> bool,
    peers: &[(&str, &dyn Fn() -> P)],
) {
    let engine = engine(1);
    let ours = || engine.eval::<R>(&statement, bindings).unwrap();
    for (peer, job) in peers {
        assert!(agree(&ours(), &job()), "{name}: einstream and {peer} disagree");
    }
    let mut group = criterion.benchmark_group(name);
    group.bench_function("einstream", |bencher| bencher.iter(ours));
    for (peer, job) in peers {
        group.bench_function(*peer, |bencher| bencher.iter(job));
    }
    group.finish();
}

fn equal<R: PartialEq>(ours: &R, theirs: &R) -> bool {
    ours == theirs
}

/// The peers give the values of each fibre, and no coordinates.
fn same_values<D: Dimension>(ours: &Tensor<f64>, theirs: &Array<f64, D>) -> bool {
    ours.values().iter().eq(theirs)
}

fn sparse_times_dense(criterion: &mut Criterion) {
    let mut random = Random::default();
    let a: Matrix = random.graph(100_000, 16);

    let x = random.vector(a.cols());
    let (sprs, plain) = (|| &a * &x, || loops::spmv(&a, &x));
    let (statement, bindings): (_, Bindings) = (parse(support::SPMV), &[("A", &a), ("x", &x)]);
    race(criterion, "spmv", statement, bindings, equal, &[("sprs", &sprs), ("loop", &plain)]);

    let x = random.dense(a.cols(), RANK);
    let (sprs, plain) = (|| &a * &x, || loops::spmm(&a, &x));
    let (statement, bindings): (_, Bindings) = (parse(support::SPMM), &[("A", &a), ("X", &x)]);
    race(criterion, "spmm", statement, bindings, equal, &[("sprs", &sprs), ("loop", &plain)]);
}

/// The same calls on a sprs matrix and on a view that was checked once. The differences are small, so
/// the two take turns, and only their ratio is printed.
fn checking(_: &mut Criterion) {
    let (engine, mut random) = (engine(1), Random::default());
    let inputs = [
        ("16 a row", random.graph(100_000, 16)),
        ("4 a row", random.graph(400_000, 4)),
        ("power law", random.power_law(100_000, 16)),
        ("roads", random.roads(700)),
        ("200 a row", random.graph(10_000, 200)),
        ("in cache", random.graph(2000, 16)),
    ];
    let statements = [support::SPMV, "y(j) = A(i,j) * x(i)", "C(i,j) = A(i,j) + A(i,j) * x(j)"];
    println!("time on a CsMat over time on a checked view, with u32 and usize indices");
    for (text, (name, a)) in
        statements.iter().flat_map(|text| inputs.iter().map(move |a| (text, a)))
    {
        let (statement, x) = (parse(text), random.vector::<f64>(a.cols()));
        let ratio = |plain: &dyn Operand, checked: TensorView<f64>| {
            let run = |a| engine.eval::<Tensor<f64>>(&statement, &[("A", a), ("x", &x)]).unwrap();
            assert!(run(plain).values() == run(&checked).values(), "{text}: the results differ");
            let turns = (0..5).map(|_| in_turns(|| run(plain), || run(&checked)));
            let [plain, checked] =
                turns.fold([f64::MAX; 2], |a, b| [a[0].min(b[0]), a[1].min(b[1])]);
            plain / checked
        };
        let wide: CsMat<f64> = a.to_other_types();
        let narrow = ratio(a, TensorView::from_csmat(a).unwrap());
        let wide = ratio(&wide, TensorView::from_csmat(&wide).unwrap());
        println!("{text:32} {name:10} {narrow:.2} {wide:.2}");
    }
}

fn sparse_times_sparse(criterion: &mut Criterion) {
    let a: Matrix = Random::default().graph(10_000, 12);
    let bindings: Bindings = &[("A", &a)];

    let (sprs, plain) = (|| &a * &a, || loops::product(&a, &a));
    let statement = parse(support::MMUL1);
    race(criterion, "mmul1", statement, bindings, equal, &[("sprs", &sprs), ("loop", &plain)]);

    let sprs = || &a * &a.transpose_view();
    let plain = || loops::product(&a, &a.transpose_view().to_csr());
    let statement = parse(support::MMUL2);
    race(criterion, "mmul2", statement, bindings, equal, &[("sprs", &sprs), ("loop", &plain)]);
}

/// sprs has no tensors, so it takes part where the fibres can be treated as a matrix.
fn order_three(criterion: &mut Criterion) {
    let mut random = Random::default();
    let shape = [2000, 3000, 5000];
    let [t, u] = [(); 2].map(|()| random.cube(shape, 1_000_000));
    let (v, b) = (random.vector(shape[2]), random.dense(shape[1], RANK));
    let c = random.dense(shape[2], RANK);

    let (sprs, plain) = (|| &t.fibres * &v, || loops::spmv(&t.fibres, &v));
    let bindings: Bindings = &[("T", &t.tensor), ("v", &v)];
    let statement = parse_as(support::TTV, "cc");
    race(criterion, "ttv", statement, bindings, same_values, &[("sprs", &sprs), ("loop", &plain)]);

    let (sprs, plain) = (|| &t.fibres * &c, || loops::spmm(&t.fibres, &c));
    let bindings: Bindings = &[("T", &t.tensor), ("M", &c)];
    let statement = parse_as(support::TTM, "ccd");
    race(criterion, "ttm", statement, bindings, same_values, &[("sprs", &sprs), ("loop", &plain)]);

    let plain = || loops::mttkrp(&t, &b, &c);
    let bindings: Bindings = &[("T", &t.tensor), ("B", &b), ("C", &c)];
    race(criterion, "mttkrp", parse(support::MTTKRP), bindings, equal, &[("loop", &plain)]);

    let plain = || loops::inner3(&t, &u);
    let bindings: Bindings = &[("T", &t.tensor), ("U", &u.tensor)];
    race(criterion, "inner3", parse(support::INNER3), bindings, equal, &[("loop", &plain)]);
}

criterion_group! {
    name = kernels;
    config = Criterion::default().sample_size(20).warm_up_time(Duration::from_secs(1));
    targets = checking, sparse_times_dense, sparse_times_sparse, order_three
}
criterion_main!(kernels);
