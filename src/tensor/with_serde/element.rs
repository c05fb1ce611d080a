//! Elements, serialised by their layout: a scalar as itself, and any other as a tuple of scalars.
//!
//! JSON has no infinity, which is the zero of min-plus. So formats that people read spell a float
//! that is not finite as `"inf"`, `"-inf"` or `"nan"`.

use crate::semiring::Element;
use crate::semiring::formula::Kind;
use serde::de::{DeserializeSeed, Error, SeqAccess, Unexpected, Visitor};
use serde::ser::SerializeTuple;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt;
use std::marker::PhantomData;
use std::mem::{ManuallyDrop, MaybeUninit};

/// The name of `T`. It refuses to read another, as a binary format would then misread the values.
pub(super) struct Name<T>(pub(super) PhantomData<T>);

impl<T: Element> Serialize for Name<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&T::LAYOUT.to_string())
    }
}

impl<'de, T: Element> Deserialize<'de> for Name<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (found, expected) = (String::deserialize(deserializer)?, T::LAYOUT.to_string());
        if found != expected {
            return Err(D::Error::custom(format!("the tensor holds {found}, not {expected}")));
        }
        Ok(Self(PhantomData))
    }
}

#[repr(transparent)]
pub(super) struct Value<T>(pub(super) T);

impl<T> Value<T> {
    pub(super) fn unwrap_all(values: Vec<Self>) -> Vec<T> {
        let mut values = ManuallyDrop::new(values);
        // SAFETY: a `Value<T>` has the layout of `T`, and the allocation gets one new owner.
        unsafe { Vec::from_raw_parts(values.as_mut_ptr().cast(), values.len(), values.capacity()) }
    }
}

/// A scalar of this kind, at an aligned address inside an element that outlives the field.
struct Field<P>(Kind, P);

/// Evaluates `$body` with `$name` as the type that serialises a kind.
macro_rules! with_kind {
    ($kind:expr, $name:ident => $body:expr) => {
        with_kind!($kind, $name, $body, Bool bool, I8 i8, I16 i16, I32 i32, I64 i64, U8 u8, U16 u16,
            U32 u32, U64 u64, F32 Float<f32>, F64 Float<f64>)
    };
    ($kind:expr, $name:ident, $body:expr, $($variant:ident $scalar:ty),*) => {
        match $kind {
            $(Kind::$variant => {
                type $name = $scalar;
                $body
            })*
        }
    };
}

impl Serialize for Field<*const u8> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        // SAFETY: the field has this kind, and is initialised.
        with_kind!(self.0, N => unsafe { self.1.cast::<N>().read() }.serialize(serializer))
    }
}

impl<'de> DeserializeSeed<'de> for Field<*mut u8> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        with_kind!(self.0, N => N::deserialize(deserializer).map(|scalar| {
            // SAFETY: the field has this kind, and is writable.
            unsafe { self.1.cast::<N>().write(scalar) }
        }))
    }
}

impl<T: Element> Serialize for Value<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let element = std::ptr::from_ref(&self.0).cast::<u8>();
        if let Some(kind) = T::LAYOUT.scalar_kind() {
            return Field(kind, element).serialize(serializer);
        }
        let mut tuple = serializer.serialize_tuple(T::LAYOUT.kinds().len())?;
        for (kind, offset) in T::LAYOUT.fields() {
            tuple.serialize_element(&Field(kind, element.wrapping_add(offset)))?;
        }
        tuple.end()
    }
}

impl<'de, T: Element> Deserialize<'de> for Value<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // SAFETY: an element is nothing but scalars, for which zero bits are valid.
        let mut value = Self(unsafe { MaybeUninit::zeroed().assume_init() });
        match T::LAYOUT.scalar_kind() {
            Some(kind) => Field(kind, value.as_mut_ptr()).deserialize(deserializer).map(|()| value),
            None => deserializer.deserialize_tuple(T::LAYOUT.kinds().len(), value),
        }
    }
}

impl<T> Value<T> {
    fn as_mut_ptr(&mut self) -> *mut u8 {
        std::ptr::from_mut(&mut self.0).cast()
    }
}

impl<'de, T: Element> Visitor<'de> for Value<T> {
    type Value = Self;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "the {} numbers of a {}", T::LAYOUT.kinds().len(), T::LAYOUT)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut scalars: A) -> Result<Self, A::Error> {
        for (n, (kind, offset)) in T::LAYOUT.fields().enumerate() {
            let field = Field(kind, self.as_mut_ptr().wrapping_add(offset));
            scalars.next_element_seed(field)?.ok_or_else(|| A::Error::invalid_length(n, &self))?;
        }
        Ok(self)
    }
}

#[repr(transparent)]
struct Float<F>(F);

macro_rules! floats {
    ($($float:ty),*) => {$(
        impl Serialize for Float<$float> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                match self.0 {
                    x if x.is_finite() || !serializer.is_human_readable() => x.serialize(serializer),
                    x if x.is_nan() => serializer.serialize_str("nan"),
                    x => serializer.serialize_str(if x > 0.0 { "inf" } else { "-inf" }),
                }
            }
        }

        impl<'de> Deserialize<'de> for Float<$float> {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                if deserializer.is_human_readable() {
                    deserializer.deserialize_any(Spelt).map(|x| Self(x as $float))
                } else {
                    <$float>::deserialize(deserializer).map(Self)
                }
            }
        }
    )*};
}
floats!(f32, f64);

struct Spelt;

impl Visitor<'_> for Spelt {
    type Value = f64;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(r#"a number, "inf", "-inf" or "nan""#)
    }

    fn visit_f64<E>(self, number: f64) -> Result<f64, E> {
        Ok(number)
    }

    fn visit_i64<E>(self, number: i64) -> Result<f64, E> {
        Ok(number as f64)
    }

    fn visit_u64<E>(self, number: u64) -> Result<f64, E> {
        Ok(number as f64)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<f64, E> {
        match text {
            "inf" => Ok(f64::INFINITY),
            "-inf" => Ok(f64::NEG_INFINITY),
            "nan" => Ok(f64::NAN),
            _ => Err(E::invalid_value(Unexpected::Str(text), &self)),
        }
    }
}
