//! Functions that are applied at every coordinate: the built-in ones, and a user's own.

use super::complex::SymComplex;
use super::element::{Element, Layout};
use super::formula::{BinaryOp, Formula, Kind, Number, UnaryOp};
use super::record::{Node, record};
use super::sym::{Float, Sym};
use super::symbolic::{Symbolic, record_unary};
use crate::{Error, Result};
use num_complex::Complex;
use std::fmt;
use std::sync::Arc;

/// A function from an element to an element, for [`Expr::apply`](crate::Expr::apply).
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
    /// One made by [`Function::new`], for one element type.
    Custom(CustomFunction),
}

/// The definition of a [`Function::Custom`].
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct CustomFunction {
    name: Arc<str>,
    layout: &'static Layout,
    formula: Arc<Formula>,
}

impl fmt::Debug for CustomFunction {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} on {}", self.name, self.layout)
    }
}

impl Function {
    pub(crate) const BUILT_IN: [Self; 7] =
        [Self::Abs, Self::Sqrt, Self::Exp, Self::Log, Self::Tanh, Self::Relu, Self::Conj];

    /// Defines a function in the scalar language of [`Sym`]. The name appears in messages.
    ///
    /// It is an error if `body` passes [`FORMULA_OPERATIONS`](crate::limits::FORMULA_OPERATIONS),
    /// or uses another function's `Sym`.
    pub fn new<S: Symbolic>(name: &str, body: impl FnOnce(S) -> S) -> Result<Self> {
        Self::of::<S::Element>(name, body)
    }

    fn of<T: Element>(name: &str, body: impl FnOnce(T::Symbolic) -> T::Symbolic) -> Result<Self> {
        let formula = Arc::new(record_unary::<T>(body)?);
        Ok(Self::Custom(CustomFunction { name: name.into(), layout: T::LAYOUT, formula }))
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
            Self::Custom(own) => &own.name,
        }
    }

    pub(crate) fn formula(&self, layout: &Layout) -> Result<Arc<Formula>> {
        let formula = match (self, layout.kinds()) {
            (Self::Custom(own), _) => (own.layout == layout).then(|| own.formula.clone()),
            (_, &[kind]) => self.on_scalar(kind).map(Arc::new),
            (_, [Kind::F32, _]) if layout.is_complex() => self.on_complex::<f32>().map(Arc::new),
            _ if layout.is_complex() => self.on_complex::<f64>().map(Arc::new),
            _ => None,
        };
        formula.ok_or_else(|| {
            Error::Unsupported(format!("`{}` is not defined on {layout}", self.name()))
        })
    }

    fn on_scalar(&self, kind: Kind) -> Option<Formula> {
        let formula = |body: &dyn Fn(Node) -> Node| record(1, |x| vec![body(x[0])]).ok();
        let has_sign = kind.is_float() || kind.is_signed();
        let zero = Number::from_integer(kind, 0).into();
        let op = match self {
            Self::Abs if has_sign => UnaryOp::Abs,
            Self::Relu if has_sign => {
                return formula(&|x| x.binary(BinaryOp::Less, zero).select(zero, x));
            }
            Self::Abs | Self::Relu | Self::Conj => return formula(&|x| x),
            Self::Sqrt if kind.is_float() => UnaryOp::Sqrt,
            Self::Exp if kind.is_float() => UnaryOp::Exp,
            Self::Log if kind.is_float() => UnaryOp::Log,
            Self::Tanh if kind.is_float() => UnaryOp::Tanh,
            _ => return None,
        };
        formula(&|x| x.unary(op))
    }

    fn on_complex<T: Float>(&self) -> Option<Formula> {
        let body: fn(SymComplex<T>) -> SymComplex<T> = match self {
            Self::Abs => |z| SymComplex::new(z.norm(), Sym::number(0.0)),
            Self::Sqrt => SymComplex::sqrt,
            Self::Exp => SymComplex::exp,
            Self::Log => SymComplex::ln,
            Self::Tanh => SymComplex::tanh,
            Self::Conj => SymComplex::conj,
            Self::Relu | Self::Custom(_) => return None,
        };
        record_unary::<Complex<T>>(body).ok()
    }
}
