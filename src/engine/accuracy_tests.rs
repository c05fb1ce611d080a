//! No plan is much less accurate than the statement as written, on data that is badly conditioned.
//!
//! The reference evaluator runs each statement in a semiring that carries twice the digits, and a
//! running bound on the rounding error of working precision. The planner takes every extent to be
//! large, so that each rewrite fires on inputs that the reference can afford.

use super::Engine;
use crate::semiring::{SemiringBuilder, Sym};
use crate::{Element, Format, Operand, Semiring, Statement, Tensor, reference};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use std::sync::Arc;

/// `A` and `B` are sparse, and they, `X`, `m` and `u` are close to one large number.
const STATEMENTS: &[&str] = &[
    "r = (m(i) - m(j)) * (m(i) - m(j))",
    "r(i) = (u(i) - m(j)) * x(j)",
    "r = sum(i, u(i) - m(i))",
    "r = sum(i, j, u(i) - m(j))",
    "r(i) = x(i) + (u(i) - m(i))",
    "r(i) = u(i) - m(i) + A(j,i) * x(j) * x(j)",
    "r(k,l) = (X(i,k) - m(k)) * (X(i,l) - m(l))",
    "r(k,l) = (A(i,k) - m(k)) * (A(i,l) - m(l))",
    "r(k,l) = (A(i,k) - m(k)) * (B(i,l) - m(l)) / n",
    "r(i) = (A(i,j) - m(j)) * x(j)",
    "r(j) = (A(i,j) - m(j)) * x(i)",
    "r(i,k) = (A(i,j) - m(j)) * W(j,k)",
    "r(i) = (A(i,j) - m(j)) / s(j) * x(j)",
    "r(i) = (A(i,j) - m(j)) * (u(j) - m(j))",
    "r(i) = (A(i,j) - B(i,j)) * x(j)",
    "r(i) = (A(i,j) - B(j,i)) * W(j,k) * x(k)",
    "r(j) = sum(i, A(i,j) - m(j))",
    "r(j) = (A(i,j) - m(j)) * (A(i,j) - m(j))",
    "r(j) = (A(i,j) - m(j)) * (A(i,j) - m(j)) / n",
    "r(j) = (A(i,j) - m(j)) * (A(i,j) - m(j)) * s(i)",
    "r(j) = (A(i,j) - m(j)) * (A(i,j) - m(j)) * (A(i,j) - m(j))",
    "r = (A(i,j) - m(j)) * (A(i,j) - m(j))",
    "r = (A(i,j) - B(i,j)) * (A(i,j) - B(i,j))",
    "r(i,j) = A(i,j) - B(i,j) + (A(j,i) - B(j,i))",
    "r = sum(i, sum(j, X(i,j) * z(j)) * sum(k, X(i,k) * z(k)))",
    "r = sum(i, j, sum(k, X(i,k) * Z(k,j)) * sum(l, X(i,l) * Z(l,j)))",
];
const FORMATS: &[&str] = &["csr", "csr", "csc", "dcsr", "coo"];
const EXTENT: usize = 12;
/// How many times the bound on the statement as written a plan may err by.
const SLACK: f64 = 4.0;

/// A double word, and a bound on its error in working precision, in units of one rounding.
type Tracked = (f64, f64, f64);
type Words = (Sym<f64>, Sym<f64>);

fn two_sum(a: Sym<f64>, b: Sym<f64>) -> Words {
    let part = (a + b) - a;
    (a + b, (a - ((a + b) - part)) + (b - part))
}

/// Dekker's product, which the reference evaluator does not fuse.
fn two_product(a: Sym<f64>, b: Sym<f64>) -> Words {
    let high = |x: Sym<f64>| x * 134_217_729.0 - (x * 134_217_729.0 - x);
    let ((a1, a2), (b1, b2)) = ((high(a), a - high(a)), (high(b), b - high(b)));
    (a * b, ((a1 * b1 - a * b) + a1 * b2 + a2 * b1) + a2 * b2)
}

fn tracking(unit: f64) -> Semiring {
    let builder = SemiringBuilder::<Tracked>::new(
        "tracking",
        (0.0, 0.0, 0.0),
        (1.0, 0.0, 0.0),
        |(a, a2, of_a), (b, b2, of_b)| {
            let (high, low) = two_sum(a, b);
            let (high, low) = two_sum(high, low + a2 + b2);
            (high, low, of_a + of_b + a.equal(0.0).select(a, high.abs()))
        },
        |(a, a2, of_a), (b, b2, of_b)| {
            let (high, low) = two_product(a, b);
            let (high, low) = two_sum(high, low + a * b2 + a2 * b);
            (high, low, a.abs() * of_b + b.abs() * of_a + of_a * of_b * unit + high.abs())
        },
    );
    // The divisors are exact.
    let builder =
        builder.negate(|(a, a2, of_a)| (-a, -a2, of_a)).divide(|(a, a2, of_a), (b, ..)| {
            let (high, low) = two_product(a / b, b);
            (a / b, ((a - high) - low + a2) / b, of_a / b.abs() + (a / b).abs())
        });
    builder.build().unwrap()
}

/// An operand's shape, coordinates and values.
type Entries = (Vec<usize>, Vec<Vec<u32>>, Vec<f64>);

fn generate(name: &str, offset: f64, fullness: u32, random: &mut impl Rng) -> Entries {
    let order = if name == "n" { 0 } else { 1 + usize::from(name < "a") };
    let (mut coordinates, mut values) = (vec![Vec::new(); order], Vec::new());
    for cell in 0..EXTENT.pow(order as u32) {
        let at = [cell % EXTENT, cell / EXTENT];
        // The first rows and columns are full, so that nothing absent hides their errors.
        let is_kept = at[0].min(at[1]) < 2 || random.next_u32() % 4 < fullness;
        let noise = f64::from(random.next_u32()) / f64::from(u32::MAX) - 0.5;
        if is_kept || !"AB".contains(name) {
            coordinates.iter_mut().zip(at).for_each(|(column, at)| column.push(at as u32));
            values.push(match name {
                "A" | "B" | "X" | "m" | "u" => offset + noise,
                "s" | "n" => 2.0 + noise,
                // They add up to nothing, so their product with `X` cancels.
                "z" | "Z" => [1.1, -1.1][at[0] % 2],
                _ => noise,
            });
        }
    }
    (vec![EXTENT; order], coordinates, values)
}

fn hold<T: Element>(
    (shape, coordinates, values): &Entries,
    format: &Format,
    semiring: &Semiring,
    convert: impl Fn(f64) -> T,
) -> Tensor<T> {
    let values = values.iter().map(|&value| convert(value)).collect();
    Tensor::from_coordinates_over(shape, coordinates.clone(), values, format, semiring).unwrap()
}

fn bind<'a, T: Element>(held: &'a [(&str, Tensor<T>)]) -> Vec<(&'a str, &'a dyn Operand)> {
    held.iter().map(|(name, tensor)| (*name, tensor as &dyn Operand)).collect()
}

/// Checks each statement, and gives the number of plans that cancel in wide arithmetic or count absent cells.
fn check<T: Element + Into<f64>>(round: fn(f64) -> T, unit: f64, offsets: [f64; 2]) -> usize {
    let mut engine = Engine::builder().threads(3).build().unwrap();
    let shared = Arc::get_mut(&mut engine.0).unwrap();
    (shared.settings.least_extent, shared.resources.grain) = (4096.0, 1.0);
    let config = Config { rng_seed: RngSeed::Fixed(7), ..Config::default() };
    let (mut runner, tracking, mut cancelling) = (TestRunner::new(config), tracking(unit), 0);
    let random = runner.rng();
    for (text, offset) in STATEMENTS.iter().flat_map(|text| offsets.map(|offset| (text, offset))) {
        let statement: Statement = text.parse().unwrap();
        let (fullness, mut plain, mut tracked) = (random.next_u32() % 5, vec![], vec![]);
        let is_used =
            |name: &&str| text.contains(&format!(" {name}")) || text.contains(&format!("({name}("));
        for name in "A B W X Z m n s u x z".split(' ').filter(is_used) {
            if name == "s" && !text.contains("s(") {
                continue;
            }
            let spelling = FORMATS[random.next_u32() as usize % FORMATS.len()];
            let format = if "AB".contains(name) { spelling } else { "dense" }.parse().unwrap();
            let entries = generate(name, offset, fullness, random);
            plain.push((name, hold(&entries, &format, &Semiring::PlusTimes, round)));
            tracked
                .push((name, hold(&entries, &format, &tracking, |x| (round(x).into(), 0.0, 0.0))));
        }
        let exact = statement.over(tracking.clone());
        let exact = reference::evaluate::<Tracked>(&exact, &bind(&tracked)).unwrap();
        let ours: Tensor<T> = engine.eval(&statement, &bind(&plain)).unwrap();
        let plan = engine.explain::<Tensor<T>>(&statement, &bind(&plain)).unwrap().to_string();
        cancelling += usize::from(plan.contains("narrow(") || plan.contains("nonzero("));
        exact.for_each(|at, (high, low, bound)| {
            let ours: f64 = ours.get(at).unwrap().into();
            let (error, allowed) = (((ours - high) - low).abs(), SLACK * unit * bound);
            assert!(error <= allowed, "{text} at {at:?}: {ours} for {high} ± {allowed}\n{plan}");
        });
    }
    cancelling
}

#[test]
fn plans_in_f64_are_as_accurate_as_the_statement() {
    assert!(check::<f64>(|x| x, f64::EPSILON / 2.0, [1.7e9, -3e13]) >= STATEMENTS.len());
}

#[test]
fn plans_in_f32_are_as_accurate_as_the_statement() {
    let unit = f64::from(f32::EPSILON) / 2.0;
    assert!(check::<f32>(|x| x as f32, unit, [300.0, -1e5]) >= STATEMENTS.len());
}
