//! The built-in functions as formulas.

use super::complex::SymComplex;
use super::element::Layout;
use super::formula::{BinaryOp, Formula, Kind, Number, UnaryOp};
use super::function::Function;
use super::record::{Node, record};
use super::sym::{Float, Sym};
use super::symbolic::{record_binary, record_unary};
use num_complex::Complex;

/// A float's power up to this is a product, which is within two units in the last place.
const MULTIPLIED_POWERS: f64 = 4.0;
/// The same for a complex number, whose general power is no more accurate.
const MULTIPLIED_COMPLEX_POWERS: f64 = 64.0;

impl Function {
    /// From arguments of this type to a result of it, unless it is not defined there. A power is quicker if
    /// its `exponent` is a known real number.
    pub(crate) fn formula(&self, layout: &Layout, exponent: Option<Number>) -> Option<Formula> {
        match layout.kinds() {
            &[kind] if self.arity() == 2 => self.on_two_scalars(kind, exponent),
            &[kind] => self.on_scalar(kind),
            [Kind::F32, _] if layout.is_complex() => self.on_complex::<f32>(exponent),
            _ if layout.is_complex() => self.on_complex::<f64>(exponent),
            _ => None,
        }
    }

    fn on_scalar(&self, kind: Kind) -> Option<Formula> {
        let formula = |body: &dyn Fn(Node) -> Node| record(1, |x| vec![body(x[0])]).ok();
        let has_sign = kind.is_float() || kind.is_signed();
        let [zero, one, minus_one] = [0, 1, -1].map(|n| Node::from(Number::from_integer(kind, n)));
        let is_negative = |x: Node| x.binary(BinaryOp::Less, zero);
        let op = match self {
            _ if self.needs_floats() && !kind.is_float() => return None,
            Self::Abs if has_sign => UnaryOp::Abs,
            Self::Relu if has_sign => return formula(&|x| is_negative(x).select(zero, x)),
            Self::Floor if kind.is_float() => UnaryOp::Floor,
            Self::Ceil if kind.is_float() => UnaryOp::Ceil,
            Self::Round if kind.is_float() => UnaryOp::RoundEven,
            Self::Sqrt => UnaryOp::Sqrt,
            Self::Exp => UnaryOp::Exp,
            Self::Log => UnaryOp::Log,
            Self::Tanh => UnaryOp::Tanh,
            Self::Log1p => UnaryOp::Log1p,
            Self::Expm1 => UnaryOp::Expm1,
            Self::Sin => UnaryOp::Sin,
            Self::Cos => UnaryOp::Cos,
            Self::Erf => UnaryOp::Erf,
            Self::Imag => return formula(&|_| zero),
            Self::Sign => {
                return formula(&|x| {
                    zero.binary(BinaryOp::Less, x).select(one, is_negative(x).select(minus_one, x))
                });
            }
            // The exponential of a negative number cannot overflow.
            Self::Sigmoid => {
                return formula(&|x| {
                    let decay = x.unary(UnaryOp::Abs).unary(UnaryOp::Neg).unary(UnaryOp::Exp);
                    let numerator = is_negative(x).select(decay, one);
                    numerator.binary(BinaryOp::Div, one.binary(BinaryOp::Add, decay))
                });
            }
            Self::Custom(_) => return None,
            _ => return formula(&|x| x),
        };
        formula(&|x| x.unary(op))
    }

    fn on_two_scalars(&self, kind: Kind, exponent: Option<Number>) -> Option<Formula> {
        let body = |a: Node, b: Node| match self {
            Self::Max => wins(kind, a.binary(BinaryOp::Less, b), b).select(b, a),
            Self::Min => wins(kind, b.binary(BinaryOp::Less, a), b).select(b, a),
            _ if kind.is_float() => float_power(kind, a, b, exponent.map(Number::to_float)),
            _ => integer_power(kind, a, b, exponent.map(Number::to_integer)),
        };
        let is_defined = kind != Kind::Bool || *self != Self::Pow;
        is_defined.then(|| record(2, |x| vec![body(x[0], x[1])]).ok())?
    }

    fn on_complex<T: Float>(&self, exponent: Option<Number>) -> Option<Formula> {
        let body: fn(SymComplex<T>) -> SymComplex<T> = match self {
            Self::Abs => |z| SymComplex::new(z.norm(), Sym::number(0.0)),
            Self::Real => |z| SymComplex::new(z.re(), Sym::number(0.0)),
            Self::Imag => |z| SymComplex::new(z.im(), Sym::number(0.0)),
            Self::Sqrt => SymComplex::sqrt,
            Self::Exp => SymComplex::exp,
            Self::Log => SymComplex::ln,
            Self::Tanh => SymComplex::tanh,
            Self::Conj => SymComplex::conj,
            Self::Sin => |z| {
                let (cosh, sinh) = hyperbolic(z.im());
                SymComplex::new(z.re().sin() * cosh, z.re().cos() * sinh)
            },
            Self::Cos => |z| {
                let (cosh, sinh) = hyperbolic(z.im());
                SymComplex::new(z.re().cos() * cosh, -(z.re().sin() * sinh))
            },
            Self::Pow => {
                let exponent = exponent.map(Number::to_float);
                return record_binary::<Complex<T>>(|a, b| complex_power(a, b, exponent)).ok();
            }
            _ => return None,
        };
        record_unary::<Complex<T>>(body).ok()
    }
}

/// Whether a value replaces another: if it is better, or is NaN.
pub(super) fn wins(kind: Kind, is_better: Node, value: Node) -> Node {
    if kind.is_float() { is_better.binary(BinaryOp::Or, is_nan(value)) } else { is_better }
}

pub(super) fn is_nan(value: Node) -> Node {
    value.binary(BinaryOp::Equal, value).unary(UnaryOp::Not)
}

/// The hyperbolic cosine and sine.
fn hyperbolic<T: Float>(x: Sym<T>) -> (Sym<T>, Sym<T>) {
    let (up, down, half) = (x.exp_m1(), (-x).exp_m1(), Sym::number(0.5));
    ((up + down) * half + Sym::number(1.0), (up - down) * half)
}

fn by_squaring<T: Copy>(one: T, base: T, exponent: u64, times: &impl Fn(T, T) -> T) -> T {
    match exponent {
        0 => one,
        1 => base,
        _ => {
            let half = by_squaring(one, base, exponent / 2, times);
            if exponent % 2 == 1 { times(times(half, half), base) } else { times(half, half) }
        }
    }
}

fn float_power(kind: Kind, base: Node, exponent: Node, known: Option<f64>) -> Node {
    let (one, times) =
        (Number::from_integer(kind, 1).into(), |a: Node, b| a.binary(BinaryOp::Mul, b));
    match known {
        Some(0.5) => base.unary(UnaryOp::Sqrt),
        Some(-1.0) => Node::binary(one, BinaryOp::Div, base),
        Some(n @ 0.0..=MULTIPLIED_POWERS) if n.fract() == 0.0 => {
            by_squaring(one, base, n as u64, &times)
        }
        _ => base.binary(BinaryOp::Pow, exponent),
    }
}

/// It wraps. A negative power is the quotient that integers have: 0, unless the base is 1 or -1.
fn integer_power(kind: Kind, base: Node, exponent: Node, known: Option<i128>) -> Node {
    let (number, times) =
        (|n| Node::from(Number::from_integer(kind, n)), |a: Node, b| a.binary(BinaryOp::Mul, b));
    if let Some(n) = known.and_then(|n| u64::try_from(n).ok()) {
        return by_squaring(number(1), base, n, &times);
    }
    let (mut power, mut square) = (number(1), base);
    for bit in 0..8 * kind.size() {
        let is_clear =
            exponent.binary(BinaryOp::And, number(1 << bit)).binary(BinaryOp::Equal, number(0));
        (power, square) = (is_clear.select(power, times(power, square)), times(square, square));
    }
    if !kind.is_signed() {
        return power;
    }
    let is_unit = base.unary(UnaryOp::Abs).binary(BinaryOp::Equal, number(1));
    exponent.binary(BinaryOp::Less, number(0)).select(is_unit.select(power, number(0)), power)
}

fn complex_power<T: Float>(
    base: SymComplex<T>,
    exponent: SymComplex<T>,
    known: Option<f64>,
) -> SymComplex<T> {
    let [zero, one] = [0.0, 1.0].map(|re| SymComplex::new(Sym::number(re), Sym::number(0.0)));
    if let Some(n) = known.filter(|n| n.fract() == 0.0 && n.abs() <= MULTIPLIED_COMPLEX_POWERS) {
        let power = by_squaring(one, base, n.abs() as u64, &|a, b| a * b);
        return if n < 0.0 { one / power } else { power };
    }
    let is_zero = |z: SymComplex<T>| z.re().equal(zero.re()) & z.im().equal(zero.im());
    let vanishes = is_zero(base) & exponent.re().greater(zero.re());
    is_zero(exponent).select(one, vanishes.select(zero, (exponent * base.ln()).exp()))
}
