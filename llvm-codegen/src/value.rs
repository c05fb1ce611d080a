//! Types, and handles to the values of a function.

use crate::Function;

/// The type of a scalar, or of one lane of a vector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum Kind {
    /// One bit. It cannot be loaded or stored: cast it from and to `U8`.
    Bool,
    I8,
    I16,
    I32,
    I64,
    I128,
    U8,
    U16,
    U32,
    U64,
    F32,
    F64,
    Pointer,
}

impl Kind {
    /// The width in bits.
    pub fn bits(self) -> usize {
        match self {
            Self::Bool => 1,
            Self::I8 | Self::U8 => 8,
            Self::I16 | Self::U16 => 16,
            Self::I32 | Self::U32 | Self::F32 => 32,
            Self::I64 | Self::U64 | Self::F64 | Self::Pointer => 64,
            Self::I128 => 128,
        }
    }

    pub(crate) fn is_float(self) -> bool {
        matches!(self, Self::F32 | Self::F64)
    }

    pub(crate) fn is_signed(self) -> bool {
        matches!(self, Self::I8 | Self::I16 | Self::I32 | Self::I64 | Self::I128)
    }

    /// Booleans count as one-bit integers.
    pub(crate) fn is_integer(self) -> bool {
        !self.is_float() && self != Self::Pointer
    }
}

/// A scalar, or a vector that spans one or more registers of equal length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Type {
    pub(crate) kind: Kind,
    pub(crate) lanes: u8,
    pub(crate) registers: u8,
}

impl Type {
    /// A vector of `registers` registers with `lanes` lanes each, both clamped to 1..=64.
    /// One lane of one register is a scalar.
    pub fn vector(kind: Kind, lanes: usize, registers: usize) -> Self {
        Self { kind, lanes: lanes.clamp(1, 64) as u8, registers: registers.clamp(1, 64) as u8 }
    }

    /// The type of each lane.
    pub fn kind(self) -> Kind {
        self.kind
    }

    /// Lanes in each register.
    pub fn lanes(self) -> usize {
        self.lanes.into()
    }

    /// The number of registers.
    pub fn registers(self) -> usize {
        self.registers.into()
    }

    /// Lanes in all registers together.
    pub fn width(self) -> usize {
        self.lanes() * self.registers()
    }

    /// Whether it has a single lane.
    pub fn is_scalar(self) -> bool {
        self.width() == 1
    }

    /// The same shape with lanes of another kind.
    pub fn of(self, kind: Kind) -> Self {
        Self { kind, ..self }
    }

    /// The type of one of its registers.
    pub fn register(self) -> Self {
        Self { registers: 1, ..self }
    }
}

impl From<Kind> for Type {
    fn from(kind: Kind) -> Self {
        Self::vector(kind, 1, 1)
    }
}

/// An SSA value of the [`Function`] that made it.
#[derive(Clone, Copy, Debug)]
pub struct Value {
    pub(crate) function: u32,
    /// Where its registers start in the function's table.
    pub(crate) first: u32,
    pub(crate) ty: Type,
}

impl Value {
    /// Its type.
    pub fn ty(self) -> Type {
        self.ty
    }

    /// The type of each lane.
    pub fn kind(self) -> Kind {
        self.ty.kind
    }
}

/// The second argument of an operation: a [`Value`], or an `i64` that takes the first one's kind.
pub trait Operand: Copy {
    /// The value, with an integer literal made into a constant of `kind`.
    fn into_value(self, f: &Function, kind: Kind) -> Value;
}

impl Operand for Value {
    fn into_value(self, _: &Function, _: Kind) -> Value {
        self
    }
}

impl Operand for i64 {
    fn into_value(self, f: &Function, kind: Kind) -> Value {
        if kind.is_float() { f.cast(f.int(self), kind) } else { f.constant(kind, self as u128) }
    }
}
