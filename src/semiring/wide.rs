//! A float semiring with twice the digits, for sums that are long or that must cancel.
//!
//! An `f32` becomes an `f64`, and an `f64` becomes a [double word](super::double_word).

use super::algebra::Algebra;
use super::double_word::{collapsed, in_double_words};
use super::element::{Laid, Layout};
use super::formula::{BinaryOp, Formula, Kind, Number, Operation, UnaryOp};
use super::record::{Node, record};
use std::sync::Arc;

/// The layouts of one to nine `f64`s.
const DOUBLES: [&Layout; 9] = [
    f64::LAYOUT,
    <[f64; 2]>::LAYOUT,
    <[f64; 3]>::LAYOUT,
    <[f64; 4]>::LAYOUT,
    <[f64; 5]>::LAYOUT,
    <[f64; 6]>::LAYOUT,
    <[f64; 7]>::LAYOUT,
    <[f64; 8]>::LAYOUT,
    <[f64; 9]>::LAYOUT,
];

pub(crate) struct Wide {
    pub(crate) algebra: Arc<Algebra>,
    pub(crate) original: Arc<Algebra>,
    /// From an element of the original semiring, exactly.
    pub(crate) widen: Arc<Formula>,
    /// To the nearest element of the original semiring.
    pub(crate) narrow: Arc<Formula>,
}

impl Wide {
    /// `None` unless the fields are floats of one kind, and few enough to fit an element when doubled.
    pub(crate) fn of(original: &Arc<Algebra>) -> Option<Self> {
        let kinds = original.layout.kinds();
        let (count, is_all) = (kinds.len(), |kind| kinds.iter().all(|&own| own == kind));
        let (fields, widen, narrow, rewrite): (_, _, _, fn(&Formula) -> Option<Formula>) =
            if is_all(Kind::F32) {
                let cast = |kind| record(count, |x| x.iter().map(|x| x.cast(kind)).collect());
                (count, cast(Kind::F64), cast(Kind::F32), |formula| Some(formula.in_f64()))
            } else if is_all(Kind::F64) {
                let zero = Node::from(Number::from_bits(Kind::F64, 0));
                let widen = record(count, |x| x.iter().flat_map(|&x| [x, zero]).collect());
                let narrow =
                    record(2 * count, |x| x.chunks(2).map(|x| collapsed(x[0], x[1])).collect());
                (2 * count, widen, narrow, in_double_words)
            } else {
                return None;
            };
        let (layout, widen) = (*DOUBLES.get(fields - 1)?, widen.ok()?);
        let optional = |formula: &Option<Formula>| match formula {
            Some(formula) => rewrite(formula).map(Some),
            None => Some(None),
        };
        let algebra = Algebra {
            layout,
            zero: widen.evaluate(&original.zero),
            one: widen.evaluate(&original.one),
            add: rewrite(&original.add)?,
            multiply: rewrite(&original.multiply)?,
            negate: optional(&original.negate)?,
            divide: optional(&original.divide)?,
            terminal: None,
            ..**original
        };
        let (widen, narrow) = (widen.into(), narrow.ok()?.into());
        Some(Self { algebra: algebra.into(), original: original.clone(), widen, narrow })
    }

    /// The same, with its further digits set aside for sums that are multiplied out.
    pub(crate) fn for_cancelling(self) -> Self {
        Self {
            algebra: Algebra { has_spare_digits: true, ..Algebra::clone(&self.algebra) }.into(),
            ..self
        }
    }
}

impl Algebra {
    /// Whether an element has a field that is not zero.
    pub(crate) fn nonzero_test(&self) -> Option<Formula> {
        let differs = |(field, &zero): (&Node, &Number)| {
            field.binary(BinaryOp::Equal, zero.into()).unary(UnaryOp::Not)
        };
        let any = |fields: &[Node]| {
            let tests = fields.iter().zip(&self.zero).map(differs);
            tests.reduce(|a, b| a.binary(BinaryOp::Or, b)).into_iter().collect()
        };
        record(self.zero.len(), any).ok()
    }
}

impl Formula {
    /// The same formula with `f64` wherever it has `f32`, its inputs included.
    pub(crate) fn in_f64(&self) -> Self {
        let retype = |&operation: &Operation| match operation {
            Operation::Constant(number) if number.kind() == Kind::F32 => {
                Operation::Constant(number.cast(Kind::F64))
            }
            Operation::Cast(Kind::F32, a) => Operation::Cast(Kind::F64, a),
            other => other,
        };
        Self { operations: self.operations.iter().map(retype).collect(), ..self.clone() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Semiring;
    use crate::semiring::element::{from_numbers, to_numbers};
    use crate::semiring::{dual_numbers, shortest_path};

    #[test]
    fn only_sums_that_add_floats_cancel() {
        let cancels = |semiring: Semiring, layout| semiring.algebra(layout).unwrap().cancels();
        assert!(cancels(Semiring::PlusTimes, f32::LAYOUT));
        assert!(cancels(dual_numbers(), <(f64, f64)>::LAYOUT));
        assert!(!cancels(Semiring::PlusTimes, i64::LAYOUT));
        assert!(!cancels(Semiring::LogSumExp, f64::LAYOUT));
        assert!(!cancels(shortest_path(), <(f64, u32, u32)>::LAYOUT));
    }

    #[test]
    fn double_words_keep_what_f64_rounds_away() {
        let wide = Wide::of(&Semiring::PlusTimes.algebra(f64::LAYOUT).unwrap()).unwrap();
        let Algebra { add, multiply, divide: Some(divide), .. } = &*wide.algebra else { panic!() };
        let up = |x: f64| wide.widen.evaluate(&to_numbers(x));
        let down = |x: Vec<Number>| from_numbers::<f64>(&wide.narrow.evaluate(&x));
        let square = multiply.combine(&up(1_700_000_001.0), &up(1_700_000_001.0));
        assert_eq!(down(add.combine(&square, &up(-2.89e18))), 3_400_000_001.0);
        let third = divide.combine(&up(1.0), &up(3.0));
        assert_eq!(down(add.combine(&third, &up(-1.0 / 3.0))), 2_f64.powi(-54) / 3.0);
        assert_eq!(down(multiply.combine(&up(1e200), &up(1e200))), f64::INFINITY);
        assert_eq!(down(add.combine(&up(f64::NEG_INFINITY), &up(1.0))), f64::NEG_INFINITY);
        assert_eq!(divide.combine(&up(1.0), &up(f64::INFINITY)), up(0.0));
    }
}
