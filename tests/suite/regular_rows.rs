//! Loops that are shaped by the rows that they meet: their usual length, their flags, and how far away they are.

use crate::support::{
    Arena, Bindings, Random, check, cpus, engine_for, format, parse, plain_engine, used,
};
use einstream::ndarray::{ArrayView1, ArrayView2};
use einstream::sprs::{CsMatI, CsMatViewI};
use einstream::{Element, Operand, Semiring, Statement, Tensor, TensorView, reference};

const ROWS: usize = 4100;
const COLUMNS: usize = 36;

type Rows = Vec<Vec<u32>>;

fn row(random: &mut Random, length: usize, columns: usize) -> Vec<u32> {
    let (gap, spare) = (columns / length.max(1), columns % length.max(1));
    (0..length).map(|n| (spare + n * gap + random.below(gap)) as u32).collect()
}

/// A few have another length, but the last has the usual one, and so a strip could pass its end.
fn steady_rows(random: &mut Random, length: usize) -> Rows {
    let length_of = |i| if i % 800 == 7 { i / 800 * 7 } else { length };
    (0..ROWS).map(|i| row(random, length_of(i), COLUMNS)).collect()
}

fn small<T: From<u8>>(count: usize) -> Vec<T> {
    (0..count).map(|n| T::from((n * n % 5 + n % 3) as u8)).collect()
}

fn guarded<'a, T: Copy + From<u8>>(
    arena: &'a Arena,
    rows: &Rows,
    columns: usize,
) -> CsMatViewI<'a, T, u32> {
    let ends = rows.iter().scan(0, |end, row| {
        *end += row.len() as u32;
        Some(*end)
    });
    let (offsets, coordinates): (Vec<_>, _) =
        ([0].into_iter().chain(ends).collect(), rows.concat());
    let values = arena.copy(&small::<T>(coordinates.len()));
    CsMatViewI::new((rows.len(), columns), arena.copy(&offsets), arena.copy(&coordinates), values)
}

/// Compares a drawn engine with the reference, and gives its plan.
fn compare<T: Element>(random: &mut Random, statement: &Statement, bindings: &Bindings) -> String {
    let engine = engine_for(cpus()[random.below(cpus().len())], [1, 3][random.below(2)]);
    let found: Tensor<T> = engine.eval(statement, bindings).unwrap();
    let expected = reference::evaluate::<T>(statement, bindings).unwrap();
    let semiring = statement.semiring().unwrap_or(&Semiring::PlusTimes);
    let expected = expected.to_format_over(&found.format(), semiring).unwrap();
    assert!(found == expected, "`{statement}` on {engine:?}");
    engine.explain::<Tensor<T>>(statement, bindings).unwrap().to_string()
}

const ALONG_ROWS: &[&str] = &[
    "y(i) = A(i,j) * x(j)",
    "y(j) = A(i,j) * b(i)",
    "y(i) = A(i,j)",
    "y(i,j) = b(i) * A(i,j) * x(j)",
    "y(i,j) = A(i,j) * [A(i,j) > 2]",
    "y(i) = A(i,j) * x(j) * [j < i - 500]",
    "y(i) = A(i,j) * [x(j) > 2]",
    "y(i) = max(j, A(i,j) * x(j))",
    "y(i,k) = A(i,j) * X(j,k)",
    "y(i) = A(i,j) * [!A(i,j)] + b(i)",
];

fn along_rows<T: Element + From<u8>>(
    random: &mut Random,
    (text, length): (&str, usize),
    semiring: Semiring,
) -> String {
    let arena = Arena::new(random.below(4) == 0);
    let a = guarded::<T>(&arena, &steady_rows(random, length), COLUMNS);
    let checked = TensorView::from_csmat(&a).unwrap();
    let [x, b] = [COLUMNS, ROWS].map(|count| ArrayView1::from(&*arena.copy(&small::<T>(count))));
    let wide = ArrayView2::from_shape((COLUMNS, 3), arena.copy(&small::<T>(3 * COLUMNS))).unwrap();
    let a: &dyn Operand = if random.below(2) == 0 { &a } else { &checked };
    let bindings = used(text, &[("A", a), ("x", &x), ("b", &b), ("X", &wide)]);
    compare::<T>(random, &parse(text).over(semiring), &bindings)
}

#[test]
fn rows_of_a_usual_length_are_unrolled_with_each_kind_of_tail() {
    for (n, length) in [1, 4, 5, 7, 10, 16].into_iter().enumerate() {
        let case = (ALONG_ROWS[n % 2], length);
        let plan = along_rows::<f64>(&mut Random(n as u64), case, Semiring::PlusTimes);
        assert!(plan.contains(&format!("unrolled for {length}")), "{plan}");
    }
}

#[test]
fn rows_of_any_usual_length_agree_with_the_reference() {
    check(8, |choices| {
        let case = (choices.pick(ALONG_ROWS), 1 + choices.below(33));
        let semiring = choices.pick(&[Semiring::PlusTimes, Semiring::MinPlus]);
        let compare = choices.pick(&[along_rows::<f64>, along_rows::<f32>, along_rows::<i32>]);
        compare(&mut choices.random(), case, semiring);
        Ok(())
    });
}

const OF_BANDS: &[&str] = &[
    "C(i,k) = A(i,j) * A(j,k)",
    "C(i,k) = A(i,j) * A(j,k) * [A(j,k) > 2]",
    "C(i,k) = A(i,j) * A(j,k) * x(k)",
    "C(i,k) = A(i,j) * A(j,k) * [k <= i]",
    "C(i,k) = A(i,j) * A(j,k) + A(i,k)",
    "C(i,k) = [A(i,j)] * [A(j,k)]",
];

/// Most rows of such a product sort the same keys as the last, some sort others, and some overflow the list.
fn of_bands<T: Element + From<u8>>(random: &mut Random, text: &str, diagonals: usize) -> String {
    let (side, arena) = (16_384, Arena::default());
    let shifts = row(random, diagonals, 90);
    let band = |i: usize| {
        let columns = shifts.iter().filter_map(move |shift| (i as u32 + shift).checked_sub(45));
        columns.filter(|&j| j < side as u32).collect()
    };
    let mut own = |i| if i % 300 == 9 { row(random, i / 300, side) } else { band(i) };
    let a = guarded::<T>(&arena, &(0..side).map(&mut own).collect(), side);
    let (x, statement) = (small::<T>(side), parse(text).with_format(format("csr")));
    let bindings = used(text, &[("A", &a), ("x", &x)]);
    let cpu = cpus()[random.below(cpus().len())];
    let engine = engine_for(cpu, [1, 3][random.below(2)]);
    // It is too large for the reference evaluator.
    let [found, expected] =
        [engine, plain_engine(cpu)].map(|own| own.eval::<Tensor<T>>(&statement, &bindings));
    assert!(found.unwrap() == expected.unwrap(), "`{text}` on {engine:?}");
    engine.explain::<Tensor<T>>(&statement, &bindings).unwrap().to_string()
}

#[test]
fn products_of_banded_matrices_agree_with_the_general_loop() {
    let cases = OF_BANDS.iter().zip([5, 3].into_iter().cycle()).enumerate();
    let plans: String = cases
        .map(|(n, (text, count))| of_bands::<f64>(&mut Random(n as u64), text, count))
        .collect();
    let has_permutes = cpus().contains(&Some("x86-64-v3"));
    assert!(plans.contains("a list if short") || !has_permutes, "{plans}");
    check(4, |choices| {
        let compare = choices.pick(&[of_bands::<f32>, of_bands::<i64>, of_bands::<i16>]);
        compare(&mut choices.random(), choices.pick(OF_BANDS), 1 + choices.below(6));
        Ok(())
    });
}

fn count_paths<T: Element + From<u8>>(random: &mut Random, text: &str, longest: usize) -> String {
    let (side, arena) = (48, Arena::default());
    let mut own = |_| {
        let length = random.below(longest + 1);
        row(random, length, side)
    };
    let a = guarded::<T>(&arena, &(0..side).map(&mut own).collect(), side);
    let b = guarded::<T>(&arena, &(0..side).map(&mut own).collect(), side);
    compare::<T>(random, &parse(text).with_order(["i", "j", "k"]), &[("A", &a), ("B", &b)])
}

#[test]
fn flags_in_a_probe_table_are_counted_in_lanes() {
    let texts = ["n = [A(i,j)] * [B(j,k)] * [A(i,k)]", "n(i,j) = [A(i,j)] * [B(j,k)] * [A(i,k)]"];
    let plan = count_paths::<i64>(&mut Random(0), texts[0], 48);
    assert!(plan.contains("probe table"), "{plan}");
    assert!(plan.contains("16 lanes") || cfg!(target_arch = "aarch64"), "{plan}");
    check(6, |choices| {
        let count = choices.pick(&[count_paths::<f64>, count_paths::<u8>, count_paths::<i32>]);
        count(&mut choices.random(), choices.pick(&texts), choices.pick(&[3, 14, 48]));
        Ok(())
    });
}

#[test]
fn prefetching_from_afar_reads_nothing_outside_the_operands() {
    let (side, arena, random) = (32_768, Arena::default(), &mut Random(1));
    let a = guarded::<f64>(&arena, &(0..side).map(|i| row(random, i % 3, side)).collect(), side);
    let values = &*arena.copy(&small::<f64>(side * 64));
    let narrow = ArrayView2::from_shape((side, 32), &values[side * 32..]).unwrap();
    let (wide, x) = (ArrayView2::from_shape((2048, 1024), values).unwrap(), small::<f64>(1024));
    let all: &Bindings = &[("A", &a), ("X", &narrow), ("W", &wide), ("x", &x)];
    for text in
        ["y(i,k) = A(i,j) * X(j,k)", "y(i,j) = A(i,j) * X(i,k) * X(j,k)", "y(i) = W(i,j) * x(j)"]
    {
        let (statement, bindings) = (parse(text), used(text, all));
        let expected: Tensor<f64> = plain_engine(None).eval(&statement, &bindings).unwrap();
        for cpu in cpus() {
            let plan = engine_for(cpu, 3).explain::<Tensor<f64>>(&statement, &bindings).unwrap();
            assert!(cpu.is_none() || plan.to_string().contains("prefetching"), "{plan}");
            let found: Tensor<f64> = engine_for(cpu, 3).eval(&statement, &bindings).unwrap();
            assert!(found == expected, "`{text}` on {cpu:?}");
        }
    }
}

#[test]
fn logarithms_in_lanes_keep_ties_infinities_and_small_terms() {
    let (inf, random) = (f64::INFINITY, &mut Random(2));
    let palettes: [&[f64]; 6] = [
        &[-50.0, -60.0],
        &[3.0],
        &[-inf],
        &[-inf, 1.5, -2.0],
        &[1.0, inf],
        &[1.0, 2.0, 3.0, f64::NAN],
    ];
    let rows: Rows = (0..1000).map(|i| row(random, i % COLUMNS, COLUMNS)).collect();
    let mut a: CsMatI<f64, u32> = guarded(&Arena::default(), &rows, COLUMNS).to_owned();
    for (i, mut own) in a.outer_iterator_mut().enumerate() {
        let (palette, peak) = (palettes[i / COLUMNS % 6], random.below(own.nnz().max(1)));
        for (n, (_, value)) in own.iter_mut().enumerate() {
            // Beside a zero, the other terms are all of the result.
            let is_peak = palette[0] == -50.0 && n == peak;
            *value = if is_peak { 0.0 } else { palette[random.below(palette.len())] };
        }
    }
    let statement = parse("y(i) = A(i,j)").over(Semiring::LogSumExp);
    let expected = reference::evaluate::<f64>(&statement, &[("A", &a)]).unwrap();
    let expected: Vec<f64> = expected.to_over(&Semiring::LogSumExp).unwrap();
    for cpu in cpus() {
        let plan = engine_for(cpu, 1).explain::<Vec<f64>>(&statement, &[("A", &a)]).unwrap();
        assert!(plan.to_string().contains("lanes"), "{plan}");
        let found: Vec<f64> = engine_for(cpu, 1).eval(&statement, &[("A", &a)]).unwrap();
        for (i, (&own, &right)) in found.iter().zip(&expected).enumerate() {
            let is_near = own == right || (own - right).abs() <= 1e-13 * right.abs();
            assert!(is_near || (own.is_nan() && right.is_nan()), "row {i}: {own} for {right}");
        }
    }
}
