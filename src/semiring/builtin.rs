//! The eight built-in semirings, at each element type where they make sense.
//!
//! Each function gives `None` for a type that it does not suit.

use super::algebra::Algebra;
use super::builder::SemiringBuilder;
use super::complex::SymComplex;
use super::element::Layout;
use super::formula::{BinaryOp, Formula, Kind, Number, UnaryOp};
use super::record::{Node, record};
use super::sym::Float;
use num_complex::Complex;

/// Which end of the order a sum keeps.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Keep {
    Least,
    Greatest,
}

impl Keep {
    fn opposite(self) -> Self {
        if self == Self::Least { Self::Greatest } else { Self::Least }
    }

    /// The value that is kept over every other.
    pub(super) fn extreme(self, kind: Kind) -> Number {
        match (self, kind) {
            (_, Kind::Bool) => Number::from_bool(self == Self::Greatest),
            (Self::Least, _) => Number::from_float(kind, f64::NEG_INFINITY),
            (Self::Greatest, _) => Number::from_float(kind, f64::INFINITY),
        }
    }

    fn op(self, kind: Kind) -> BinaryOp {
        match (self, kind) {
            (Self::Least, Kind::Bool) => BinaryOp::And,
            (Self::Greatest, Kind::Bool) => BinaryOp::Or,
            (Self::Least, _) => BinaryOp::Min,
            (Self::Greatest, _) => BinaryOp::Max,
        }
    }

    fn sum(self, kind: Kind) -> Option<Formula> {
        binary(|total, term| match self {
            _ if !kind.is_float() => total.binary(self.op(kind), term),
            Self::Least => term.binary(BinaryOp::Less, total).select(term, total),
            Self::Greatest => total.binary(BinaryOp::Less, term).select(term, total),
        })
    }
}

fn binary(body: impl FnOnce(Node, Node) -> Node) -> Option<Formula> {
    record(2, |inputs| vec![body(inputs[0], inputs[1])]).ok()
}

fn operator(op: BinaryOp) -> Option<Formula> {
    binary(|a, b| a.binary(op, b))
}

fn commutative(
    layout: &'static Layout,
    units: [Number; 2],
    add: Formula,
    multiply: Formula,
) -> Algebra {
    let [zero, one] = units.map(|unit| vec![unit]);
    let (negate, divide, terminal) = (None, None, None);
    let (commutative, idempotent, has_spare_digits) = (true, false, false);
    Algebra {
        layout,
        zero,
        one,
        add,
        multiply,
        negate,
        divide,
        commutative,
        idempotent,
        terminal,
        has_spare_digits,
        selects: false,
        needs_order: false,
        adds_logarithms: false,
        is_scaled: false,
    }
}

fn numeric_kind(layout: &'static Layout) -> Option<Kind> {
    layout.scalar_kind().filter(|&kind| kind != Kind::Bool)
}

pub(super) fn plus_times(layout: &'static Layout) -> Option<Algebra> {
    if layout.is_complex() {
        let is_single = layout.kinds()[0] == Kind::F32;
        return if is_single { complex(0.0_f32, 1.0) } else { complex(0.0_f64, 1.0) };
    }
    let kind = numeric_kind(layout)?;
    let units = [0, 1].map(|unit| Number::from_integer(kind, unit));
    Some(Algebra {
        negate: record(1, |inputs| vec![inputs[0].unary(UnaryOp::Neg)]).ok(),
        divide: if kind.is_float() { operator(BinaryOp::Div) } else { None },
        ..commutative(layout, units, operator(BinaryOp::Add)?, operator(BinaryOp::Mul)?)
    })
}

fn complex<T: Float>(zero: T, one: T) -> Option<Algebra> {
    let (zero, one) = (Complex::new(zero, zero), Complex::new(one, zero));
    let builder = SemiringBuilder::new("", zero, one, |a: SymComplex<T>, b| a + b, |a, b| a * b);
    builder.commutative().negate(|a| -a).divide(|a, b| a / b).algebra.ok()
}

/// Min-plus and max-plus.
pub(super) fn tropical(keep: Keep, layout: &'static Layout) -> Option<Algebra> {
    let kind = numeric_kind(layout)?;
    let (infinity, one) = (keep.opposite().extreme(kind), Number::from_integer(kind, 0));
    if infinity == one {
        return None;
    }
    let is_unsigned = !kind.is_float() && !kind.is_signed();
    let multiply = binary(|a, b| {
        let sum =
            a.binary(if kind.is_float() { BinaryOp::Add } else { BinaryOp::SaturatingAdd }, b);
        if !kind.is_signed() {
            return sum;
        }
        // Saturation alone would let a number of the other sign pull infinity back.
        let further = a.binary(keep.opposite().op(kind), b);
        further.binary(BinaryOp::Equal, infinity.into()).select(further, sum)
    })?;
    Some(Algebra {
        idempotent: true,
        terminal: is_unsigned.then(|| vec![one]),
        ..commutative(layout, [infinity, one], keep.sum(kind)?, multiply)
    })
}

pub(super) fn max_times(layout: &'static Layout) -> Option<Algebra> {
    let kind = layout.scalar_kind()?;
    let units = [0, 1].map(|unit| Number::from_integer(kind, unit));
    let multiply = operator(if kind == Kind::Bool { BinaryOp::And } else { BinaryOp::Mul })?;
    let algebra = commutative(layout, units, Keep::Greatest.sum(kind)?, multiply);
    Some(Algebra { idempotent: true, ..algebra })
}

/// Min-max and max-min. On booleans, max-min is or-and.
pub(super) fn lattice(keep: Keep, layout: &'static Layout) -> Option<Algebra> {
    let kind = layout.scalar_kind()?;
    let (zero, one) = (keep.opposite().extreme(kind), keep.extreme(kind));
    Some(Algebra {
        idempotent: true,
        terminal: Some(vec![one]),
        ..commutative(layout, [zero, one], keep.sum(kind)?, operator(keep.opposite().op(kind))?)
    })
}

pub(super) fn or_and(layout: &'static Layout) -> Option<Algebra> {
    layout.scalar_kind().filter(|&kind| kind == Kind::Bool)?;
    lattice(Keep::Greatest, layout)
}

pub(super) fn log_sum_exp(layout: &'static Layout) -> Option<Algebra> {
    let kind = layout.scalar_kind().filter(|kind| kind.is_float())?;
    let units = [f64::NEG_INFINITY, 0.0].map(|unit| Number::from_float(kind, unit));
    let add = binary(|a, b| {
        let is_less = a.binary(BinaryOp::Less, b);
        let (low, high) = (is_less.select(a, b), is_less.select(b, a));
        // Equal infinities would differ by NaN.
        let difference = low.binary(BinaryOp::Sub, high);
        let gap = a.binary(BinaryOp::Equal, b).select(units[1].into(), difference);
        high.binary(BinaryOp::Add, gap.unary(UnaryOp::Exp).unary(UnaryOp::Log1p))
    })?;
    let algebra = commutative(layout, units, add, operator(BinaryOp::Add)?);
    Some(Algebra { adds_logarithms: true, ..algebra })
}

/// Arithmetic field by field, which lets a tuple be compared or passed to a function outside any semiring.
pub(super) fn fieldwise(layout: &'static Layout) -> Option<Algebra> {
    let (kinds, count) = (layout.kinds(), layout.kinds().len());
    let each = |on_numbers, on_bools| {
        let op = |n: usize| if kinds[n] == Kind::Bool { on_bools } else { on_numbers };
        record(2 * count, |x| (0..count).map(|n| x[n].binary(op(n), x[count + n])).collect()).ok()
    };
    let [zero, one] =
        [0, 1].map(|unit| kinds.iter().map(|&kind| Number::from_integer(kind, unit)).collect());
    let (add, multiply) = (each(BinaryOp::Add, BinaryOp::Or)?, each(BinaryOp::Mul, BinaryOp::And)?);
    Some(Algebra { zero, one, ..commutative(layout, [Number::from_bool(false); 2], add, multiply) })
}
