//! Every expression of up to three vectors, one of which may be a mask, over every sparsity pattern
//! of length 4. The expected entries are worked out here, one coordinate at a time.
//!
//! And the fast loops that have no proof, beside the general loop, which has one.

use crate::support::{cpus, engine, engine_for, parse, plain_engine};
use einstream::sprs::{CsMatI, CsVec};
use einstream::{Element, Engine, Operand};
use std::fmt;

const LENGTH: usize = 4;
const NAMES: [&str; 3] = ["a", "b", "c"];

#[derive(Clone)]
enum Tree {
    Vector(usize),
    Mask { vector: usize, complemented: bool },
    Binary(Box<Tree>, char, Box<Tree>),
}

impl Tree {
    /// Those whose leaves are `vectors`, in order, with `mask` in place of its vector.
    fn all(vectors: std::ops::Range<usize>, mask: Option<(usize, bool)>) -> Vec<Self> {
        if vectors.len() == 1 {
            return vec![match mask {
                Some((vector, complemented)) if vector == vectors.start => {
                    Self::Mask { vector, complemented }
                }
                _ => Self::Vector(vectors.start),
            }];
        }
        let mut trees = Vec::new();
        for split in vectors.start + 1..vectors.end {
            for left in Self::all(vectors.start..split, mask) {
                for right in Self::all(split..vectors.end, mask) {
                    let join = |op| Self::Binary(left.clone().into(), op, right.clone().into());
                    trees.extend(['*', '+', '-'].map(join));
                }
            }
        }
        trees
    }

    fn value(&self, entries: &[Option<i64>; 3]) -> Option<i64> {
        match *self {
            Self::Vector(vector) => entries[vector],
            Self::Mask { vector, complemented } => {
                (entries[vector].is_some() != complemented).then_some(1)
            }
            Self::Binary(ref left, op, ref right) => {
                match (left.value(entries), op, right.value(entries)) {
                    (left, '*', right) => Some(left? * right?),
                    (None, _, None) => None,
                    (left, '+', right) => Some(left.unwrap_or(0) + right.unwrap_or(0)),
                    (left, _, right) => Some(left.unwrap_or(0) - right.unwrap_or(0)),
                }
            }
        }
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Vector(vector) => write!(out, "{}(i)", NAMES[*vector]),
            Self::Mask { vector, complemented: false } => write!(out, "[{}(i)]", NAMES[*vector]),
            Self::Mask { vector, complemented: true } => write!(out, "[!{}(i)]", NAMES[*vector]),
            Self::Binary(left, op, right) => write!(out, "({left} {op} {right})"),
        }
    }
}

/// The bits of `pattern` say which entries a vector has.
fn entry(vector: usize, pattern: usize, coordinate: usize) -> Option<i64> {
    const PRIMES: [[i64; LENGTH]; 3] = [[2, 3, 5, 7], [11, 13, 17, 19], [23, 29, 31, 37]];
    (pattern >> coordinate & 1 == 1).then_some(PRIMES[vector][coordinate])
}

fn gather(entry: impl Fn(usize) -> Option<i64>) -> CsVec<i64> {
    let (coordinates, values) = (0..LENGTH).filter_map(|c| Some((c, entry(c)?))).unzip();
    CsVec::new(LENGTH, coordinates, values)
}

fn check_every_pattern(count: usize, mask: Option<(usize, bool)>) {
    let patterns = |vector| (0..1 << LENGTH).map(|p| gather(|c| entry(vector, p, c))).collect();
    let vectors: [Vec<_>; 3] = std::array::from_fn(patterns);
    let bindings: Vec<_> = (0..count).map(|n| (NAMES[n], &vectors[n][0b1011] as _)).collect();
    for tree in Tree::all(0..count, mask) {
        let mut kernel =
            engine().compile::<CsVec<i64>>(&parse(&format!("r(i) = {tree}")), &bindings).unwrap();
        let total = parse(&format!("s = sum(i, {tree})"));
        let mut total = mask.is_none().then(|| engine().compile::<i64>(&total, &bindings).unwrap());
        for bits in 0..1 << (LENGTH * count) {
            let patterns = [0, 1, 2].map(|n| (bits >> (LENGTH * n)) % (1 << LENGTH));
            let operands = [0, 1, 2].map(|n| &vectors[n][patterns[n]] as &dyn Operand);
            let expected = gather(|c| tree.value(&[0, 1, 2].map(|n| entry(n, patterns[n], c))));
            if let Some(total) = &mut total {
                let sum = expected.data().iter().sum();
                assert_eq!(total.run(&operands[..count]), Ok(sum), "sum of {tree} on {patterns:?}");
            }
            assert_eq!(kernel.run(&operands[..count]), Ok(expected), "{tree} on {patterns:?}");
        }
    }
}

#[test]
fn products_sums_and_differences_are_right_on_every_pattern() {
    (1..=3).for_each(|count| check_every_pattern(count, None));
}

#[test]
fn masks_are_right_on_every_pattern() {
    for count in 1..=3 {
        (0..count).for_each(|vector| check_every_pattern(count, Some((vector, false))));
    }
}

#[test]
fn complemented_masks_are_right_on_every_pattern() {
    for count in 1..=3 {
        (0..count).for_each(|vector| check_every_pattern(count, Some((vector, true))));
    }
}

/// Two matrices whose rows have every way in which this many coordinates can be in the first, the second or both.
fn every_overlap<T: From<u8>>(length: u32) -> [CsMatI<T, u32>; 2] {
    let rows = 3_u32.pow(length);
    [0, 1].map(|side| {
        let (mut offsets, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
        for row in 0..rows {
            for column in (0..length).filter(|&n| row / 3_u32.pow(n) % 3 != side) {
                columns.push(column);
                values.push(T::from((1 + column + side * length) as u8));
            }
            offsets.push(columns.len() as u32);
        }
        CsMatI::new((rows as usize, length as usize), offsets, columns, values)
    })
}

/// Each side has up to 10 entries, which is a whole vector and a tail on any CPU.
#[test]
fn fibres_that_meet_in_lanes_agree_with_the_general_loop_on_every_overlap() {
    fn check<T: Element + From<u8> + Default>() {
        let [a, b] = every_overlap::<T>(10);
        let bindings = [("A", &a as _), ("B", &b as _)];
        for operator in ['*', '-'] {
            let [matrix, vector] =
                ["R(i,j) = A(i,j) ? B(i,j)", "R(i) = sum(j, abs(A(i,j) ? B(i,j)))"]
                    .map(|text| parse(&text.replace('?', &operator.to_string())));
            let results = |engine: &Engine| {
                (
                    engine.eval::<CsMatI<T, u32>>(&matrix, &bindings).unwrap(),
                    engine.eval::<Vec<T>>(&vector, &bindings).unwrap(),
                )
            };
            let expected = results(plain_engine(None));
            for cpu in cpus() {
                assert!(results(engine_for(cpu, 1)) == expected, "{matrix} on {cpu:?}");
            }
        }
        if cpus().contains(&Some("x86-64-v3")) {
            let plan = engine_for(Some("x86-64-v3"), 1)
                .explain::<CsMatI<T, u32>>(&parse("R(i,j) = A(i,j) * B(i,j)"), &bindings);
            assert!(plan.unwrap().to_string().contains("matched"));
        }
    }
    check::<f64>();
    check::<f32>();
}

#[test]
fn filters_select_as_the_general_loop_does_at_each_end_of_a_batch() {
    let statement =
        parse("r(g(k(l))) = x(l) * g(k(l)) * [g(k(l)) > 0] * [x(l) != 2]").with_shape(&[3]);
    for length in [1, 2047, 2048, 2049, 4097] {
        let (k, x): (Vec<i64>, Vec<i64>) = (0..length).map(|n| (n * n % 7, n % 5)).unzip();
        let bindings = [("k", &k as _), ("x", &x as _), ("g", &[1_i64, 0, 2, 1, 2, 0, 1] as _)];
        let plan = engine().explain::<Vec<i64>>(&statement, &bindings).unwrap().to_string();
        assert!(length == 1 || plan.contains("filters first"), "{plan}");
        assert_eq!(
            engine().eval::<Vec<i64>>(&statement, &bindings).unwrap(),
            plain_engine(None).eval::<Vec<i64>>(&statement, &bindings).unwrap()
        );
    }
}
