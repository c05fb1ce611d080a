//! Every expression of up to three vectors, one of which may be a mask, over every sparsity pattern
//! of length 4. The expected entries are worked out here, one coordinate at a time.

use crate::support::{engine, parse};
use einstream::Operand;
use einstream::sprs::CsVec;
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
