//! The element types that files can hold, and their conversions from and to a file's numbers.

use super::error::{Error, Result, invalid};
use super::number::{Notation, Number};
use crate::semiring::Element;
use num_complex::Complex;
use std::any::type_name;

/// An element that files can hold: `bool`, an integer, `f32`, `f64` or a complex number.
///
/// A file's numbers convert to it. Non-zero is `true`, and a float rounds to the nearest. A
/// fraction for an integer, an imaginary part for a real number, and overflow are errors.
pub trait Value: Element + Convert {}

/// Seals [`Value`].
pub trait Convert: Copy + Default {
    /// NumPy's letter for the kind of type.
    const KIND: u8;
    const NOTATION: Notation = Notation::Real;

    fn from_number(number: Number) -> Result<Self>;
    fn to_number(self) -> Number;
    /// `bytes` is little-endian and as long as the type.
    fn from_bytes(bytes: &[u8]) -> Self;
    fn append_bytes(self, bytes: &mut Vec<u8>);
}

#[cold]
fn out_of_range<T>(number: Number) -> Error {
    invalid!("{number} is out of the range of {}", type_name::<T>())
}

#[inline]
fn real_part(number: Number) -> Result<f64> {
    match number.parts() {
        (real, 0.0) => Ok(real),
        _ => Err(invalid!("{number} has an imaginary part, so it needs a complex type")),
    }
}

impl Value for bool {}
impl Convert for bool {
    const KIND: u8 = b'b';

    fn from_number(number: Number) -> Result<Self> {
        Ok(number.parts() != (0.0, 0.0))
    }

    fn to_number(self) -> Number {
        Number::Integer(self.into())
    }

    fn from_bytes(bytes: &[u8]) -> Self {
        bytes != [0]
    }

    fn append_bytes(self, bytes: &mut Vec<u8>) {
        bytes.push(self.into());
    }
}

macro_rules! little_endian {
    () => {
        #[inline]
        fn from_bytes(bytes: &[u8]) -> Self {
            bytes.try_into().map(Self::from_le_bytes).unwrap_or_default()
        }

        #[inline]
        fn append_bytes(self, bytes: &mut Vec<u8>) {
            bytes.extend(self.to_le_bytes());
        }
    };
}

#[inline]
fn whole(number: Number) -> Result<i128> {
    if let Number::Integer(value) = number {
        return Ok(value);
    }
    match real_part(number)? {
        real if real.fract() == 0.0 => Ok(real as i128),
        _ => Err(invalid!("{number} is not an integer")),
    }
}

macro_rules! integers {
    ($kind:literal: $($integer:ty),*) => {$(
        impl Value for $integer {}
        impl Convert for $integer {
            const KIND: u8 = $kind;
            const NOTATION: Notation = Notation::Integer;

            #[inline]
            fn from_number(number: Number) -> Result<Self> {
                whole(number)?.try_into().map_err(|_| out_of_range::<Self>(number))
            }

            fn to_number(self) -> Number {
                Number::Integer(self as i128)
            }

            little_endian!();
        }
    )*};
}
integers!(b'i': i8, i16, i32, i64, isize);
integers!(b'u': u8, u16, u32, u64, usize);

macro_rules! floats {
    ($($float:ty: $variant:ident),*) => {$(
        impl Value for $float {}
        impl Convert for $float {
            const KIND: u8 = b'f';

            #[inline]
            fn from_number(number: Number) -> Result<Self> {
                let real = real_part(number)?;
                match real as Self {
                    value if value.is_infinite() && real.is_finite() => {
                        Err(out_of_range::<Self>(number))
                    }
                    value => Ok(value),
                }
            }

            fn to_number(self) -> Number {
                Number::$variant(self)
            }

            little_endian!();
        }

        impl Value for Complex<$float> {}
        impl Convert for Complex<$float> {
            const KIND: u8 = b'c';

            #[inline]
            fn from_number(number: Number) -> Result<Self> {
                let (real, imaginary) = number.parts();
                let part = |part| <$float>::from_number(Number::Real(part));
                Ok(Self::new(part(real)?, part(imaginary)?))
            }

            fn to_number(self) -> Number {
                Number::Complex(self.re.into(), self.im.into())
            }

            #[inline]
            fn from_bytes(bytes: &[u8]) -> Self {
                let (real, imaginary) = bytes.split_at(bytes.len() / 2);
                Self::new(<$float>::from_bytes(real), <$float>::from_bytes(imaginary))
            }

            fn append_bytes(self, bytes: &mut Vec<u8>) {
                self.re.append_bytes(bytes);
                self.im.append_bytes(bytes);
            }
        }
    )*};
}
floats!(f32: Single, f64: Real);
