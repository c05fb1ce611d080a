//! The typed scalar language: `Sym<T>` and its operations.
//!
//! The trait bounds are what keep a recorded formula well typed.

use super::element::{Scalar, to_numbers};
use super::formula::{BinaryOp, Number, UnaryOp};
use super::record::Node;
use super::symbolic::Symbolic;
use std::marker::PhantomData;
use std::ops;

/// A scalar that is not known until a kernel runs.
///
/// A closure over `Sym`s runs once, to record its operations, which are then inlined into kernels.
/// So it chooses with [`select`](Sym::select) instead of `if`, and its loops are unrolled. A plain
/// number may stand on either side of an operator. No operation can fail: integers wrap, and an
/// integer's quotient and remainder by zero are zero.
///
/// ```
/// use einstream::semiring::{Function, Sym};
///
/// let leaky = Function::new("leaky", |x: Sym<f32>| x.less(0.0).select(x * 0.01, x))?;
/// # Ok::<(), einstream::Error>(())
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Sym<T> {
    pub(super) node: Node,
    scalar: PhantomData<T>,
}

/// A scalar with arithmetic: an integer or a float.
pub trait Numeric: Scalar {}
/// A scalar with `&`, `|`, `^` and `!`: an integer or `bool`.
pub trait Bitwise: Scalar {}
/// An integer of up to 64 bits.
pub trait Integer: Numeric + Bitwise {}
/// `f32` or `f64`.
pub trait Float: Numeric {}

impl Bitwise for bool {}

impl<T: Scalar> From<T> for Sym<T> {
    fn from(value: T) -> Self {
        Self::new(to_numbers(value)[0].into())
    }
}

impl<T: Scalar> Sym<T> {
    pub(super) fn new(node: Node) -> Self {
        Self { node, scalar: PhantomData }
    }

    /// A constant in code that is generic over `T`.
    pub(super) fn number(value: f64) -> Self {
        Self::new(Number::from_float(T::KIND, value).into())
    }

    fn binary<U: Scalar>(self, op: BinaryOp, other: impl Into<Self>) -> Sym<U> {
        Sym::new(self.node.binary(op, other.into().node))
    }

    /// Converts as `as` does. A cast to `bool` is `!= 0`.
    pub fn cast<U: Scalar>(self) -> Sym<U> {
        Sym::new(if T::KIND == U::KIND { self.node } else { self.node.cast(U::KIND) })
    }

    /// `self > other`, which is false for a NaN.
    pub fn greater(self, other: impl Into<Self>) -> Sym<bool> {
        other.into().less(self)
    }

    /// `self >= other`, which is false for a NaN.
    pub fn greater_equal(self, other: impl Into<Self>) -> Sym<bool> {
        other.into().less_equal(self)
    }

    /// `self != other`, which is true for a NaN.
    pub fn not_equal(self, other: impl Into<Self>) -> Sym<bool> {
        !self.equal(other)
    }
}

impl Sym<bool> {
    /// Chooses between two elements, which may be tuples, arrays or complex numbers.
    pub fn select<S: Symbolic>(self, if_true: S, if_false: S) -> S {
        let (if_true, if_false) = (if_true.nodes().0, if_false.nodes().0);
        S::assemble(|n| self.node.select(if_true[n], if_false[n]))
    }
}

macro_rules! unary_methods {
    ($bound:ident: $($(#[$doc:meta])* $name:ident = $op:ident,)*) => {
        impl<T: $bound> Sym<T> {$(
            $(#[$doc])*
            pub fn $name(self) -> Self {
                Self::new(self.node.unary(UnaryOp::$op))
            }
        )*}
    };
}

macro_rules! binary_methods {
    ($bound:ident -> $output:ty: $($(#[$doc:meta])* $name:ident = $op:ident,)*) => {
        impl<T: $bound> Sym<T> {$(
            $(#[$doc])*
            pub fn $name(self, other: impl Into<Self>) -> Sym<$output> {
                self.binary(BinaryOp::$op, other)
            }
        )*}
    };
}

binary_methods! { Scalar -> bool:
    /// `self < other`, which is false for a NaN.
    less = Less,
    /// `self <= other`, which is false for a NaN.
    less_equal = LessEqual,
    /// `self == other`, which is false for a NaN.
    equal = Equal,
}
unary_methods! { Numeric:
    /// The absolute value. The least signed integer is its own.
    abs = Abs,
}
binary_methods! { Numeric -> T:
    /// The lesser of the two, ignoring a NaN.
    min = Min,
    /// The greater of the two, ignoring a NaN.
    max = Max,
}
binary_methods! { Integer -> T:
    /// The sum, stopping at the type's extremes.
    saturating_add = SaturatingAdd,
}
unary_methods! { Float:
    /// The square root.
    sqrt = Sqrt,
    /// The exponential.
    exp = Exp,
    /// The natural logarithm.
    ln = Log,
    /// `ln(1 + self)`, accurate near zero.
    ln_1p = Log1p,
    /// The hyperbolic tangent.
    tanh = Tanh,
    /// The sine, in radians.
    sin = Sin,
    /// The cosine, in radians.
    cos = Cos,
    /// `exp(self) - 1`, accurate near zero.
    exp_m1 = Expm1,
    /// The error function.
    erf = Erf,
    /// The greatest integer that is not above it.
    floor = Floor,
    /// The least integer that is not below it.
    ceil = Ceil,
    /// The nearest integer, and the even one of two.
    round_ties_even = RoundEven,
}
binary_methods! { Float -> T:
    /// The angle of the point `(other, self)`, in radians.
    atan2 = Atan2,
    /// The length of the vector `(self, other)`.
    hypot = Hypot,
    /// `self` to the power of `other`, as C's `pow`.
    powf = Pow,
}

impl<T: Numeric> ops::Neg for Sym<T> {
    type Output = Self;
    fn neg(self) -> Self {
        Self::new(self.node.unary(UnaryOp::Neg))
    }
}

impl<T: Bitwise> ops::Not for Sym<T> {
    type Output = Self;
    fn not(self) -> Self {
        Self::new(self.node.unary(UnaryOp::Not))
    }
}

macro_rules! operators {
    ($($bound:ident $name:ident $method:ident $op:ident,)*) => {$(
        impl<T: $bound, R: Into<Sym<T>>> ops::$name<R> for Sym<T> {
            type Output = Self;
            fn $method(self, other: R) -> Self {
                self.binary(BinaryOp::$op, other)
            }
        }
    )*};
}
operators! {
    Numeric Add add Add, Numeric Sub sub Sub, Numeric Mul mul Mul, Numeric Div div Div,
    Integer Rem rem Rem, Bitwise BitAnd bitand And, Bitwise BitOr bitor Or, Bitwise BitXor bitxor Xor,
}

macro_rules! constant_on_the_left {
    ($scalar:ty: $($name:ident $method:ident),*) => {$(
        impl ops::$name<Sym<$scalar>> for $scalar {
            type Output = Sym<$scalar>;
            fn $method(self, other: Sym<$scalar>) -> Sym<$scalar> {
                ops::$name::$method(Sym::from(self), other)
            }
        }
    )*};
}

macro_rules! numbers {
    (floats $($float:ty),*; integers $($integer:ty),*) => {
        $(
            impl Numeric for $float {}
            impl Float for $float {}
            constant_on_the_left!($float: Add add, Sub sub, Mul mul, Div div);
        )*
        $(
            impl Numeric for $integer {}
            impl Bitwise for $integer {}
            impl Integer for $integer {}
            constant_on_the_left!($integer: Add add, Sub sub, Mul mul, Div div, Rem rem);
            constant_on_the_left!($integer: BitAnd bitand, BitOr bitor, BitXor bitxor);
        )*
    };
}
numbers!(floats f32, f64; integers i8, i16, i32, i64, isize, u8, u16, u32, u64, usize);
constant_on_the_left!(bool: BitAnd bitand, BitOr bitor, BitXor bitxor);
