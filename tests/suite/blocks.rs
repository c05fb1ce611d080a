//! Contractions that outgrow the cache, and so run in blocks and panels. They are too large for the reference
//! evaluator, so the plain engine stands in for it. Their values are small integers, whose sums are exact.

use crate::support::{Arena, Choices, Random, check, cpus, engine_for, parse, plain_engine};
use einstream::ndarray::{Array2, ArrayD, ArrayView2, ArrayViewD, IxDyn};
use einstream::sprs::CsMat;
use einstream::{Element, Operand, Semiring};
use std::cell::Cell;
use std::collections::BTreeMap;

/// `i` counts rows, `k` columns and `j` terms. `b` and `c` are short, and `A` is sparse.
const KERNELS: &[&str] = &[
    "R(i,k) = X(i,j) * Y(j,k)",
    "R(i,k) = X(i,j) * Y(k,j)",
    "R(i,k) = X(j,i) * Y(j,k)",
    "R(k,i) = X(j,i) * Y(k,j)",
    "R(b,i,k) = X(b,i,j) * Y(b,k,j)",
    "R(b,i,k) = X(b,i,j) * Y(j,k)",
    "R(i,k) = X(c,i,j) * Y(c,k,j)",
    "R(i,k) = X(i,j,c) * Y(j,c,k)",
    "R(i,k) = U(i) * X(i,j) * Y(j,k) * V(k)",
    "R(i,k) = X(i,j) * Y(j,k) * Z(k,j)",
    "R(i,k) = (X(i,j) + U(j)) * (Y(j,k) + V(k))",
    "R(i,k) = X(i,j) * Y(j,k) + Z(i,k)",
    "R(i,k) = abs(sum(j, X(i,j) * Y(k,j)))",
    "R(i,k) = X(i,j) * [X(i,j) > 0] * Y(j,k)",
    "R(i,k) = X(i,j) * Y(j,k) * [Z(k,j) > 0]",
    "R(i,k) = X(i,j) * [X(i,j) < Y(j,k)] + Z(i,k)",
    "R(i,k) = X(i,j) * Y(j,k) * [j <= 7 * i]",
    "R(i,k) = X(i,j) * Y(j,k) * [k <= i]",
    "R(i,k) = X(i,j) * Y(j + 1, k)",
    "R(i,k) = A(i,j) * Y(j,k)",
    "R(i,k) = A(i,j) * Y(k,j)",
];

/// Returns the plan.
fn agree<T: Element + From<i8> + Default>(
    choices: &mut Choices,
    semiring: Semiring,
) -> Result<String, String> {
    let (text, arena, mut random) =
        (choices.pick(KERNELS), Arena::new(choices.one_in(2)), choices.random());
    let (columns, terms) = choices.pick(&[(9, 9000), (40, 2000), (130, 700), (260, 400)]);
    let mut extents = BTreeMap::new();
    for (index, least) in [('i', 64), ('k', columns), ('j', terms), ('b', 2), ('c', 2)] {
        extents.insert(index, least + choices.below(least.min(70)));
    }
    let shape = |name: char| -> Option<Vec<usize>> {
        let modes = text.split_once(&format!("{name}("))?.1.split(')').next()?;
        Some(modes.chars().filter_map(|index| extents.get(&index).copied()).collect())
    };
    let mut operands: Vec<(String, Box<dyn Operand>)> = Vec::new();
    for (name, shape) in "AUVXYZ".chars().filter_map(|name| Some((name, shape(name)?))) {
        let value = |random: &mut Random| T::from(random.below(7) as i8 - 3);
        let values = arena
            .copy(&(0..shape.iter().product()).map(|_| value(&mut random)).collect::<Vec<_>>());
        let operand: Box<dyn Operand> = match name {
            'A' => Box::new(third_of(
                ArrayView2::from_shape((shape[0], shape[1]), values).unwrap(),
                &mut random,
            )),
            _ => Box::new(ArrayViewD::from_shape(IxDyn(&shape), values).unwrap()),
        };
        operands.push((name.into(), operand));
    }
    let bindings: Vec<_> =
        operands.iter().map(|(name, operand)| (name.as_str(), &**operand)).collect();
    let (statement, cpu) = (parse(text).over(semiring), choices.pick(&cpus()));
    let engine = engine_for(cpu, choices.pick(&[1, 1, 3]));
    let plan = engine.explain::<ArrayD<T>>(&statement, &bindings).unwrap().to_string();
    let [found, expected] = [engine, plain_engine(None)]
        .map(|own| own.eval::<ArrayD<T>>(&statement, &bindings).unwrap());
    if found == expected {
        Ok(plan)
    } else {
        Err(format!("{statement} with {extents:?} on {engine:?}\n{plan}"))
    }
}

fn third_of<T: Copy>(dense: ArrayView2<T>, random: &mut Random) -> CsMat<T> {
    let (mut offsets, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for row in dense.rows() {
        for (column, &value) in row.iter().enumerate().filter(|_| random.below(3) == 0) {
            columns.push(column);
            values.push(value);
        }
        offsets.push(columns.len());
    }
    CsMat::new(dense.dim(), offsets, columns, values)
}

#[test]
fn blocks_and_panels_agree_with_the_general_loop() {
    let counts = Cell::new([0; 3]);
    check(30, |choices| {
        let plan = match choices.below(5) {
            0 | 1 => agree::<f64>(choices, Semiring::PlusTimes),
            2 => agree::<f32>(choices, Semiring::PlusTimes),
            3 => agree::<i32>(choices, Semiring::PlusTimes),
            _ => agree::<f64>(choices, Semiring::MinPlus),
        }?;
        let [split, packed] = [" in j:", "panel of"].map(|sign| usize::from(plan.contains(sign)));
        counts.update(|counts| [counts[0] + 1, counts[1] + split, counts[2] + packed]);
        Ok(())
    });
    let [all, split, packed] = counts.get();
    assert!(
        all < 30 || split.min(packed) * 10 >= all,
        "of {all}, {split} were split and {packed} packed"
    );
}

#[test]
fn blocks_add_to_what_a_result_holds() {
    let numbers =
        |shape| Array2::from_shape_fn(shape, |(row, column)| ((row * 7 + column) % 5) as f64);
    let (x, y, statement) =
        (numbers((50, 3001)), numbers((3001, 70)), parse("R(i,k) = X(i,j) * Y(j,k)"));
    let product: Array2<f64> =
        plain_engine(None).eval(&statement, &[("X", &x), ("Y", &y)]).unwrap();
    for cpu in cpus() {
        let kernel = engine_for(cpu, 2).compile::<Array2<f64>>(&statement, &[("X", &x), ("Y", &y)]);
        let (mut kernel, mut result) = (kernel.unwrap(), Array2::from_elem((50, 70), f64::NAN));
        kernel.run_into(&[&x, &y], &mut result).unwrap();
        assert_eq!(result, product, "{cpu:?}");
        kernel.accumulate_into(&[&x, &y], &mut result).unwrap();
        assert_eq!(result, 2.0 * &product, "{cpu:?}");
    }
}

#[test]
fn masked_tile_leaves_out_the_infinities_that_it_drops() {
    let gate =
        Array2::from_shape_fn(
            (300, 40),
            |(i, o)| if (i + o * o) % 3 == 0 || o == 7 { -1.0 } else { 1.0 },
        );
    let g = gate.mapv(|open| if open > 0.0 { 2.0 } else { f64::INFINITY });
    let x = Array2::from_shape_fn((300, 13), |(i, f)| ((i + f) % 5) as f64);
    let expected = x.t().dot(&gate.mapv(|open| open + 1.0));
    for order in [["f", "o", "i"], ["o", "f", "i"]] {
        let text = format!("W({},{}) = X(i,f) * G(i,o) * [H(i,o) > 0]", order[0], order[1]);
        let (statement, bindings) =
            (parse(&text).with_order(order), [("X", &x as _), ("G", &g as _), ("H", &gate as _)]);
        let found: Array2<f64> = engine_for(None, 1).eval(&statement, &bindings).unwrap();
        assert_eq!(if order[0] == "f" { found.view() } else { found.t() }, expected, "{text}");
        let plan =
            engine_for(None, 1).explain::<Array2<f64>>(&statement, &bindings).unwrap().passes();
        assert_eq!(plan.contains("at once"), plan.contains("after mask_tiles"), "{plan}");
    }
}
