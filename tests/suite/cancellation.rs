//! Stopping calls by a token or a deadline. No test here depends on timing.

use crate::support::{Bindings, Data, engine_for, format, parse};
use einstream::codegen::{Function, Value};
use einstream::tensor::{Fibre, Level, LevelFormat};
use einstream::{Cancellation, Element, Error, Tensor};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::{Duration, Instant};

const SIDE: usize = 90;

/// A sparse matrix with one full row, whose values `value` makes from small numbers.
fn matrix<T: Element>(spelling: &str, value: fn(usize) -> T) -> Tensor<T> {
    let cells = (0..SIDE).flat_map(|i| (0..SIDE).map(move |j| [i, j]));
    let stored = cells.filter(|[i, j]| *i == 7 || (i % 9 != 0 && (i * 7 + j * j) % 5 == 0));
    let entries: Vec<_> = stored.map(|[i, j]| ([i, j], value(1 + (i * 31 + j) % 97))).collect();
    Data::new([SIDE; 2], &entries).tensor(spelling)
}

/// A full level that cancels a token as the third chunk of a kernel fetches its word.
struct Tripwire {
    token: Cancellation,
    /// Is counted only while it is above 0.
    fetches: Arc<AtomicUsize>,
}

// SAFETY: it reads no memory, and has each coordinate of one fibre at the position of that number.
unsafe impl LevelFormat for Tripwire {
    fn words(&self) -> impl AsRef<[usize]> {
        if self.fetches.fetch_update(SeqCst, SeqCst, |n| (n > 0).then_some(n + 1)) == Ok(3) {
            self.token.cancel();
        }
        [0]
    }

    fn positions(&self, parents: usize, extent: usize) -> Result<usize, String> {
        if parents == 1 { Ok(extent) } else { Err("it is a first level".into()) }
    }

    fn entries(&self, _: usize, extent: usize) -> Vec<(usize, usize)> {
        (0..extent).map(|n| (n, n)).collect()
    }

    fn init(_: &Function, fibre: &Fibre) -> Vec<Value> {
        vec![fibre.word(0)]
    }

    fn valid(f: &Function, fibre: &Fibre, state: &[Value]) -> Value {
        f.less(state[0], fibre.extent())
    }

    fn index(_: &Function, _: &Fibre, state: &[Value]) -> Value {
        state[0]
    }

    fn position(_: &Function, _: &Fibre, state: &[Value]) -> Value {
        state[0]
    }

    fn seek(_: &Function, _: &Fibre, _: &[Value], target: Value) -> Vec<Value> {
        vec![target]
    }
}

#[test]
fn running_call_stops_at_its_next_chunk_and_the_kernel_then_works_again() {
    let a = matrix("csr", |n| n as i64);
    let statements = [
        parse("y(i) = A(i,j) * w(j)"),
        parse("y(j) = A(i,j) * w(i)"),
        parse("s = A(i,j) * w(j)"),
        parse("C(i,j) = A(i,j) * w(j)").with_format(format("csr")),
    ];
    for statement in &statements {
        for threads in [1, 3] {
            let (token, fetches) = (Cancellation::new(), Arc::new(AtomicUsize::new(0)));
            let level =
                Level::custom(0, SIDE, Tripwire { token: token.clone(), fetches: fetches.clone() });
            let w = Tensor::from_levels([level], vec![2_i64; SIDE]).unwrap();
            let (engine, bindings): (_, &Bindings) =
                (engine_for(None, threads), &[("A", &a), ("w", &w)]);
            let expected: Tensor<i64> = engine.eval(statement, bindings).unwrap();
            let stoppable = engine.with_cancellation(token);
            let mut kernel = stoppable.compile::<Tensor<i64>>(statement, bindings).unwrap();
            assert_eq!(kernel.run(&[&a, &w]).unwrap(), expected);

            fetches.store(1, SeqCst);
            assert_eq!(kernel.run(&[&a, &w]), Err(Error::Cancelled), "{statement}, {threads}");
            if threads == 1 {
                assert_eq!(fetches.load(SeqCst), 4, "{statement}");
            }
            kernel.set_cancellation(None);
            assert_eq!(kernel.run(&[&a, &w]).unwrap(), expected);
            assert_eq!(engine.eval(statement, bindings), Ok(expected));
        }
    }
}

#[test]
fn token_does_not_change_the_bits_of_a_result() {
    let value = |n| 1.0 / n as f64;
    let (x, m): (Vec<_>, _) = ((1..=SIDE).map(value).collect(), matrix("dd", value));
    let statements = [
        ("y(i) = A(i,j) * x(j)", "d"),
        ("y(j) = A(i,j) * x(i)", "d"),
        ("s = A(i,j) * x(j)", "dense"),
        ("C(i,k) = A(i,j) * M(j,k)", "dd"),
        ("C(j,k) = A(i,j) * M(i,k)", "dd"),
        ("C(i,k) = A(i,j) * A(j,k)", "csr"),
        ("C(i,j) = A(i,j) + A(j,i)", "dcsr"),
        ("C(i,j) = A(i,j) * M(i,k) * M(j,k)", "csr"),
    ];
    for spelling in ["csr", "dcsr", "coo", "dd"] {
        let a = matrix(spelling, value);
        for (text, result) in statements {
            let statement = parse(text).with_format(format(result));
            let all: &Bindings = &[("A", &a), ("x", &x), ("M", &m)];
            let bindings: Vec<_> = all.iter().copied().filter(|b| text.contains(b.0)).collect();
            for threads in [1, 3] {
                let engine = engine_for(None, threads);
                let [plain, cut] = [engine, &engine.with_cancellation(Cancellation::new())]
                    .map(|engine| engine.eval::<Tensor<f64>>(&statement, &bindings).unwrap());
                assert!(plain == cut, "{text} in {spelling} on {threads} threads");
            }
        }
    }
}

#[test]
fn deadline_stops_a_kept_kernel_before_it_writes_and_only_once_it_has_passed() {
    let (x, mut y) = ([1, 2], [0; 2]);
    let double = parse("y(i) = 2 * x(i)");
    let mut kernel = engine_for(None, 1).compile::<Vec<i32>>(&double, &[("x", &x)]).unwrap();
    kernel.run_into(&[&x], &mut y).unwrap();

    kernel.set_cancellation(Some(Cancellation::with_deadline(Instant::now())));
    assert_eq!(kernel.run_into(&[&[5, 6]], &mut y), Err(Error::DeadlinePassed));
    assert_eq!(kernel.clone().run(&[&x]), Err(Error::DeadlinePassed));
    assert_eq!(y, [2, 4]);

    let next_year = Instant::now() + Duration::from_secs(365 * 24 * 3600);
    kernel.set_cancellation(Some(Cancellation::with_deadline(next_year)));
    kernel.run_into(&[&[5, 6]], &mut y).unwrap();
    assert_eq!(y, [10, 12]);
}
