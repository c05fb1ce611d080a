//! Errors as bytes, so that every rank can return the one that some rank met.

use crate::Error;
use std::sync::{Mutex, PoisonError};

pub(super) trait Failure: From<Error> + Field {
    fn encode(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.put(&mut bytes);
        bytes
    }

    fn decode(mut bytes: &[u8]) -> Self {
        let garbled = || Error::InvalidArgument("a rank of another version failed".into()).into();
        Self::take_from(&mut bytes).unwrap_or_else(garbled)
    }
}

impl<E: From<Error> + Field> Failure for E {}

pub(super) trait Field: Sized {
    fn put(&self, bytes: &mut Vec<u8>);
    fn take_from(bytes: &mut &[u8]) -> Option<Self>;
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl Field for $integer {
            fn put(&self, bytes: &mut Vec<u8>) {
                bytes.extend(self.to_le_bytes());
            }

            fn take_from(bytes: &mut &[u8]) -> Option<Self> {
                Some(Self::from_le_bytes(bytes.split_off(..size_of::<Self>())?.try_into().ok()?))
            }
        }
    )*};
}
integers!(u8, i32, u64, usize, i128, u128);

impl<T: Field> Field for Vec<T> {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.len().put(bytes);
        self.iter().for_each(|item| item.put(bytes));
    }

    fn take_from(bytes: &mut &[u8]) -> Option<Self> {
        (0..usize::take_from(bytes)?).map(|_| T::take_from(bytes)).collect()
    }
}

impl<T: Field> Field for Option<T> {
    fn put(&self, bytes: &mut Vec<u8>) {
        usize::from(self.is_some()).put(bytes);
        self.iter().for_each(|item| item.put(bytes));
    }

    fn take_from(bytes: &mut &[u8]) -> Option<Self> {
        Some(Vec::take_from(bytes)?.pop())
    }
}

impl<T: Field> Field for [T; 2] {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.iter().for_each(|item| item.put(bytes));
    }

    fn take_from(bytes: &mut &[u8]) -> Option<Self> {
        Some([T::take_from(bytes)?, T::take_from(bytes)?])
    }
}

impl Field for std::ops::Range<usize> {
    fn put(&self, bytes: &mut Vec<u8>) {
        [self.start, self.end].put(bytes);
    }

    fn take_from(bytes: &mut &[u8]) -> Option<Self> {
        Field::take_from(bytes).map(|[start, end]: [usize; 2]| start..end)
    }
}

impl Field for String {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.as_bytes().to_vec().put(bytes);
    }

    fn take_from(bytes: &mut &[u8]) -> Option<Self> {
        Self::from_utf8(Field::take_from(bytes)?).ok()
    }
}

/// The names of the limits are few, so each is leaked once.
impl Field for &'static str {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.to_string().put(bytes);
    }

    fn take_from(bytes: &mut &[u8]) -> Option<Self> {
        static KNOWN: Mutex<Vec<&str>> = Mutex::new(Vec::new());
        let text = String::take_from(bytes)?;
        let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
        if !known.contains(&&*text) {
            known.push(text.clone().leak());
        }
        known.iter().copied().find(|&own| own == text)
    }
}

macro_rules! variants {
    ($($variant:ident { $($field:tt: $name:ident),* })*) => {
        impl Field for Error {
            fn put(&self, bytes: &mut Vec<u8>) {
                match self {$(
                    Self::$variant { $($field: $name),* } => {
                        stringify!($variant).put(bytes);
                        $($name.put(bytes);)*
                    }
                )*}
            }

            fn take_from(bytes: &mut &[u8]) -> Option<Self> {
                match &*String::take_from(bytes)? {
                    $(stringify!($variant) => Some(Self::$variant { $($field: Field::take_from(bytes)?),* }),)*
                    _ => None,
                }
            }
        }
    };
}
variants! {
    Syntax { message: a, span: b, help: c }
    MissingIndex { index: a, body: b, help: c }
    AmbiguousSum { index: a, suggestion: b, alternative: c }
    Unbound { tensor: a, help: b }
    WrongOrder { tensor: a, order: b, indices: c }
    ExtentMismatch { index: a, extents: b, places: c }
    UnknownExtent { index: a }
    MixedTypes { tensor: a, found: b, expected: c }
    Unsupported { 0: a }
    BrokenLaw { 0: a }
    InvalidTensor { 0: a }
    InvalidArgument { 0: a }
    IndexOverflow { needed: a, max: b }
    OutOfRange { tensor: a, value: b, place: c, extent: d }
    OutsidePattern { tensor: a, coordinates: b }
    MemoryLimit { needed: a, limit: b, filler: c }
    OutOfMemory { bytes: a }
    Limit { what: a, limit: b }
    Codegen { 0: a }
    Cancelled {}
    DeadlinePassed {}
}

#[cfg(feature = "io")]
mod of_files {
    use super::Field;
    use crate::io::{Cause, Error, Setting};
    use std::io::{self, ErrorKind};

    const SETTINGS: [Setting; 6] = {
        use Setting::{Base, ElementType, Kind, Member, Shape, UnpackLimit};
        [Kind, Base, Shape, Member, UnpackLimit, ElementType]
    };
    /// Those that come without a code from the system.
    const KINDS: [ErrorKind; 4] = {
        use ErrorKind::{InvalidData, InvalidInput, UnexpectedEof, WriteZero};
        [InvalidData, InvalidInput, UnexpectedEof, WriteZero]
    };

    impl Field for Error {
        fn put(&self, bytes: &mut Vec<u8>) {
            match self.cause() {
                Cause::System(error) => {
                    0_u8.put(bytes);
                    error.raw_os_error().put(bytes);
                    KINDS.iter().position(|&kind| kind == error.kind()).put(bytes);
                    error.to_string().put(bytes);
                }
                Cause::Invalid(message) => {
                    1_u8.put(bytes);
                    message.put(bytes);
                }
                Cause::Tensor(error) => {
                    2_u8.put(bytes);
                    error.put(bytes);
                }
            }
            self.file().to_owned().put(bytes);
            self.line().put(bytes);
            SETTINGS.iter().position(|&own| Some(own) == self.setting()).put(bytes);
        }

        fn take_from(bytes: &mut &[u8]) -> Option<Self> {
            let cause = match u8::take_from(bytes)? {
                0 => {
                    let (code, kind) = (Option::take_from(bytes)?, Option::take_from(bytes)?);
                    let kind = kind.and_then(|n: usize| KINDS.get(n).copied());
                    let other =
                        io::Error::new(kind.unwrap_or(ErrorKind::Other), String::take_from(bytes)?);
                    Cause::System(code.map_or(other, io::Error::from_raw_os_error))
                }
                1 => Cause::Invalid(Field::take_from(bytes)?),
                _ => Cause::Tensor(Field::take_from(bytes)?),
            };
            let error = Self::new(cause).in_file(&String::take_from(bytes)?);
            let error = Option::take_from(bytes)?.into_iter().fold(error, Self::on_line);
            let setting = Option::take_from(bytes)?.and_then(|n: usize| SETTINGS.get(n).copied());
            Some(setting.into_iter().fold(error, Self::settled_by))
        }
    }
}
