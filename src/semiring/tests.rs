//! The scalar language, the semirings and the constants, through the interpreter.

use super::element::{Laid, from_numbers, to_numbers};
use super::formula::Formula;
use super::symbolic::record_binary;
use super::*;
use crate::{Error, limits};
use num_complex::Complex;

fn run<T: Element>(a: T, b: T, body: impl FnOnce(T::Symbolic, T::Symbolic) -> T::Symbolic) -> T {
    from_numbers(&record_binary::<T>(body).unwrap().combine(&to_numbers(a), &to_numbers(b)))
}

fn sum<T: Element>(semiring: Semiring, terms: &[T]) -> T {
    let algebra = semiring.algebra(T::LAYOUT).unwrap();
    let add = |total: Vec<_>, &term| algebra.add.combine(&total, &to_numbers(term));
    from_numbers(&terms.iter().fold(algebra.zero.clone(), add))
}

fn product<T: Element>(semiring: Semiring, a: T, b: T) -> T {
    let algebra = semiring.algebra(T::LAYOUT).unwrap();
    from_numbers(&algebra.multiply.combine(&to_numbers(a), &to_numbers(b)))
}

fn apply<T: Element>(function: Function, argument: T) -> T {
    let formula = match function {
        Function::Custom(own) => Formula::clone(&own.formula),
        built_in => built_in.formula(T::LAYOUT, None).unwrap(),
    };
    from_numbers(&formula.evaluate(&to_numbers(argument)))
}

fn literal<T: Element>(text: &str) -> Option<T> {
    Some(from_numbers(&Literal::parse(text)?.value(T::LAYOUT).ok()?))
}

#[test]
fn integer_operations_are_total() {
    assert_eq!(run(i8::MIN, -1, |a, b| a / b), i8::MIN);
    assert_eq!(run(7_u32, 0, |a, b| a / b + a % b), 0);
    assert_eq!(run(u64::MAX, u64::MAX, |a, b| a * b), 1);
    assert_eq!(run(-100_i8, -100, |a, b| a.saturating_add(b).abs()), i8::MIN);
}

#[test]
fn casts_are_rusts() {
    assert_eq!(run(300.7_f64, 0.0, |a, _| a.cast::<u8>().cast()), 255.0);
    assert_eq!(run(f64::NAN, 0.0, |a, _| a.cast::<i32>().cast()), 0.0);
    assert_eq!(run(-1_i64, 0, |a, _| a.cast::<u16>().cast()), 65535);
    assert_eq!(run(256_i32, 0, |a, _| a.cast::<bool>().cast()), 1);
}

#[test]
fn select_chooses_whole_tuples_of_mixed_types() {
    let (low, high) = ((1_u8, -2.5_f64, true), (2, 0.5, false));
    assert_eq!(run(low, high, |a, b| a.0.greater(b.0).select(a, b)), high);
    assert_eq!(run(low, high, |a, b| a.2.select(lift(low), b)), low);
}

#[test]
fn symbol_from_another_function_is_refused_and_recordings_may_nest() {
    let outer = Function::new("outer", |x: Sym<f64>| {
        let inner = Function::new("inner", |y: Sym<f64>| x + y);
        assert!(matches!(inner, Err(Error::InvalidArgument(_))));
        1.0 - x
    });
    assert_eq!(apply(outer.unwrap(), 3.0), -2.0);
}

#[test]
fn overlong_function_is_refused() {
    let long =
        Function::new("", |x: Sym<f32>| (0..limits::FORMULA_OPERATIONS).fold(x, |y, _| y * x));
    assert!(matches!(long, Err(Error::Limit { .. })));
}

#[test]
fn built_in_semirings_keep_their_laws_on_each_type_that_they_accept() {
    fn accepted<T: Element>(samples: &[T]) -> usize {
        let suited = Semiring::BUILT_IN.into_iter().filter(|s| s.algebra(T::LAYOUT).is_ok());
        suited.inspect(|semiring| semiring.check_laws(samples).unwrap()).count()
    }
    assert_eq!([accepted(&[0.5_f32, 3.0]), accepted(&[0.5_f64, 3.0])], [7, 7]);
    assert_eq!([accepted(&[2_i8, 3]), accepted(&[2_i32, 7]), accepted(&[2_i64, 7])], [6, 6, 6]);
    assert_eq!([accepted(&[2_u32, 7]), accepted(&[2_u64, 7])], [5, 5]);
    assert_eq!(accepted(&[false, true]), 4);
    assert_eq!(accepted(&[Complex::new(1.0_f32, -2.0), Complex::new(0.0, 3.0)]), 1);
    assert_eq!(accepted(&[Complex::new(1.0_f64, -2.0), Complex::new(0.0, 3.0)]), 1);
    assert_eq!(accepted(&[(1.0, 2.0)]), 0);
}

#[test]
fn semiring_names_round_trip() {
    for semiring in Semiring::BUILT_IN {
        assert_eq!(semiring.to_string().parse(), Ok(semiring));
    }
    assert!("tropical".parse::<Semiring>().unwrap_err().to_string().contains("min-plus"));
}

#[test]
fn integer_infinity_absorbs_and_sums_saturate() {
    assert_eq!(product(Semiring::MinPlus, i32::MAX, -1), i32::MAX);
    assert_eq!(product(Semiring::MinPlus, i32::MIN, i32::MAX), i32::MAX);
    assert_eq!(product(Semiring::MinPlus, i32::MIN, -1), i32::MIN);
    assert_eq!(product(Semiring::MinPlus, u32::MAX - 1, 5), u32::MAX);
    assert_eq!(product(Semiring::MaxPlus, 1, i64::MIN), i64::MIN);
}

#[test]
fn minimum_and_maximum_ignore_a_nan() {
    assert_eq!(sum(Semiring::MinPlus, &[f64::NAN, 2.0, f64::NAN]), 2.0);
    assert_eq!(sum(Semiring::MaxPlus, &[f32::NAN]), f32::NEG_INFINITY);
    assert_eq!(product(Semiring::MaxMin, f64::NAN, 1.0), 1.0);
}

#[test]
fn log_sum_exp_does_not_overflow_and_keeps_infinities_and_nan() {
    let total = |terms: &[f64]| sum(Semiring::LogSumExp, terms);
    assert_eq!(total(&[1000.0, 1000.0]), 1000.0 + std::f64::consts::LN_2);
    assert_eq!(total(&[f64::NEG_INFINITY]), f64::NEG_INFINITY);
    assert_eq!(total(&[f64::INFINITY, f64::INFINITY, 1.0]), f64::INFINITY);
    assert!(total(&[f64::NAN, 1.0]).is_nan());
}

#[test]
fn shipped_semirings_keep_their_laws() {
    let paths = [(0.0, 1_u32, 3_u32), (0.0, 1, 2), (2.0, 1, 5), (2.0, 2, 1), (-1.0, 1, 0)];
    shortest_path().check_laws(&paths).unwrap();
    dual_numbers().check_laws(&[(2.0, 1.0), (0.0, 3.0), (-0.1, 0.7)]).unwrap();
    matrices_2x2().check_laws(&[[1.0, 2.0, 3.0, 4.0], [0.0, 1.0, 0.0, 0.0]]).unwrap();
    assert!(matches!(dual_numbers().check_laws(&[1.0]), Err(Error::Unsupported(_))));
}

#[test]
fn law_checker_names_the_broken_law() {
    let broken = |builder: SemiringBuilder<i32>| {
        builder.build().unwrap().check_laws(&[2, 3]).unwrap_err().to_string()
    };
    let ring = SemiringBuilder::new("ring", 0, 1, |a, b| a + b, |a, b| a * b);
    assert_eq!(
        broken(ring.clone().idempotent()),
        "ring breaks `a + a = a` at a = 2: the sides are 4 and 2"
    );
    assert!(broken(ring.clone().terminal(9)).contains("terminal + a"));
    assert!(broken(ring.negate(|a| a)).contains("a + -a"));
    assert!(broken(SemiringBuilder::new("", 0, 1, |a, b| a | b, |a, b| a * b)).contains("a * c"));
}

#[test]
fn complex_functions_agree_with_num_complex() {
    let parts = [-3.0, -0.5, -0.0, 0.0, 0.25, 2.0];
    for z in parts.into_iter().flat_map(|re| parts.map(|im| Complex::<f64>::new(re, im))) {
        let w = z + Complex::new(0.125, 1.0);
        let pairs = [
            (apply(Function::Abs, z), z.norm().into()),
            (apply(Function::Sqrt, z), z.sqrt()),
            (apply(Function::Exp, z), z.exp()),
            (apply(Function::Log, w), w.ln()),
            (apply(Function::Tanh, z), z.tanh()),
            (run(z, w, |a, b| a / b), z / w),
        ];
        assert!(
            pairs.iter().all(|(ours, theirs)| (ours - theirs).norm() < 1e-12),
            "{z}: {pairs:?}"
        );
    }
    let huge = Complex::new(1e300, 1e300);
    assert_eq!(run(huge, huge, |a, b| a / b), Complex::new(1.0, 0.0));
    assert_eq!(apply(Function::Tanh, Complex::new(1e3, 1.0)).im, 0.0);
}

#[test]
fn functions_are_refused_on_types_that_lack_them() {
    assert_eq!((apply(Function::Relu, -4), apply(Function::Abs, u8::MAX)), (0, u8::MAX));
    assert!(apply(Function::Relu, f32::NAN).is_nan());
    assert!(Function::Sqrt.formula(i32::LAYOUT, None).is_none());
    assert!(Function::Relu.formula(Complex::<f64>::LAYOUT, None).is_none());
}

#[test]
fn constants_are_exact_and_have_one_spelling() {
    assert_eq!(literal("9007199254740993.0"), Some((1_i64 << 53) + 1));
    assert_eq!(literal("1.8446744073709551615e19"), Some(u64::MAX));
    assert_eq!([literal::<u8>("2.5"), literal("256"), literal("-1"), literal("inf")], [None; 4]);
    assert_eq!(literal("0.1"), Some(0.1_f32));
    assert_eq!(literal("-2"), Some(Complex::new(-2.0, 0.0)));
    assert_eq!(Literal::parse("002.50e1"), Some(Literal::of(25_u8)));
    for value in
        [0.0, -0.0, 1e-7, 0.00123, 123.456, 1e21, 2e63_f64, 5e-324, f64::MAX, f64::INFINITY]
    {
        let read = literal::<f64>(&Literal::of(value).to_string());
        assert_eq!(read.map(f64::to_bits), Some(value.to_bits()));
    }
}

#[test]
fn integers_compare_exactly_with_numbers_that_they_cannot_hold() {
    let constants =
        ["-inf", "-1e30", "-129", "-1.5", "-1e-9", "-0", "0.5", "3", "127.5", "300", "nan"];
    for (relation, text) in Relation::ALL.into_iter().flat_map(|r| constants.map(|text| (r, text)))
    {
        let holds = |layout, value: Vec<_>| {
            relation.test(layout, &Literal::parse(text).unwrap()).unwrap().evaluate(&value)[0]
                .is_true()
        };
        for value in [i8::MIN, -2, -1, 0, 1, 3, i8::MAX] {
            let as_float = holds(f64::LAYOUT, to_numbers(f64::from(value)));
            assert_eq!(holds(i8::LAYOUT, to_numbers(value)), as_float, "{value} {relation} {text}");
        }
    }
    assert!(Relation::Less.test(Complex::<f64>::LAYOUT, &Literal::of(0)).is_err());
}
