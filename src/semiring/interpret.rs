//! What a formula means: each operation on plain numbers. Compiled code must agree with it.

use super::formula::{BinaryOp, Formula, Kind, Number, Operation, UnaryOp};
use smallvec::SmallVec;
use std::cmp::Ordering;

// Kernels call these too. Rust's own wrappers of them are not stable.
unsafe extern "C" {
    safe fn erf(x: f64) -> f64;
    safe fn erff(x: f32) -> f32;
}

impl Formula {
    /// `inputs` are the scalars of all the arguments, of the kinds that the formula was made for.
    pub(crate) fn evaluate(&self, inputs: &[Number]) -> Vec<Number> {
        let mut steps = SmallVec::<[Number; 16]>::with_capacity(self.operations.len());
        for &operation in &self.operations {
            steps.push(match operation {
                Operation::Input(n) => inputs[n],
                Operation::Constant(number) => number,
                Operation::Unary(op, a) => steps[a].unary(op),
                Operation::Binary(op, a, b) => steps[a].binary(op, steps[b]),
                Operation::MulAdd(a, b, c) => steps[a].mul_add(steps[b], steps[c]),
                Operation::Select(test, a, b) => steps[if steps[test].is_true() { a } else { b }],
                Operation::Cast(kind, a) => steps[a].cast(kind),
            });
        }
        self.outputs.iter().map(|&step| steps[step]).collect()
    }

    /// Evaluates a formula of two elements.
    pub(crate) fn combine(&self, left: &[Number], right: &[Number]) -> Vec<Number> {
        self.evaluate(&left.iter().chain(right).copied().collect::<SmallVec<[_; 8]>>())
    }
}

/// Applies a float operation in the number's own precision.
macro_rules! in_precision {
    ($kind:expr, |$($name:ident),*| $body:expr) => {
        if $kind == Kind::F32 {
            $(let $name = $name.to_float() as f32;)*
            Number::from_float($kind, f64::from($body))
        } else {
            $(let $name = $name.to_float();)*
            Number::from_float($kind, $body)
        }
    };
}

impl Number {
    pub(crate) fn from_bool(value: bool) -> Self {
        Self::from_bits(Kind::Bool, value.into())
    }

    /// Wraps for an integer kind, and rounds for a float.
    pub(crate) fn from_integer(kind: Kind, value: i128) -> Self {
        match kind {
            Kind::Bool => Self::from_bool(value != 0),
            Kind::F32 => Self::from_bits(kind, (value as f32).to_bits().into()),
            Kind::F64 => Self::from_bits(kind, (value as f64).to_bits()),
            _ => Self::from_bits(kind, value as u64),
        }
    }

    /// Saturates for an integer kind, so an infinity gives the extreme value.
    pub(crate) fn from_float(kind: Kind, value: f64) -> Self {
        match kind {
            Kind::Bool => Self::from_bool(value != 0.0),
            Kind::F32 => Self::from_bits(kind, (value as f32).to_bits().into()),
            Kind::F64 => Self::from_bits(kind, value.to_bits()),
            _ => Self::saturating(kind, value as i128),
        }
    }

    fn saturating(kind: Kind, value: i128) -> Self {
        let (least, greatest) = kind.integer_range().into_inner();
        Self::from_integer(kind, value.clamp(least, greatest))
    }

    /// For an integer or a boolean.
    pub(crate) fn to_integer(self) -> i128 {
        let unused = 64 - 8 * self.kind().size();
        if self.kind().is_signed() {
            ((self.bits() << unused) as i64 >> unused).into()
        } else {
            self.bits().into()
        }
    }

    pub(crate) fn to_float(self) -> f64 {
        match self.kind() {
            Kind::F32 => f32::from_bits(self.bits() as u32).into(),
            Kind::F64 => f64::from_bits(self.bits()),
            _ => self.to_integer() as f64,
        }
    }

    /// For a boolean.
    pub(crate) fn is_true(self) -> bool {
        self.bits() != 0
    }

    /// Orders two numbers of one kind by value, as `==` does not.
    pub(crate) fn compare(self, other: Self) -> Option<Ordering> {
        if self.kind().is_float() {
            self.to_float().partial_cmp(&other.to_float())
        } else {
            Some(self.to_integer().cmp(&other.to_integer()))
        }
    }

    pub(super) fn cast(self, kind: Kind) -> Self {
        if self.kind().is_float() {
            Self::from_float(kind, self.to_float())
        } else {
            Self::from_integer(kind, self.to_integer())
        }
    }

    pub(super) fn unary(self, op: UnaryOp) -> Self {
        let (a, kind) = (self, self.kind());
        match op {
            UnaryOp::Not => Self::from_bits(kind, !a.bits()),
            UnaryOp::Neg if !kind.is_float() => Self::from_integer(kind, -a.to_integer()),
            UnaryOp::Abs if !kind.is_float() => Self::from_integer(kind, a.to_integer().abs()),
            UnaryOp::Neg => in_precision!(kind, |a| -a),
            UnaryOp::Abs => in_precision!(kind, |a| a.abs()),
            UnaryOp::Sqrt => in_precision!(kind, |a| a.sqrt()),
            UnaryOp::Exp => in_precision!(kind, |a| a.exp()),
            UnaryOp::Log => in_precision!(kind, |a| a.ln()),
            UnaryOp::Log1p => in_precision!(kind, |a| a.ln_1p()),
            UnaryOp::Tanh => in_precision!(kind, |a| a.tanh()),
            UnaryOp::Sin => in_precision!(kind, |a| a.sin()),
            UnaryOp::Cos => in_precision!(kind, |a| a.cos()),
            UnaryOp::Expm1 => in_precision!(kind, |a| a.exp_m1()),
            UnaryOp::Erf if kind == Kind::F32 => {
                Self::from_float(kind, erff(a.to_float() as f32).into())
            }
            UnaryOp::Erf => Self::from_float(kind, erf(a.to_float())),
            UnaryOp::Floor => in_precision!(kind, |a| a.floor()),
            UnaryOp::Ceil => in_precision!(kind, |a| a.ceil()),
            UnaryOp::RoundEven => in_precision!(kind, |a| a.round_ties_even()),
        }
    }

    fn mul_add(self, b: Self, c: Self) -> Self {
        let a = self;
        in_precision!(self.kind(), |a, b, c| a.mul_add(b, c))
    }

    pub(super) fn binary(self, op: BinaryOp, b: Self) -> Self {
        let (a, kind) = (self, self.kind());
        let (float, x, y) = (kind.is_float(), a.to_integer(), b.to_integer());
        let wrap = |value| Self::from_integer(kind, value);
        match op {
            BinaryOp::Add if float => in_precision!(kind, |a, b| a + b),
            BinaryOp::Sub if float => in_precision!(kind, |a, b| a - b),
            BinaryOp::Mul if float => in_precision!(kind, |a, b| a * b),
            BinaryOp::Div if float => in_precision!(kind, |a, b| a / b),
            BinaryOp::Min if float => in_precision!(kind, |a, b| a.min(b)),
            BinaryOp::Max if float => in_precision!(kind, |a, b| a.max(b)),
            BinaryOp::Atan2 => in_precision!(kind, |a, b| a.atan2(b)),
            BinaryOp::Hypot => in_precision!(kind, |a, b| a.hypot(b)),
            BinaryOp::Pow => in_precision!(kind, |a, b| a.powf(b)),
            BinaryOp::Add => wrap(x + y),
            BinaryOp::Sub => wrap(x - y),
            BinaryOp::Mul => wrap(x.wrapping_mul(y)),
            BinaryOp::Div => wrap(x.checked_div(y).unwrap_or(0)),
            BinaryOp::Rem => wrap(x.checked_rem(y).unwrap_or(0)),
            BinaryOp::Min => wrap(x.min(y)),
            BinaryOp::Max => wrap(x.max(y)),
            BinaryOp::And => wrap(x & y),
            BinaryOp::Or => wrap(x | y),
            BinaryOp::Xor => wrap(x ^ y),
            BinaryOp::SaturatingAdd => Self::saturating(kind, x + y),
            BinaryOp::Less => Self::from_bool(a.compare(b).is_some_and(Ordering::is_lt)),
            BinaryOp::LessEqual => Self::from_bool(a.compare(b).is_some_and(Ordering::is_le)),
            BinaryOp::Equal => Self::from_bool(a.compare(b).is_some_and(Ordering::is_eq)),
        }
    }
}
