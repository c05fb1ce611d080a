//! Semirings at element types, with values so small that the laws hold on the machine too.

use crate::support::{Choices, Random};
use einstream::num_complex::Complex;
use einstream::semiring::{Element, Scalar, Semiring, Sym};
use einstream::semiring::{dual_numbers, matrices_2x2, shortest_path};
use einstream::tensor::Implicit;

pub struct Domain<T> {
    pub semiring: Semiring,
    pub zero: T,
    /// Fills memory that a kernel must neither use nor leave in a result.
    pub junk: T,
    pub value: fn(&mut Random) -> T,
    /// Numbers to divide by exactly, if the semiring divides.
    pub divisors: Vec<T>,
    pub negates: bool,
    pub functions: &'static [&'static str],
    pub constants: &'static [&'static str],
    /// The relations of a value with a constant.
    pub relations: &'static [&'static str],
    /// A matrix that is stored nowhere.
    pub implicit: Option<Implicit<T>>,
    pub agree: fn(T, T) -> bool,
}

pub const RELATIONS: &[&str] = &["<", "<=", "==", "!=", ">=", ">"];

/// Evaluates `$body` with a domain of some element type.
macro_rules! with_domain {
    ($choices:ident, $domain:ident => $body:expr) => {
        with_domain!($choices, $domain => $body;
            0..=3 => real::<f64>, 4 => rounded, 5 | 6 => real::<f32>, 7 => real::<i64>,
            8 | 9 => real::<i32>, 10 => real::<u32>, 11 => real::<u64>, 12 => boolean,
            13 => complex::<f64>, 14 => complex::<f32>, 15 | 16 => matrices, 17 => duals,
            _ => paths)
    };
    ($choices:ident, $domain:ident => $body:expr; $($pattern:pat => $make:expr),*) => {{
        use $crate::agreement::domains::*;
        match $choices.below(19) {
            $($pattern => {
                let $domain = $make($choices);
                $body
            })*
        }
    }};
}
pub(super) use with_domain;

pub trait Real: Scalar {
    const LOWEST: Self;
    const HIGHEST: Self;
    const IS_FLOAT: bool;
    /// Negative numbers lose their sign in an unsigned type.
    fn small(number: i8) -> Self;
}

macro_rules! reals {
    ($($type:ident: $lowest:ident $highest:ident $is_float:literal),*) => {$(
        impl Real for $type {
            const LOWEST: Self = $type::$lowest;
            const HIGHEST: Self = $type::$highest;
            const IS_FLOAT: bool = $is_float;
            fn small(number: i8) -> Self {
                Self::try_from(number).unwrap_or(number.unsigned_abs().into())
            }
        }
    )*};
}
reals!(f64: NEG_INFINITY INFINITY true, f32: NEG_INFINITY INFINITY true);
reals!(i64: MIN MAX false, i32: MIN MAX false, u64: MIN MAX false, u32: MIN MAX false);

fn signed<T: Real>(random: &mut Random) -> T {
    T::small(random.below(6) as i8 - 2)
}

fn natural<T: Real>(random: &mut Random) -> T {
    T::small(random.below(4) as i8)
}

/// Wide enough that a minimum or maximum of many values still depends on each of them.
fn spread<T: Real>(random: &mut Random) -> T {
    T::small((random.below(200) as i32 - 100) as i8)
}

impl<T: Element> Domain<T> {
    fn new(semiring: Semiring, [zero, junk]: [T; 2], value: fn(&mut Random) -> T) -> Self {
        Self {
            semiring,
            zero,
            junk,
            value,
            divisors: Vec::new(),
            negates: false,
            functions: &[],
            constants: &[],
            relations: &[],
            implicit: None,
            agree: |a, b| a == b,
        }
    }
}

fn named(name: &str) -> Semiring {
    name.parse().unwrap()
}

fn real_over<T: Real>(name: &str) -> Domain<T> {
    let (zero, value, functions): (_, fn(&mut Random) -> T, &[_]) = match name {
        "plus-times" => (T::small(0), signed, &["abs", "relu"]),
        "min-plus" | "min-max" => (T::HIGHEST, spread, &["abs", "relu"]),
        "max-plus" | "max-min" | "log-sum-exp" => (T::LOWEST, spread, &["relu"]),
        _ => (T::small(0), natural, &["abs"]),
    };
    let negates = name == "plus-times";
    let divisors = if negates && T::IS_FLOAT { &[1, 2, -1, -2][..] } else { &[] };
    Domain {
        divisors: divisors.iter().copied().map(T::small).collect(),
        negates,
        functions,
        constants: &["2", "1", "0"],
        relations: RELATIONS,
        implicit: Implicit::new(|cell| pattern(cell).cast::<T>()).ok(),
        ..Domain::new(named(name), [zero, T::small(-111)], value)
    }
}

pub fn real<T: Real>(choices: &mut Choices) -> Domain<T> {
    let others = ["min-plus", "max-times", "min-max", "max-min", "max-plus"];
    // An unsigned type has no minus infinity that differs from the product's one.
    let others = &others[..if T::LOWEST == T::small(0) { 4 } else { 5 }];
    real_over(if choices.one_in(2) { choices.pick(others) } else { "plus-times" })
}

/// The operations that round.
pub fn rounded(choices: &mut Choices) -> Domain<f64> {
    let agree = |a: f64, b: f64| a == b || (a - b).abs() < 1e-6 * (1.0 + a.abs().min(b.abs()));
    if choices.one_in(2) {
        return Domain { value: signed, agree, ..real_over("log-sum-exp") };
    }
    Domain { functions: &["tanh", "exp", "sqrt", "log"], agree, ..real_over("plus-times") }
}

pub fn boolean(_: &mut Choices) -> Domain<bool> {
    let domain = Domain::new(named("or-and"), [false, true], |random| random.below(3) > 0);
    Domain { constants: &["1", "0"], relations: &["==", "!="], ..domain }
}

pub fn complex<T: Real>(_: &mut Choices) -> Domain<Complex<T>>
where
    Complex<T>: Element,
{
    let number = |(re, im)| Complex::new(T::small(re), T::small(im));
    let value = |random: &mut Random| Complex::new(signed(random), signed(random));
    Domain {
        divisors: [(1, 0), (0, 2), (-2, 0), (0, -1)].map(number).into(),
        negates: true,
        functions: &["conj"],
        constants: &["2", "1", "0"],
        relations: &["==", "!="],
        ..Domain::new(named("plus-times"), [(0, 0), (111, 111)].map(number), value)
    }
}

pub fn matrices(_: &mut Choices) -> Domain<[f64; 4]> {
    let value = |random: &mut Random| [(); 4].map(|()| signed(random));
    Domain {
        negates: true,
        implicit: Implicit::new(|[i, j]| [i, j, i + j, pattern([i, j])].map(Sym::cast)).ok(),
        ..Domain::new(matrices_2x2(), [[0.0; 4], [111.0; 4]], value)
    }
}

pub fn duals(_: &mut Choices) -> Domain<(f64, f64)> {
    let value = |random: &mut Random| (signed(random), signed(random));
    Domain {
        negates: true,
        divisors: vec![(1.0, 1.0), (2.0, -1.0), (-1.0, 0.0)],
        ..Domain::new(dual_numbers(), [(0.0, 0.0), (111.0, 111.0)], value)
    }
}

pub fn paths(_: &mut Choices) -> Domain<(f64, u32, u32)> {
    let value = |random: &mut Random| (natural(random), 1, random.below(9) as u32);
    Domain::new(shortest_path(), [(f64::INFINITY, u32::MAX, u32::MAX), (-111.0, 1, 1)], value)
}

fn pattern([row, column]: [Sym<u64>; 2]) -> Sym<u64> {
    (row + column * 2) % 3
}
