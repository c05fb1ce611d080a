//! Numbers as files hold them, before they become elements, and their spelling in text.

use super::error::{Error, Result, invalid, quoted};
use std::fmt;

/// A number of any type that a file can hold. An `Integer` fits an `i64` or a `u64`, or is the
/// negative of one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Integer(i128),
    Single(f32),
    Real(f64),
    Complex(f64, f64),
}

/// How to read digits: exactly, refusing a fraction, or to the nearest `f64`.
#[derive(Clone, Copy, PartialEq)]
pub enum Notation {
    Integer,
    Real,
}

impl Number {
    #[inline]
    pub(super) fn parts(self) -> (f64, f64) {
        match self {
            Self::Integer(value) => (value as f64, 0.0),
            Self::Single(value) => (value.into(), 0.0),
            Self::Real(value) => (value, 0.0),
            Self::Complex(real, imaginary) => (real, imaginary),
        }
    }

    pub(super) fn negated(self) -> Self {
        match self {
            Self::Integer(value) => Self::Integer(-value),
            Self::Single(value) => Self::Single(-value),
            Self::Real(value) => Self::Real(-value),
            Self::Complex(real, imaginary) => Self::Complex(-real, -imaginary),
        }
    }

    pub(super) fn conjugated(self) -> Self {
        match self {
            Self::Complex(real, imaginary) => Self::Complex(real, -imaginary),
            real => real,
        }
    }
}

/// The shortest text that reads back as the same number.
impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let is_plain = |value: f64| value == 0.0 || (1e-5..1e16).contains(&value.abs());
        match *self {
            Self::Integer(value) => write!(out, "{value}"),
            Self::Single(value) => {
                let text = match is_plain(value.into()) {
                    true => format!("{value}"),
                    false => format!("{value:e}"),
                };
                // Readers round to `f64` first, and rounding twice can miss.
                match text.parse::<f64>() {
                    Ok(wide) if wide as f32 == value => out.write_str(&text),
                    _ => Self::Real(value.into()).fmt(out),
                }
            }
            Self::Real(value) if value.is_nan() => {
                out.write_str(if value.is_sign_negative() { "-nan" } else { "nan" })
            }
            Self::Real(value) if is_plain(value) => write!(out, "{value}"),
            Self::Real(value) => write!(out, "{value:e}"),
            Self::Complex(real, imaginary) => {
                let sign = if imaginary.is_sign_negative() { "" } else { "+" };
                write!(out, "{}{sign}{}j", Self::Real(real), Self::Real(imaginary))
            }
        }
    }
}

/// The value and count of the first digits; at most 19, which cannot overflow.
#[inline(always)]
pub(super) fn leading_digits(text: &[u8]) -> (u64, usize) {
    if let Some(short) = text.first_chunk().and_then(|&bytes| short_digits(bytes)) {
        return short;
    }
    let digits = text.iter().take(19).take_while(|byte| byte.is_ascii_digit());
    digits.fold((0, 0), |(value, count), digit| (value * 10 + u64::from(digit - b'0'), count + 1))
}

/// One to seven digits, all at once: a loop would mispredict wherever indices vary in length.
#[inline(always)]
fn short_digits(bytes: [u8; 8]) -> Option<(u64, usize)> {
    const EACH_BYTE: u64 = u64::MAX / 0xff;
    let digits = u64::from_le_bytes(bytes) ^ (EACH_BYTE * u64::from(b'0'));
    // The top bit of each byte above 9. A carry can disturb only the bytes after the first such.
    let others = (digits.wrapping_add(EACH_BYTE * 0x76) | digits) & (EACH_BYTE * 0x80);
    let count = others.trailing_zeros() as usize / 8;
    if !(1..8).contains(&count) {
        return None;
    }
    let digits = digits << (64 - 8 * count);
    let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let quads = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    Some(((quads * 10_000 + (quads >> 32)) & 0xffff_ffff, count))
}

/// The finite number that opens the text in an everyday spelling, and its length.
#[inline(always)]
pub(super) fn leading_real(text: &[u8]) -> Option<(f64, usize)> {
    // Signs are as good as random, so this one is taken without a branch.
    let sign = usize::from(*text.first()? == b'-');
    let unsigned = &text[sign..];
    unsigned.first().filter(|byte| !matches!(byte, b'-' | b'+'))?;
    let (magnitude, length) = fast_float2::parse_partial::<f64, _>(unsigned).ok()?;
    let value = f64::from_bits(magnitude.to_bits() | (sign as u64) << 63);
    value.is_finite().then_some((value, sign + length))
}

fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] => (false, rest),
        _ => (false, text),
    }
}

/// Where the exponent's letter is; Fortran writes `D`.
fn exponent_letter(text: &[u8]) -> Option<usize> {
    text.iter().position(|byte| matches!(byte, b'e' | b'E' | b'd' | b'D'))
}

fn not_a_number(text: &[u8]) -> Error {
    let hint = match text {
        _ if text.contains(&b',') && text.contains(&b'.') => "; remove any thousands separators",
        _ if text.contains(&b',') => {
            "; write a decimal point, not a decimal comma, and separate fields with spaces"
        }
        _ if !text.is_ascii() => "; it has a character that is not ASCII",
        _ => "",
    };
    invalid!("{} is not a number{hint}", quoted(text))
}

pub(super) fn parse_real(text: &[u8]) -> Result<f64> {
    let mut standard = text.to_vec();
    if let Some(letter) = exponent_letter(text) {
        standard[letter] = b'e';
    }
    let value: f64 = fast_float2::parse(&standard).map_err(|_| not_a_number(text))?;
    if value.is_infinite() && text.iter().any(u8::is_ascii_digit) {
        return Err(invalid!("{} is too large for f64", quoted(text)));
    }
    Ok(value)
}

/// A whole number in any decimal spelling, such as `1e3` or `2.0`, without rounding.
#[inline]
pub(super) fn parse_integer(text: &[u8]) -> Result<i128> {
    let (negative, unsigned) = split_sign(text);
    let magnitude = match leading_digits(unsigned) {
        (value, count) if count > 0 && count == unsigned.len() => value,
        _ => parse_magnitude(text, unsigned)?,
    };
    Ok(if negative { -i128::from(magnitude) } else { magnitude.into() })
}

#[cold]
fn parse_magnitude(text: &[u8], unsigned: &[u8]) -> Result<u64> {
    let fraction = || invalid!("{} is not an integer", quoted(text));
    let too_large = || invalid!("{} is too large for a 64-bit integer", quoted(text));
    if !parse_real(text)?.is_finite() {
        return Err(fraction());
    }
    let (mantissa, exponent) = match exponent_letter(unsigned) {
        Some(letter) => (&unsigned[..letter], &unsigned[letter + 1..]),
        None => (unsigned, &[][..]),
    };
    let (negative, digits) = split_sign(exponent);
    let append = |sum: i64, digit: &u8| (sum * 10 + i64::from(digit - b'0')).min(1 << 40);
    let exponent = digits.iter().fold(0, append) * if negative { -1 } else { 1 };
    let point = mantissa.iter().position(|&byte| byte == b'.').unwrap_or(mantissa.len());

    let digits = mantissa.iter().filter(|byte| byte.is_ascii_digit());
    let powers = (i64::MIN..point as i64 + exponent).rev();
    digits.zip(powers).filter(|(digit, _)| **digit != b'0').try_fold(0, |sum, (digit, power)| {
        let power = u32::try_from(power.min(20)).map_err(|_| fraction())?;
        let term = u128::from(digit - b'0') * 10u128.pow(power);
        u64::try_from(u128::from(sum) + term).map_err(|_| too_large())
    })
}

/// A value in a file that does not say whether it holds integers, real or complex numbers.
#[inline]
pub(super) fn parse(text: &[u8], notation: Notation) -> Result<Number> {
    if is_complex(text) {
        return parse_complex(text);
    }
    if notation == Notation::Integer {
        return parse_integer(text).map(Number::Integer);
    }
    let value = match leading_real(text) {
        Some((value, length)) if length == text.len() => value,
        _ => parse_real(text)?,
    };
    // An integer that `f64` would round stays one, so that the loss is reported.
    if value.abs() >= (1_u64 << f64::MANTISSA_DIGITS) as f64
        && is_digits(split_sign(text).1)
        && let Ok(integer) = parse_integer(text)
        && integer != value as i128
    {
        return Ok(Number::Integer(integer));
    }
    Ok(Number::Real(value))
}

pub(super) fn is_digits(text: &[u8]) -> bool {
    !text.is_empty() && text.iter().all(u8::is_ascii_digit)
}

/// Whether the text spells a real number, even one that is too large.
pub(super) fn is_real(text: &[u8]) -> bool {
    fast_float2::parse::<f64, _>(text).is_ok() || parse_real(text).is_ok()
}

/// Whether a field is spelt as Python spells a complex number, such as `1.5-2j` or `(1.5-2j)`.
pub(super) fn is_complex(text: &[u8]) -> bool {
    text.ends_with(b"j") || text.ends_with(b"j)")
}

fn parse_complex(text: &[u8]) -> Result<Number> {
    let enclosed = text.strip_prefix(b"(").and_then(|rest| rest.strip_suffix(b"j)"));
    let body = enclosed.or(text.strip_suffix(b"j")).unwrap_or(text);
    let opens_imaginary =
        |pair: &[u8]| matches!(pair[1], b'+' | b'-') && exponent_letter(&pair[..1]).is_none();
    let parts = match body.windows(2).position(opens_imaginary) {
        Some(last) => (parse_real(&body[..=last]), parse_real(&body[last + 1..])),
        None => (Ok(0.0), parse_real(body)),
    };
    match parts {
        (Ok(real), Ok(imaginary)) => Ok(Number::Complex(real, imaginary)),
        _ => Err(not_a_number(text)),
    }
}
