//! A prepared tensor means what its tensor does, whichever slices it gets.

use crate::support::{
    Arena, Bindings, Random, check, cpus, engine, engine_for, evaluate, format, parse, used,
};
use einstream::ndarray::{ArrayView1, ArrayViewMut1, s};
use einstream::{
    Cancellation, Element, Error, Operand, PreparedTensor, Semiring, Statement, Tensor, reference,
};

const COLUMNS: usize = 300;
const ENTRIES: usize = 3000;
const PRODUCT: &str = "y(i) = A(i,j) * x(j)";

/// Rows in stretches, each of which suits one kind of slice or just fails to. The last ones end at the last column.
fn rows(random: &mut Random, entries: usize, columns: usize) -> Vec<Vec<usize>> {
    // An empty fibre stops a sparse result from keeping the pattern, so not every tensor has one.
    let (mut rows, least) = (Vec::new(), random.below(2));
    let mut total = 0;
    while total < entries {
        let (stretch, style) = (1 + random.below(20), random.below(4));
        // The first stretch is about as long as can be sliced.
        let (stretch, length) = match rows.len() {
            0 => (8, 256 + random.below(2)),
            _ => (stretch, least + random.below(9)),
        };
        total += stretch * length;
        let mut row = |room: usize| {
            let gap = room / length.max(1);
            let start = room - gap * length;
            (0..length).map(|n| start + n * gap + random.below(gap)).collect::<Vec<_>>()
        };
        let first = row(columns - stretch);
        rows.extend((0..stretch).map(|n| match style {
            0 => first.iter().map(|column| column + n).collect(),
            1 => first.clone(),
            _ => row(columns),
        }));
    }
    rows.extend((0..9).map(|n| vec![n, columns - 9 + n]));
    rows.extend((0..40).map(|n| (0..7).map(|k| n * n % 11 + 11 * k).collect()));
    rows
}

/// A tensor whose last level has these fibres. One of order 3 has five to a row.
fn tensor<T: Element + From<u8>>(rows: &[Vec<usize>], columns: usize, levels: &str) -> Tensor<T> {
    let entries = || rows.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&j| (i, j)));
    let mode = |own: fn((usize, usize)) -> usize| entries().map(own).collect::<Vec<_>>();
    let (shape, modes) = match levels.len() {
        2 => (vec![rows.len(), columns], vec![mode(|e| e.0), mode(|e| e.1)]),
        _ => {
            let modes = vec![mode(|e| e.0 / 5), mode(|e| e.0 % 5), mode(|e| e.1)];
            (vec![rows.len().div_ceil(5), 5, columns], modes)
        }
    };
    let values = entries().map(|(i, j)| T::from(((3 * i + j) % 7) as u8)).collect();
    Tensor::from_coordinates(&shape, modes, values, &format(levels)).unwrap()
}

fn vector<T: From<u8>>(length: usize) -> Vec<T> {
    (0..length).map(|n| T::from((n * n % 5 + n % 3) as u8)).collect()
}

fn is_sliced<T: Element>(statement: &Statement, bindings: &Bindings) -> bool {
    engine().explain::<Tensor<T>>(statement, bindings).unwrap().to_string().contains("in slices")
}

/// Each statement, the levels of `A`, those of the result, and whether it must read the slices.
const STATEMENTS: &[(&str, &str, &str, bool)] = &[
    ("y(i) = A(i,j) * x(j)", "dc", "d", true),
    ("y(i) = A(i,j) * x(j)", "cc", "d", true),
    ("y(i) = A(i,j) * x(j)", "cc", "c", true),
    ("y(i) = A(i,j)", "dc", "d", true),
    ("y(i) = [A(i,j)] * x(j)", "dc", "d", true),
    ("y(i) = b(i) + 2 * sum(j, A(i,j) * x(j))", "dc", "d", true),
    ("y(i) = b(i) * A(i,j) * x(j)", "cc", "d", true),
    ("y(i) = A(i,j) * abs(x(j) + b(i))", "dc", "d", true),
    ("y(i,k) = A(i,k,j) * x(j)", "ccc", "cc", true),
    ("y(i,k) = A(i,k,j) * x(j) * u(k)", "dcc", "dc", true),
    ("y(i) = A(i,j) * x(j)", "dc", "c", false),
    ("y(i) = b(i) + sum(j, A(i,j) * x(j))", "cc", "d", false),
    ("y(i) = max(b(i), sum(j, A(i,j) * x(j)))", "cc", "d", false),
    ("y(i) = A(i,j) * x(j) * [j < i]", "dc", "d", false),
    ("y(i) = A(i,j) * [x(j) > 2]", "dc", "d", false),
    ("y(i) = max(j, A(i,j) * x(j))", "dc", "d", false),
    ("y(j) = A(i,j) * b(i)", "dc", "d", false),
    ("y(i,j) = A(i,j) * x(j)", "dc", "dc", false),
    ("y(i,k) = A(i,k,j) * x(j) * b(i)", "ccc", "cc", false),
];

/// Compares with the reference, with the dense operands against guard pages. Says whether slices were read.
fn compare<T: Element + From<u8>>(
    random: &mut Random,
    (text, levels, result): (&str, &str, &str),
    semiring: &Semiring,
) -> bool {
    let plain = tensor::<T>(&rows(random, ENTRIES, COLUMNS), COLUMNS, levels);
    let mut a = PreparedTensor::new(plain.clone()).unwrap();
    if random.below(3) == 0 {
        a.set_values(&vec![T::from(3); plain.nnz()]).unwrap();
    }
    let (arena, step) = (Arena::new(random.below(3) == 0), 1 + random.below(3) / 2);
    let [x, b, u] = [COLUMNS, plain.shape()[0], 5].map(|length| {
        ArrayView1::from(&*arena.copy(&vector::<T>((length - 1) * step + 1)))
            .slice_move(s![..;step])
    });
    let statement = parse(text).over(semiring.clone()).with_format(format(result));
    let bindings = used(text, &[("A", &a), ("x", &x), ("b", &b), ("u", &u)]);
    let expected = reference::evaluate::<T>(&statement, &bindings).unwrap();
    let expected = expected.to_format_over(&format(result), semiring).unwrap();
    let engine = engine_for(cpus()[random.below(cpus().len())], [1, 3][random.below(2)]);
    let found: Tensor<T> = engine.eval(&statement, &bindings).unwrap();
    assert!(found == expected, "`{statement}` over {levels} on {engine:?}");
    is_sliced::<T>(&statement, &bindings)
}

#[test]
fn each_statement_agrees_with_the_reference_and_reads_slices_if_it_should() {
    for (n, &(text, levels, result, slices)) in STATEMENTS.iter().enumerate() {
        let found =
            compare::<f64>(&mut Random(n as u64), (text, levels, result), &Semiring::PlusTimes);
        assert!(found || !slices, "`{text}` from {levels} into {result} reads no slices");
    }
}

#[test]
fn any_type_and_semiring_agrees_with_the_reference() {
    check(16, |choices| {
        let (text, levels, result, _) = choices.pick(STATEMENTS);
        let semiring = &choices.pick(&[Semiring::PlusTimes, Semiring::MinPlus, Semiring::MaxMin]);
        let compare = choices.pick(&[compare::<f64>, compare::<f32>, compare::<i32>]);
        compare(&mut choices.random(), (text, levels, result), semiring);
        Ok(())
    });
}

fn matrix(seed: u64, entries: usize) -> PreparedTensor<f64> {
    PreparedTensor::new(tensor(&rows(&mut Random(seed), entries, COLUMNS), COLUMNS, "dc")).unwrap()
}

fn expected(a: &PreparedTensor<f64>, x: &dyn Operand) -> Vec<f64> {
    reference::evaluate(&parse(PRODUCT), &[("A", a.tensor()), ("x", x)]).unwrap().to().unwrap()
}

#[test]
fn results_are_written_and_added_inside_their_arrays_at_every_cpu_level() {
    let (a, x) = (matrix(1, ENTRIES), vector::<f64>(COLUMNS));
    let expected = ArrayView1::from(&expected(&a, &x)).to_owned();
    for (cpu, step) in cpus().into_iter().flat_map(|cpu| [(cpu, 1), (cpu, -2)]) {
        let arena = Arena::new(step < 0);
        let memory =
            arena.copy(&vec![f64::NAN; (expected.len() - 1) * isize::unsigned_abs(step) + 1]);
        let mut y = ArrayViewMut1::from(memory).slice_move(s![..;step]);
        let kernel =
            engine_for(cpu, 3).compile::<Vec<f64>>(&parse(PRODUCT), &[("A", &a), ("x", &x)]);
        let mut kernel = kernel.unwrap();
        kernel.run_into(&[&a, &x], &mut y).unwrap();
        kernel.accumulate_into(&[&a, &x], &mut y).unwrap();
        assert!(y == &expected * 2.0, "{cpu:?} with step {step}");
    }
}

#[test]
fn kept_kernel_sees_new_values_and_other_tensors() {
    let (mut a, x) = (matrix(2, ENTRIES), vector::<f64>(COLUMNS));
    let (original, mut y) = (a.tensor().clone(), expected(&a, &x));
    let mut kernel =
        engine().compile::<Vec<f64>>(&parse(PRODUCT), &[("A", &a), ("x", &x)]).unwrap();
    let (twin, before) = (PreparedTensor::new(original.clone()).unwrap(), y.clone());
    for period in [3, 4, 1, 5] {
        let values: Vec<_> = (0..original.nnz()).map(|n| (period + n % period) as f64).collect();
        a.set_values(&values).unwrap();
        assert_eq!(a.tensor().values(), values);
        let (new, old) = ((&a, &expected(&a, &x)), (&twin, &before));
        for (own, expected) in [new, new, old, new] {
            kernel.run_into(&[own, &x], &mut y).unwrap();
            assert!(y == *expected, "with period {period}");
        }
    }
    assert_eq!(kernel.run(&[&original, &x]), Ok(before));
    assert_eq!(twin.into_tensor(), original);
}

#[test]
fn wrong_number_of_values_is_refused_and_changes_nothing() {
    let mut a = matrix(3, ENTRIES);
    let original = a.tensor().clone();
    assert!(matches!(a.set_values(&[1.0]), Err(Error::InvalidArgument(_))));
    assert_eq!(a.tensor(), &original);
}

#[test]
fn values_that_differ_in_one_place_are_not_taken_for_one() {
    let (mut a, x) = (matrix(4, ENTRIES), vec![1.0; COLUMNS]);
    for place in [0, a.tensor().nnz() - 1] {
        let mut values = vec![1.0; a.tensor().nnz()];
        values[place] = 2.0;
        a.set_values(&values).unwrap();
        let y: Vec<f64> = evaluate(&parse(PRODUCT), &[("A", &a), ("x", &x)]);
        assert_eq!(y.iter().sum::<f64>(), values.iter().sum());
    }
}

#[test]
fn columns_are_narrowed_only_if_they_fit() {
    for (columns, levels) in [(1 << 16, "dc"), ((1 << 16) + 1, "dc"), (1 << 17, "cc")] {
        let plain = tensor::<f32>(&rows(&mut Random(7), ENTRIES, columns), columns, levels);
        let (a, arena) = (PreparedTensor::new(plain).unwrap(), Arena::default());
        let x = ArrayView1::from(&*arena.copy(&vector::<f32>(columns)));
        let (statement, bindings) = (parse(PRODUCT), [("A", &a as _), ("x", &x as _)]);
        assert!(is_sliced::<f32>(&statement, &bindings));
        let expected = engine().eval::<Vec<f32>>(&statement, &[("A", a.tensor()), ("x", &x)]);
        for cpu in cpus() {
            assert!(
                engine_for(cpu, 1).eval(&statement, &bindings) == expected,
                "{columns} {cpu:?}"
            );
        }
    }
}

#[test]
fn threads_and_a_token_leave_the_bits_of_a_large_product_alone() {
    let a = matrix(5, 150_000);
    let x: Vec<_> = (0..COLUMNS).map(|n| 1.0 / (n + 1) as f64).collect();
    let (statement, bindings) = (parse(PRODUCT), [("A", &a as _), ("x", &x as _)]);
    assert!(is_sliced::<f64>(&statement, &bindings));
    let y: Vec<f64> = evaluate(&statement, &bindings);
    let stoppable = engine().with_cancellation(Cancellation::new());
    assert!(stoppable.eval::<Vec<f64>>(&statement, &bindings).unwrap() == y);
    let plain: Vec<f64> = engine().eval(&statement, &[("A", a.tensor()), ("x", &x)]).unwrap();
    assert!(y.iter().zip(plain).all(|(own, plain)| (own - plain).abs() <= 1e-13 * plain));
}

#[test]
fn tensor_that_would_not_gain_is_read_as_it_is() {
    let (usual, x) = (rows(&mut Random(6), ENTRIES, COLUMNS), vector::<f64>(COLUMNS));
    let columns = tensor::<f64>(&usual, COLUMNS, "dc").to_format(&format("csc")).unwrap();
    let others = ["dd", "cd"].map(|levels| tensor(&usual[..12], COLUMNS, levels));
    let small = [0, 20].map(|count| tensor(&usual[usual.len() - count..], COLUMNS, "dc"));
    let steady: Vec<_> = (0..200).map(|i| (0..12).map(|n| 20 * n + i * n % 19).collect()).collect();
    for plain in [columns, tensor(&steady, COLUMNS, "dc")].into_iter().chain(others).chain(small) {
        let a = PreparedTensor::new(plain).unwrap();
        let (statement, bindings) = (parse(PRODUCT), [("A", &a as _), ("x", &x as _)]);
        assert!(!is_sliced::<f64>(&statement, &bindings));
        assert_eq!(evaluate::<Vec<f64>>(&statement, &bindings), expected(&a, &x));
    }
}
