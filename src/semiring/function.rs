//! Functions that are applied at every coordinate: the built-in ones, and a user's own.

use super::element::{Laid, Layout};
use super::formula::Formula;
use super::record::record;
use super::symbolic::{Nodes, Symbolic};
use crate::Result;
use std::fmt;
use std::sync::Arc;

/// A function of elements, for [`Expr::apply`](crate::Expr::apply) and
/// [`Expr::apply_with`](crate::Expr::apply_with).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Function {
    /// The absolute value, of any scalar or complex number.
    Abs,
    /// The square root, of a float or complex number.
    Sqrt,
    /// The exponential, of a float or complex number.
    Exp,
    /// The natural logarithm, of a float or complex number.
    Log,
    /// The hyperbolic tangent, of a float or complex number.
    Tanh,
    /// 0 for a negative scalar, and any other unchanged, NaN included.
    Relu,
    /// The complex conjugate, which leaves a scalar unchanged.
    Conj,
    /// One made by [`Function::new`] or [`Function::from_fn`].
    Custom(CustomFunction),
    /// `log(1 + x)` of a float, accurate near zero.
    Log1p,
    /// `exp(x) - 1` of a float, accurate near zero.
    Expm1,
    /// The sine, of a float or complex number.
    Sin,
    /// The cosine, of a float or complex number.
    Cos,
    /// `1 / (1 + exp(-x))` of a float.
    Sigmoid,
    /// The error function, of a float.
    Erf,
    /// The nearest integer at or below a scalar.
    Floor,
    /// The nearest integer at or above a scalar.
    Ceil,
    /// The nearest integer to a scalar, and the even one of two, as in NumPy.
    Round,
    /// −1, 0 or 1 for a scalar, and NaN for NaN.
    Sign,
    /// The real part.
    Real,
    /// The imaginary part.
    Imag,
    /// The first argument to the power of the second.
    Pow,
    /// The greater of two scalars, or NaN if either is.
    Max,
    /// The lesser of two scalars, or NaN if either is.
    Min,
}

/// The definition of a [`Function::Custom`].
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct CustomFunction {
    name: Arc<str>,
    pub(crate) parameters: Arc<[&'static Layout]>,
    pub(crate) result: &'static Layout,
    pub(crate) formula: Arc<Formula>,
}

impl fmt::Debug for CustomFunction {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let parameters: Vec<_> = self.parameters.iter().map(ToString::to_string).collect();
        write!(out, "{} on {}", self.name, parameters.join(", "))
    }
}

/// A closure of one to four [`Symbolic`] arguments, for [`Function::from_fn`]. The trait is sealed.
pub trait FunctionBody<Arguments>: Recordable<Arguments> {}

impl<Arguments, F: Recordable<Arguments>> FunctionBody<Arguments> for F {}

/// Seals [`FunctionBody`].
pub trait Recordable<Arguments> {
    /// Calls the closure once, on symbols.
    fn record(self, name: &str) -> Result<CustomFunction>;
}

macro_rules! bodies {
    ($(($($argument:ident),*))*) => {$(
        impl<F, R: Symbolic, $($argument: Symbolic),*> Recordable<($($argument,)*)> for F
        where
            F: FnOnce($($argument),*) -> R,
        {
            fn record(self, name: &str) -> Result<CustomFunction> {
                let parameters = [$($argument::Element::LAYOUT),*];
                let fields = parameters.iter().map(|layout| layout.kinds().len()).sum();
                let formula = record(fields, |inputs| {
                    let mut first = 0;
                    let mut take = |layout: &Layout| {
                        first += layout.kinds().len();
                        &inputs[first - layout.kinds().len()..]
                    };
                    Nodes::nodes(self($({
                        let own = take($argument::Element::LAYOUT);
                        $argument::assemble(|n| own[n])
                    }),*))
                    .0
                })?;
                let (name, result) = (name.into(), R::Element::LAYOUT);
                Ok(CustomFunction { name, parameters: parameters.into(), result, formula: formula.into() })
            }
        }
    )*};
}

bodies!((A)(A, B)(A, B, C)(A, B, C, D));

impl Function {
    /// These take a bare name as a scalar. After any other name, bare names are a tensor's indices.
    pub(crate) const RESERVED: [Self; 7] =
        [Self::Abs, Self::Sqrt, Self::Exp, Self::Log, Self::Tanh, Self::Relu, Self::Conj];

    #[rustfmt::skip]
    pub(crate) fn built_in() -> impl Iterator<Item = Self> {
        Self::RESERVED.into_iter().chain([
            Self::Log1p, Self::Expm1, Self::Sin, Self::Cos, Self::Sigmoid, Self::Erf, Self::Floor, Self::Ceil,
            Self::Round, Self::Sign, Self::Real, Self::Imag, Self::Pow, Self::Max, Self::Min,
        ])
    }

    /// Defines a function from one type to itself, in the scalar language of [`Sym`](super::Sym).
    ///
    /// It is an error if `body` passes [`FORMULA_OPERATIONS`](crate::limits::FORMULA_OPERATIONS),
    /// or uses another function's `Sym`.
    pub fn new<S: Symbolic>(name: &str, body: impl FnOnce(S) -> S) -> Result<Self> {
        Self::from_fn(name, body)
    }

    /// As [`new`](Self::new), for one to four arguments and a result of any types.
    ///
    /// [`Statement::parse_with`](crate::Statement::parse_with) lets text call it by its name.
    ///
    /// ```
    /// use einstream::semiring::{Function, Sym};
    /// use einstream::{Engine, Statement};
    ///
    /// let decay = Function::from_fn("decay", |x: Sym<f64>, age: Sym<u8>| x / (age.cast::<f64>() + 1.0))?;
    /// let statement = Statement::parse_with("y(i) = decay(x(i), age(i))", &[decay])?;
    /// let y: Vec<f64> = Engine::new()?.eval(&statement, &[("x", &[6.0, 6.0]), ("age", &[1_u8, 2])])?;
    /// assert_eq!(y, [3.0, 2.0]);
    /// # Ok::<(), einstream::Error>(())
    /// ```
    pub fn from_fn<Arguments>(name: &str, body: impl FunctionBody<Arguments>) -> Result<Self> {
        body.record(name).map(Self::Custom)
    }

    /// Its name in the text of an expression.
    pub fn name(&self) -> &str {
        match self {
            Self::Abs => "abs",
            Self::Sqrt => "sqrt",
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Tanh => "tanh",
            Self::Relu => "relu",
            Self::Conj => "conj",
            Self::Log1p => "log1p",
            Self::Expm1 => "expm1",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Sigmoid => "sigmoid",
            Self::Erf => "erf",
            Self::Floor => "floor",
            Self::Ceil => "ceil",
            Self::Round => "round",
            Self::Sign => "sign",
            Self::Real => "real",
            Self::Imag => "imag",
            Self::Pow => "pow",
            Self::Max => "max",
            Self::Min => "min",
            Self::Custom(own) => &own.name,
        }
    }

    pub(crate) fn arity(&self) -> usize {
        match self {
            Self::Pow | Self::Max | Self::Min => 2,
            Self::Custom(own) => own.parameters.len(),
            _ => 1,
        }
    }

    /// Whether it gives a float for an integer, where types are promoted.
    pub(crate) fn needs_floats(&self) -> bool {
        use Function::{Cos, Erf, Exp, Expm1, Log, Log1p, Sigmoid, Sin, Sqrt, Tanh};
        matches!(self, Sqrt | Exp | Log | Tanh | Log1p | Expm1 | Sin | Cos | Sigmoid | Erf)
    }

    /// Whether it gives a real number for a complex one.
    pub(crate) fn is_real(&self) -> bool {
        matches!(self, Self::Abs | Self::Real | Self::Imag)
    }
}
