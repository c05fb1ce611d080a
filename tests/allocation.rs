//! What the engine allocates, and what happens when it cannot. These replace the global allocator.

use einstream::ndarray::{Array1, Array2, Array3};
use einstream::sprs::{CsMat, CsVec};
use einstream::{Engine, Error, Operand, Statement, Tensor};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Smaller requests are bookkeeping, whose failure Rust's own collections cannot survive.
const LARGE: usize = 16 << 10;

/// How many more large requests succeed before one fails. Once negative, all succeed.
static LARGE_REQUESTS_LEFT: AtomicIsize = AtomicIsize::new(-1);

thread_local!(static BYTES_REQUESTED: Cell<usize> = const { Cell::new(0) });

struct Watched;

fn grants(bytes: usize) -> bool {
    BYTES_REQUESTED.set(BYTES_REQUESTED.get() + bytes);
    bytes < LARGE || LARGE_REQUESTS_LEFT.fetch_sub(1, SeqCst) != 0
}

// SAFETY: each request goes to the system's allocator unchanged, or is refused.
unsafe impl GlobalAlloc for Watched {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: as the caller says.
        if grants(layout.size()) { unsafe { System.alloc(layout) } } else { std::ptr::null_mut() }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the block came from the system's allocator.
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watched = Watched;

/// A refusal must not reach another test.
fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn bytes_requested(work: impl FnOnce()) -> usize {
    let before = BYTES_REQUESTED.get();
    work();
    BYTES_REQUESTED.get() - before
}

fn engine(threads: usize) -> Engine {
    Engine::builder().threads(threads).build().unwrap()
}

fn parse(text: &str) -> Statement {
    text.parse().unwrap()
}

/// Each row has `per_row` ones.
fn matrix(n: usize, per_row: usize) -> CsMat<f64> {
    let step = n / per_row;
    let columns = (0..n).flat_map(|row| (0..per_row).map(move |k| k * step + row * 7 % step));
    let offsets = (0..=n).map(|row| row * per_row).collect();
    CsMat::new((n, n), offsets, columns.collect(), vec![1.0; n * per_row])
}

#[test]
fn iterating_allocates_nothing_for_each_entry() {
    let _turn = alone();
    let [few, many] = [10, 1000].map(|rows| {
        let a = Tensor::<f64>::from_operand(&matrix(rows, 5), &einstream::Format::csr()).unwrap();
        bytes_requested(|| assert_eq!(a.entries::<2>().unwrap().count(), 5 * rows))
    });
    assert_eq!(few, many);
}

#[test]
fn kept_kernel_allocates_nothing_on_one_thread() {
    let _turn = alone();
    let (a, x) = (matrix(500, 5), Array1::from_elem(500, 1.0));
    let cases = [
        ("y(i) = A(i,j) * x(j)", 2500.0),
        ("y(j) = A(i,j) * x(i)", 2500.0),
        ("y(i) = A(i,j) * A(j,k) * x(k)", 12_500.0),
    ];
    for (text, total) in cases {
        let mut kernel =
            engine(1).compile::<Array1<f64>>(&parse(text), &[("A", &a), ("x", &x)]).unwrap();
        let mut y = Array1::<f64>::zeros(500);
        let mut run = || {
            kernel.run_into(&[&a, &x], &mut y).unwrap();
            kernel.accumulate_into(&[&a, &x], &mut y).unwrap();
        };
        // The first run sizes the workspaces.
        run();
        assert_eq!(bytes_requested(run), 0, "{text}");
        assert_eq!(y.sum(), 2.0 * total, "{text}");
    }
}

#[test]
fn writing_into_a_pattern_allocates_nothing() {
    let _turn = alone();
    let a = matrix(500, 5);
    for text in ["B(i,j) = s * A(i,j)", "B(i,k) = s * A(i,j) * A(j,k)"] {
        let mut kernel =
            engine(1).compile::<CsMat<f64>>(&parse(text), &[("A", &a), ("s", &1.0)]).unwrap();
        let mut b = kernel.run(&[&a, &1.0]).unwrap();
        let total: f64 = b.data().iter().sum();
        let mut run = |scale: f64| {
            kernel.named(&[("s", &scale), ("A", &a)]).unwrap().run_into_pattern(&mut b).unwrap()
        };
        run(2.0);
        assert_eq!(bytes_requested(|| run(3.0)), 0, "{text}");
        assert_eq!(b.data().iter().sum::<f64>(), 3.0 * total, "{text}");
    }
}

#[test]
fn assembling_into_a_pattern_allocates_nothing() {
    let _turn = alone();
    let n = Array2::from_shape_fn((5000, 2), |(e, a)| (e + a) as u32);
    let [ones, twos] = [1.0, 2.0].map(|value| Array3::from_elem((5000, 2, 2), value));
    let assemble = parse("K(n(e,a), n(e,b)) = E(e,a,b)");
    let mut kernel =
        engine(1).compile::<CsMat<f64>>(&assemble, &[("n", &n), ("E", &ones)]).unwrap();
    let mut k = kernel.run(&[&n, &ones]).unwrap();
    kernel.run_into_pattern(&[&n, &ones], &mut k).unwrap();
    assert_eq!(bytes_requested(|| kernel.run_into_pattern(&[&n, &twos], &mut k).unwrap()), 0);
    assert_eq!(k.data().iter().sum::<f64>(), twos.sum());
}

#[test]
fn kept_kernel_that_skips_rows_of_a_large_output_allocates_nothing() {
    let _turn = alone();
    let n = 200_000;
    let x = CsVec::new(n, (0..n).step_by(1000).collect(), vec![3.0; n / 1000]);
    let mut kernel =
        engine(1).compile::<Vec<f64>>(&parse("y(i) = 2 * x(i)"), &[("x", &x)]).unwrap();
    let mut y = vec![f64::NAN; n];
    kernel.run_into(&[&x], &mut y).unwrap();
    y.fill(f64::NAN);
    assert_eq!(bytes_requested(|| kernel.run_into(&[&x], &mut y).unwrap()), 0);
    assert!(y.iter().enumerate().all(|(i, &y)| y == if i % 1000 == 0 { 6.0 } else { 0.0 }));
}

#[test]
fn fused_expression_allocates_nothing_that_grows_with_its_inputs() {
    let _turn = alone();
    let (engine, statement) = (engine(1), parse("s = a(i) * b(i) * c(i) + d(i)"));
    let bytes = [600, 600_000].map(|n: usize| {
        let every = |step| CsVec::new(n, (0..n).step_by(step).collect(), vec![1.0; n / step]);
        let [a, b, c, d] = [2, 3, 5, 6].map(every);
        let bindings = [("a", &a as _), ("b", &b as _), ("c", &c as _), ("d", &d as _)];
        let mut kernel = engine.compile::<f64>(&statement, &bindings).unwrap();
        let expected = Ok((n / 30 + n / 6) as f64);
        bytes_requested(|| {
            assert_eq!(kernel.run(&[&a, &b, &c, &d]), expected);
            assert_eq!(engine.eval(&statement, &bindings), expected);
        })
    });
    assert!(bytes[1] <= bytes[0] && bytes[0] < LARGE, "{bytes:?}");
}

#[test]
fn operands_are_not_copied() {
    let _turn = alone();
    let (engine, statement) = (engine(1), parse("s = A(i,j) * X(j,k)"));
    let (a, x) = (matrix(20_000, 5), Array2::from_elem((20_000, 4), 1.0));
    let bindings = [("A", &a.slice_outer(100..) as _), ("X", &x as _)];
    let statement = statement.fused();
    let run = || assert_eq!(engine.eval(&statement, &bindings), Ok(19_900.0 * 20.0));
    run();
    assert!(bytes_requested(run) < LARGE);
}

/// Fails the first large request of `work`, then the second, and so on until it needs no more.
fn fail_each_request<R: PartialEq>(what: &str, mut work: impl FnMut() -> einstream::Result<R>) {
    let mut results = Vec::new();
    for granted in 0.. {
        LARGE_REQUESTS_LEFT.store(granted, SeqCst);
        let result = work();
        let none_failed = LARGE_REQUESTS_LEFT.swap(-1, SeqCst) >= 0;
        // A request that only saves memory or time may fail without harm.
        match result {
            Ok(result) => results.push(result),
            Err(error) => assert!(
                !none_failed && matches!(error, Error::OutOfMemory { .. }),
                "{what}: {error}"
            ),
        }
        if none_failed {
            assert!(granted > 0, "{what} made no large request");
            break;
        }
    }
    assert!(results.iter().all(|result| *result == results[0]), "{what} gave a wrong result");
}

#[test]
fn failed_allocation_is_an_error_and_leaves_the_kernel_usable() {
    let _turn = alone();
    let a = matrix(3000, 3);
    let cases = [
        ("C(i,k) = A(i,j) * A(j,k)", "csr"),
        ("C(i,j) = A(i,j) + A(j,i)", "dcsr"),
        ("C(j,k) = A(i,j) * A(i,k)", "coo"),
        ("y(i) = A(i,j) * A(j,k)", "dense"),
    ];
    for (text, format) in cases {
        let statement = parse(text).with_format(format.parse().unwrap());
        for engine in [engine(1), engine(2)] {
            let expected: Tensor<f64> = engine.eval(&statement, &[("A", &a)]).unwrap();
            let mut kernel = engine.compile::<Tensor<f64>>(&statement, &[("A", &a)]).unwrap();
            fail_each_request(text, || kernel.run(&[&a]));
            assert!(kernel.run(&[&a]).unwrap() == expected, "{text}");
            fail_each_request(text, || engine.eval::<Tensor<f64>>(&statement, &[("A", &a)]));
        }
    }
}

#[test]
fn failed_allocation_in_a_conversion_is_an_error() {
    let _turn = alone();
    let a: &dyn Operand = &matrix(3000, 3);
    for format in ["csr", "csc", "cc:1,0", "coo:1,0"] {
        fail_each_request(format, || Tensor::<f64>::from_operand(a, &format.parse()?));
    }
}

#[test]
fn dropped_tensor_serves_the_next_result_and_leaves_nothing_in_it() {
    let _turn = alone();
    let (engine, statement) = (engine(1), parse("y(i) = A(i,j) * x(j)"));
    let (full, x) = (matrix(40_000, 2), vec![1.0; 40_000]);
    let empty = CsMat::<f64>::zero(full.shape()).to_csc();
    let product = |a| engine.eval::<Tensor<f64>>(&statement, &[("A", a), ("x", &x)]).unwrap();
    let zeros = product(&empty);
    assert_eq!(product(&full).values(), [2.0; 40_000]);
    assert!(bytes_requested(|| assert!(product(&empty).values() == zeros.values())) < LARGE);
    assert_eq!(zeros.values(), [0.0; 40_000]);
}
