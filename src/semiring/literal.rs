//! A constant in an expression, before the element type is known.
//!
//! A number is kept as decimal text in one canonical spelling. So `2`, `2.0` and `0.2e1` are the
//! same constant, an integer is exact at any width, and a float is rounded only once.

use super::algebra::Algebra;
use super::element::{Element, Layout, to_numbers};
use super::formula::{Kind, Number};
use crate::{Error, Result};
use std::fmt;
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Literal {
    /// Plain digits for every integer that some type holds; also `inf`, `-inf` and `nan`.
    Number(Arc<str>),
    /// A complex number, a tuple or an array, which suits only its own type.
    Element(&'static Layout, Arc<[Number]>),
}

/// A number with more digits than this before its point is spelt with an exponent.
const PLAIN_DIGITS: i64 = 21;

impl Literal {
    /// Reads a decimal number with an optional `-`, point and exponent, or `inf`, `-inf` or `nan`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        if matches!(text, "inf" | "-inf" | "nan") {
            return Some(Self::Number(text.into()));
        }
        let (sign, text) = text.strip_prefix('-').map_or(("", text), |rest| ("-", rest));
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let (written, exponent) = ([whole, fraction].concat(), exponent.parse::<i32>().ok()?);
        if written.is_empty() || !written.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let digits = written.trim_matches('0');
        let significant = written.trim_start_matches('0').len();
        let point = significant as i64 - fraction.len() as i64 + i64::from(exponent);
        let magnitude = match point {
            _ if digits.is_empty() => "0".into(),
            1..=PLAIN_DIGITS => match digits.split_at_checked(point as usize) {
                Some((whole, fraction)) if !fraction.is_empty() => format!("{whole}.{fraction}"),
                _ => format!("{digits:0<width$}", width = point as usize),
            },
            -5..=0 => format!("0.{}{digits}", "0".repeat(-point as usize)),
            _ => {
                let ((first, rest), power) = (digits.split_at(1), i32::try_from(point - 1).ok()?);
                format!("{first}{}{rest}e{power}", if rest.is_empty() { "" } else { "." })
            }
        };
        Some(Self::Number([sign, &magnitude].concat().into()))
    }

    /// A scalar becomes a number, which suits any type that holds it.
    pub(crate) fn of<T: Element>(value: T) -> Self {
        let numbers = to_numbers(value);
        let number = if let [number] = numbers[..] { Self::parse(&spell(number)) } else { None };
        number.unwrap_or_else(|| Self::Element(T::LAYOUT, numbers.into()))
    }

    pub(crate) fn value(&self, layout: &Layout) -> Result<Vec<Number>> {
        let value = match (self, layout.kinds()) {
            (Self::Element(own, value), _) => (*own == layout).then(|| value.to_vec()),
            (Self::Number(text), &[kind]) => read(text, kind).map(|number| vec![number]),
            (Self::Number(text), &[kind, _]) if layout.is_complex() => {
                read(text, kind).map(|real| vec![real, Number::from_integer(kind, 0)])
            }
            _ => None,
        };
        value.ok_or_else(|| {
            Error::Unsupported(format!("the constant `{self}` is not a value of type {layout}"))
        })
    }

    /// As an element of a semiring. Where that has `-`, an unsigned `-2` is the negation of 2.
    pub(crate) fn element(&self, algebra: &Algebra) -> Result<Vec<Number>> {
        let negated = || {
            let Self::Number(text) = self else { return None };
            let magnitude =
                Self::Number(text.strip_prefix('-')?.into()).value(algebra.layout).ok()?;
            Some(algebra.negate.as_ref()?.evaluate(&magnitude))
        };
        self.value(algebra.layout).or_else(|error| negated().ok_or(error))
    }

    pub(crate) fn is_number(&self) -> bool {
        matches!(self, Self::Number(_))
    }

    pub(crate) fn integer(&self) -> Option<i128> {
        let Self::Number(text) = self else { return None };
        text.parse().ok()
    }

    /// The nearest integers at or below and at or above a number, saturating. A NaN has none.
    pub(super) fn integer_bounds(&self) -> Option<(i128, i128)> {
        let Self::Number(text) = self else { return None };
        let is_negative = text.starts_with('-');
        let whole = match text.split_once('.') {
            _ if &**text == "nan" => return None,
            _ if text.contains("e-") => 0,
            _ if text.contains(['e', 'f']) => i128::MAX / if is_negative { -2 } else { 2 },
            Some((whole, _)) => whole.parse().ok()?,
            None => return text.parse().ok().map(|exact| (exact, exact)),
        };
        Some(if is_negative { (whole - 1, whole) } else { (whole, whole + 1) })
    }
}

fn read(text: &str, kind: Kind) -> Option<Number> {
    Some(match kind {
        Kind::Bool => Number::from_bool(!matches!(text, "0" | "-0")),
        Kind::F32 => Number::from_float(kind, text.parse::<f32>().ok()?.into()),
        Kind::F64 => Number::from_float(kind, text.parse().ok()?),
        _ => {
            let integer = text.parse().ok().filter(|value| kind.integer_range().contains(value))?;
            Number::from_integer(kind, integer)
        }
    })
}

fn spell(number: Number) -> String {
    let value = number.to_float();
    match number.kind() {
        kind if !kind.is_float() => number.to_integer().to_string(),
        _ if value.is_nan() => "nan".into(),
        // The shortest digits that identify a large float are not the integer that it is.
        _ if value.fract() == 0.0 && value.abs() <= u64::MAX as f64 => format!("{value:.0}"),
        Kind::F32 => format!("{:?}", value as f32),
        _ => format!("{value:?}"),
    }
}

impl fmt::Display for Literal {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Number(text) => out.write_str(text),
            Self::Element(_, value) => {
                let fields: Vec<_> = value.iter().copied().map(spell).collect();
                write!(out, "{{{}}}", fields.join(", "))
            }
        }
    }
}
