//! Networks whose steps are chosen from their entries. A memory limit far below what their shapes would need
//! shows what they saved.

use crate::networks::grid;
use crate::support::data::cells;
use crate::support::{Bindings, Data, Random, check, engine, parse};
use einstream::{Engine, Error, Operand, Semiring, Statement, Tensor};

fn within(bytes: usize) -> Engine {
    Engine::builder().memory_limit(bytes).build().unwrap()
}

/// The factors `name(i…)` as one product.
fn product<'a>(result: &str, factors: impl Iterator<Item = (&'a str, Vec<usize>)>) -> Statement {
    let text = |(name, own): (&str, Vec<usize>)| {
        format!("{name}({})", own.iter().map(|n| format!("i{n}")).collect::<Vec<_>>().join(","))
    };
    parse(&format!("{result} = {}", factors.map(text).collect::<Vec<_>>().join(" * ")))
}

/// A tensor with the entries that `value` gives.
fn table<T: einstream::Element>(
    shape: &[usize],
    format: &str,
    mut value: impl FnMut(&[usize]) -> Option<T>,
) -> Tensor<T> {
    let entries = cells(shape).into_iter().filter_map(|cell| value(&cell).map(|own| (cell, own)));
    Data { shape: shape.into(), entries: entries.collect() }.tensor(format)
}

fn adapts<R: einstream::Output>(statement: &Statement, bindings: &Bindings) -> bool {
    engine().explain::<R>(statement, bindings).unwrap().to_string().contains("from their entries")
}

#[test]
fn models_of_a_circuit_are_counted_whatever_its_width() {
    const INPUTS: usize = 40;
    let mut random = Random(3);
    let gate = |n: usize| {
        let first = if n < 2 * INPUTS { n - INPUTS } else { random.below(n) };
        (["Nand", "Xor"][n % 2], vec![first, (first + 1 + random.below(n - 1)) % n, n])
    };
    // Of all the inputs, three in four make the first gate true.
    let circuit = product("n", (INPUTS..500).map(gate).chain([("True", vec![INPUTS])]));
    let bit = |holds: bool| Some(i64::from(holds));
    let nand = table(&[2; 3], "dense", |at| bit(at[2] != at[0] & at[1]));
    let xor = table(&[2; 3], "dense", |at| bit(at[2] == at[0] ^ at[1]));
    let bindings: &Bindings = &[("Nand", &nand), ("Xor", &xor), ("True", &[0_i64, 1])];
    let small = within(1 << 20);
    assert_eq!(small.eval(&circuit, bindings), Ok(3_i64 << (INPUTS - 2)));
    assert_eq!(small.statistics().misses(), 2);
    let by_shape = small.eval::<i64>(&circuit.with_effort(0), bindings);
    assert!(matches!(by_shape, Err(Error::MemoryLimit { .. })), "{by_shape:?}");
}

#[test]
fn wide_network_of_permutations_stays_sparse() {
    let (pairs, size) = (grid(12, 12), 50);
    let statement = product("y(i0)", pairs.into_iter().map(|pair| ("Next", pair)));
    let next = table(&[size; 2], "csr", |at| (at[1] == (at[0] + 1) % size).then_some(1_i64));
    let small = within(1 << 20);
    assert_eq!(small.eval(&statement, &[("Next", &next)]), Ok(vec![1_i64; size]));
    assert_eq!(small.statistics().misses(), 2);
}

#[test]
fn filter_at_one_end_reaches_every_factor_before_any_is_multiplied() {
    // Each vertex leads to the next, and all from 100 on lead to each other.
    let leads = |at: &[usize]| at[1] == at[0] + 1 && at[1] < 100 || at[0].min(at[1]) >= 100;
    let a = table(&[160; 2], "csr", |at| leads(at).then_some(1_i64));
    let start = table(&[160], "c", |at| (at[0] < 3).then_some(1_i64));
    let pairs = grid(8, 8).into_iter().map(|pair| ("A", pair));
    let statement = product("n", pairs.chain([("Start", vec![0])]));
    assert_eq!(within(4 << 20).eval(&statement, &[("A", &a), ("Start", &start)]), Ok(3_i64));
}

#[test]
fn well_filled_sparse_factors_run_as_dense_ones_unless_a_zero_could_show() {
    let statement = product("y(i7,i3)", grid(8, 8).into_iter().map(|pair| ("T", pair)));
    let weights = |corner: f64, format| {
        let rows = [[corner, 1.0, 0.25], [0.5, 0.0, 1.5], [1.0, 0.5, 2.0]];
        let stored = |at: &[usize]| format == "dense" || at != [1, 1];
        table(&[3; 2], format, |at| stored(at).then_some(rows[at[0]][at[1]]))
    };
    let run = |statement: &Statement, weights: &dyn Operand| {
        let engine = Engine::new().unwrap();
        let result: Tensor<f64> = engine.eval(statement, &[("T", weights)]).unwrap();
        (result.values().to_vec(), engine.statistics().misses())
    };
    let dense = statement.with_format(einstream::Format::dense());
    let (expected, _) = run(&dense.with_effort(0), &weights(0.75, "dense"));
    // A sparse result must keep absent entries absent, so it has only the one kernel and the copy.
    for (statement, is_dense) in [(&dense, true), (&statement, false)] {
        let (found, kernels) = run(statement, &weights(0.75, "csr"));
        assert!(found.iter().zip(&expected).all(|(a, b)| (a / b - 1.0).abs() < 1e-12), "{found:?}");
        assert_eq!((found.len(), kernels > 2), (9, is_dense));
    }
    // An infinity times an absent entry is absent, whether it was given or came of an overflow.
    for corner in [f64::INFINITY, 1e200] {
        assert_eq!(run(&dense, &weights(corner, "csr")).0, [f64::INFINITY; 9]);
    }
}

#[test]
fn zero_in_a_dense_factor_still_makes_nan_of_an_infinity() {
    let pairs = (0..20).map(|n| ("Same", vec![n, n + 1]));
    let statement = product("s", pairs.chain([("x", vec![0]), ("y", vec![20])]));
    let same = table(&[2; 2], "csr", |at| (at[0] == at[1]).then_some(1.0));
    let bindings: &Bindings = &[("Same", &same), ("x", &[0.0, 1.0]), ("y", &[f64::INFINITY, 1.0])];
    assert!(adapts::<f64>(&statement, bindings));
    assert!(engine().eval::<f64>(&statement, bindings).unwrap().is_nan());
}

#[test]
fn sparse_step_past_the_memory_limit_runs_in_slices() {
    const SIZE: usize = 200;
    let mut random = Random(4);
    let a =
        table(&[SIZE; 2], "csr", |_| (random.below(40) == 0).then(|| 1 + random.below(3) as i64));
    let bindings: &Bindings = &[("A", &a)];
    // The short cycle's steps are left open only because they would not fit.
    for length in [10, 17] {
        let cycle = product("y(i0)", (0..length).map(|n| ("A", vec![n, (n + 1) % length])));
        let path = (1..length).map(|n| [0, if n == 1 { 1 } else { length - n }]);
        let expected: Vec<i64> = engine().eval(&cycle.with_path(path), bindings).unwrap();
        assert_eq!(adapts::<Vec<i64>>(&cycle, bindings), length == 17);
        assert!(expected.iter().any(|&own| own != 0));
        // A power of the matrix has nearly 40,000 entries, and a step needs over 60 bytes for each.
        let limit = if length == 10 { 256 << 10 } else { 2 << 20 };
        assert_eq!(within(limit).eval(&cycle, bindings), Ok(expected));
    }
    let cycle = product("y(i0)", (0..17).map(|n| ("A", vec![n, (n + 1) % 17])));
    let refused = within(16 << 10).eval::<Vec<i64>>(&cycle, bindings);
    assert!(matches!(refused, Err(Error::MemoryLimit { .. })), "{refused:?}");
}

#[test]
fn random_cycles_are_the_same_in_slices() {
    check(2, |choices| {
        let (mut random, size, length) =
            (choices.random(), 100 + choices.below(20), 17 + choices.below(3));
        let [a, b] = ["csr", choices.pick(&["csc", "coo", "dcsr"])].map(|format| {
            table(&[size; 2], format, |_| (random.below(25) == 0).then(|| random.below(4) as i64))
        });
        let x: Vec<_> = (0..size).map(|_| random.below(3) as i64).collect();
        let edges = (0..length).map(|n| (["A", "B"][n % 3 % 2], vec![n, (n + 1) % length]));
        let factors = edges.chain([("x", vec![choices.below(length)])]);
        let cycle = product(choices.pick(&["y", "y(i0)", "y(i5)"]), factors)
            .over(choices.pick(&[Semiring::PlusTimes, Semiring::MinPlus]));
        let bindings: &Bindings = &[("A", &a), ("B", &b), ("x", &x)];
        // A power of the matrices is nearly full, and a step needs over 60 bytes for each entry.
        let limited = within(size * size * (25 + choices.below(15)));
        let [sliced, whole] =
            [&limited, engine()].map(|own| own.eval::<Tensor<i64>>(&cycle, bindings));
        assert!(sliced.unwrap() == whole.unwrap(), "{cycle}");
        Ok(())
    });
}

#[test]
fn kept_kernel_follows_values_that_change() {
    let statement = product("n", grid(8, 8).into_iter().map(|pair| ("T", pair)));
    let without = |cell: [usize; 2]| table(&[3; 2], "csr", |at| (at != cell).then_some(1_i64));
    let mut kernel = engine().compile::<i64>(&statement, &[("T", &without([0, 0]))]).unwrap();
    for cell in [[0, 0], [1, 2], [0, 0]] {
        let dense = table(&[3; 2], "dense", |at| Some(i64::from(at != cell)));
        let expected = engine().eval(&statement.with_effort(0), &[("T", &dense)]);
        assert_eq!(kernel.run(&[&without(cell)]), expected);
    }
}
