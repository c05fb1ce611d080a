//! The scalar language as data: straight-line code that is total, hashable and well typed.

use std::ops::RangeInclusive;

/// A machine type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Kind {
    Bool,
    I8,
    I16,
    I32,
    I64,
    U8,
    U16,
    U32,
    U64,
    F32,
    F64,
}

impl Kind {
    /// Bytes in memory.
    pub(crate) fn size(self) -> usize {
        match self {
            Self::Bool | Self::I8 | Self::U8 => 1,
            Self::I16 | Self::U16 => 2,
            Self::I32 | Self::U32 | Self::F32 => 4,
            Self::I64 | Self::U64 | Self::F64 => 8,
        }
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub(crate) fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64)
    }

    /// The values of an integer or a boolean.
    pub(crate) fn integer_range(self) -> RangeInclusive<i128> {
        let count = if self == Self::Bool { 2 } else { 1 << (8 * self.size()) };
        if self.is_signed() { -count / 2..=count / 2 - 1 } else { 0..=count - 1 }
    }
}

/// A scalar. Equality is of bits, so that it can be part of a cache key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Number {
    kind: Kind,
    /// The bytes that it has in memory, zero-extended.
    bits: u64,
}

impl Number {
    /// Keeps as many low bits as the kind has.
    pub(crate) fn from_bits(kind: Kind, bits: u64) -> Self {
        let width = if kind == Kind::Bool { 1 } else { 8 * kind.size() };
        let bits = bits & (u64::MAX >> (64 - width));
        Self { kind, bits }
    }

    pub(crate) fn kind(self) -> Kind {
        self.kind
    }

    pub(crate) fn bits(self) -> u64 {
        self.bits
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum UnaryOp {
    /// Floats and integers; wraps.
    Neg,
    /// Floats and integers; wraps.
    Abs,
    /// Booleans, and the bits of integers.
    Not,
    // Floats only.
    Sqrt,
    Exp,
    Log,
    Log1p,
    Tanh,
    Sin,
    Cos,
    Expm1,
    Erf,
    Floor,
    Ceil,
    RoundEven,
}

/// Both arguments have one kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BinaryOp {
    // Floats and integers. Integers wrap, and dividing one by zero gives zero.
    Add,
    Sub,
    Mul,
    Div,
    // Integers only. The remainder by zero is zero.
    Rem,
    SaturatingAdd,
    // Floats and integers. A NaN is ignored.
    Min,
    Max,
    // Floats only.
    Atan2,
    Hypot,
    Pow,
    // Booleans, and the bits of integers.
    And,
    Or,
    Xor,
    // Any kind, giving a boolean that is false for a NaN.
    Less,
    LessEqual,
    Equal,
}

/// One step of a formula. Its arguments are the numbers of earlier steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operation {
    /// The n-th scalar of the arguments, counted through all of them.
    Input(usize),
    Constant(Number),
    Unary(UnaryOp, usize),
    Binary(BinaryOp, usize, usize),
    /// `a * b + c` on floats, rounded once.
    MulAdd(usize, usize, usize),
    /// A condition, then its value if true, then if false.
    Select(usize, usize, usize),
    /// Rust's `as`, except that a cast to a boolean is `!= 0`.
    Cast(Kind, usize),
}

/// A function from scalars to scalars.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Formula {
    pub(crate) operations: Vec<Operation>,
    pub(crate) outputs: Vec<usize>,
}

impl Formula {
    /// The formula that ignores its inputs and gives `value`.
    pub(crate) fn constant(value: &[Number]) -> Self {
        Self::of_steps(value.iter().copied().map(Operation::Constant).collect())
    }

    /// The formula that gives these of its inputs.
    pub(crate) fn inputs(inputs: impl IntoIterator<Item = usize>) -> Self {
        Self::of_steps(inputs.into_iter().map(Operation::Input).collect())
    }

    /// The formula that adds an origin to each of its `u64` inputs.
    pub(crate) fn shift(origins: &[usize]) -> Self {
        let mut formula = Self::inputs(0..origins.len());
        for (n, &origin) in origins.iter().enumerate().filter(|own| *own.1 > 0) {
            let origin =
                formula.push(Operation::Constant(Number::from_bits(Kind::U64, origin as u64)));
            formula.outputs[n] = formula.push(Operation::Binary(BinaryOp::Add, n, origin));
        }
        formula
    }

    /// This formula, and then another of its outputs.
    pub(crate) fn then(mut self, next: &Self) -> Self {
        let outputs = std::mem::take(&mut self.outputs);
        self.outputs = self.inline(next, Some(&outputs));
        self
    }

    /// The opposite of a formula that gives one boolean.
    pub(crate) fn negated(&self) -> Self {
        let mut negated = self.clone();
        negated.outputs = vec![negated.push(Operation::Unary(UnaryOp::Not, self.outputs[0]))];
        negated
    }

    fn of_steps(operations: Vec<Operation>) -> Self {
        Self { outputs: (0..operations.len()).collect(), operations }
    }

    /// Adds a step, and gives its number.
    pub(crate) fn push(&mut self, operation: Operation) -> usize {
        self.operations.push(operation);
        self.operations.len() - 1
    }

    /// Adds the steps of another formula, and gives those of its outputs. It takes these steps as its
    /// inputs, or else this formula's own inputs.
    pub(crate) fn inline(&mut self, other: &Self, inputs: Option<&[usize]>) -> Vec<usize> {
        let mut steps = Vec::<usize>::new();
        for &operation in &other.operations {
            steps.push(match (operation, inputs) {
                (Operation::Input(n), Some(inputs)) => inputs[n],
                _ => self.push(match operation {
                    Operation::Input(_) | Operation::Constant(_) => operation,
                    Operation::Unary(op, a) => Operation::Unary(op, steps[a]),
                    Operation::Binary(op, a, b) => Operation::Binary(op, steps[a], steps[b]),
                    Operation::MulAdd(a, b, c) => Operation::MulAdd(steps[a], steps[b], steps[c]),
                    Operation::Select(a, b, c) => Operation::Select(steps[a], steps[b], steps[c]),
                    Operation::Cast(kind, a) => Operation::Cast(kind, steps[a]),
                }),
            });
        }
        other.outputs.iter().map(|&n| steps[n]).collect()
    }

    /// Whether it calls the maths library, even if all that can be is `inline` code.
    pub(crate) fn calls_math(&self, inline: bool) -> bool {
        use UnaryOp::{Cos, Erf, Exp, Expm1, Log, Log1p, Sin, Tanh};
        self.operations.iter().any(|operation| match operation {
            Operation::Unary(Exp | Expm1 | Log | Log1p | Tanh | Erf | Sin | Cos, _)
            | Operation::Binary(BinaryOp::Pow, ..) => !inline,
            Operation::Binary(op, ..) => matches!(op, BinaryOp::Atan2 | BinaryOp::Hypot),
            _ => false,
        })
    }
}
