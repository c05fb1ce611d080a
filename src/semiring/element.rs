//! The Rust types that a tensor can hold, and their layout in memory.

use super::complex::SymComplex;
use super::formula::{Kind, Number};
use super::sym::{Float, Sym};
use super::symbolic::Symbolic;
use num_complex::Complex;
use std::fmt::{self, Debug};
use std::hash::{Hash, Hasher};
use std::mem::{MaybeUninit, offset_of};

/// The most scalars in one element.
const MAX_FIELDS: usize = 9;

/// An element as the compiler sees it: scalars at byte offsets.
///
/// Two types with equal layouts may be read as each other.
#[derive(Clone, Copy, Debug, Eq)]
pub struct Layout {
    size: u8,
    align: u8,
    count: u8,
    complex: bool,
    kinds: [Kind; MAX_FIELDS],
    offsets: [u8; MAX_FIELDS],
}

/// Layouts are compared and hashed on each call, and equal ones usually have one address.
impl PartialEq for Layout {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        let fields = |l: &Self| (l.size, l.align, l.count, l.complex, l.kinds, l.offsets);
        std::ptr::eq(self, other) || fields(self) == fields(other)
    }
}

impl Hash for Layout {
    fn hash<H: Hasher>(&self, state: &mut H) {
        u32::from_le_bytes([self.size, self.count, self.kinds[0] as u8, self.kinds[1] as u8])
            .hash(state);
    }
}

impl Layout {
    /// That of a tensor of `()`, whose entries are all one. Its values are bytes that mean nothing.
    pub(crate) const PATTERN: &'static Self = &Self::of::<u8>(&[]);

    pub(crate) fn has_floats(&self) -> bool {
        self.kinds.iter().any(|kind| kind.is_float())
    }

    const fn of<T>(fields: &[(Kind, usize)]) -> Self {
        let mut layout = Self {
            size: size_of::<T>() as u8,
            align: align_of::<T>() as u8,
            count: fields.len() as u8,
            complex: false,
            kinds: [Kind::Bool; MAX_FIELDS],
            offsets: [0; MAX_FIELDS],
        };
        let mut n = 0;
        while n < fields.len() {
            layout.kinds[n] = fields[n].0;
            layout.offsets[n] = fields[n].1 as u8;
            n += 1;
        }
        layout
    }

    const fn of_array<T: Scalar, const N: usize>() -> Self {
        let mut fields = [(T::KIND, 0); N];
        let mut n = 0;
        while n < N {
            fields[n].1 = n * size_of::<T>();
            n += 1;
        }
        Self::of::<[T; N]>(&fields)
    }

    pub(crate) fn size(&self) -> usize {
        self.size.into()
    }

    pub(crate) fn align(&self) -> usize {
        self.align.into()
    }

    pub(crate) fn is_complex(&self) -> bool {
        self.complex
    }

    pub(crate) fn kinds(&self) -> &[Kind] {
        &self.kinds[..self.count.into()]
    }

    /// The kind of an element that is a single scalar.
    pub(crate) fn scalar_kind(&self) -> Option<Kind> {
        (self.count == 1).then_some(self.kinds[0])
    }

    /// Each scalar's kind and byte offset.
    pub(crate) fn fields(&self) -> impl Iterator<Item = (Kind, usize)> + '_ {
        let offsets = self.offsets.iter().map(|&offset| offset.into());
        self.kinds().iter().copied().zip(offsets)
    }

    /// # Safety
    /// `element` points to an initialised value of this layout.
    pub(crate) unsafe fn read(&self, element: *const u8) -> Vec<Number> {
        let field = |(kind, offset): (Kind, usize)| {
            let mut bytes = [0; 8];
            // SAFETY: the field lies inside the element and is at most eight bytes long.
            unsafe { element.add(offset).copy_to(bytes.as_mut_ptr(), kind.size()) };
            Number::from_bits(kind, u64::from_le_bytes(bytes))
        };
        self.fields().map(field).collect()
    }

    /// # Safety
    /// `element` is writable for one value of this layout, and `value` has its kinds.
    pub(crate) unsafe fn write(&self, element: *mut u8, value: &[Number]) {
        for ((kind, offset), number) in self.fields().zip(value) {
            let bytes = number.bits().to_le_bytes();
            // SAFETY: the field lies inside the element and is at most eight bytes long.
            unsafe { element.add(offset).copy_from(bytes.as_ptr(), kind.size()) };
        }
    }
}

impl fmt::Display for Layout {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let name = |kind: &Kind| format!("{kind:?}").to_lowercase();
        let names: Vec<_> = self.kinds().iter().map(name).collect();
        match &names[..] {
            [name] => write!(out, "{name}"),
            [name, _] if self.complex => write!(out, "Complex<{name}>"),
            _ => write!(out, "({})", names.join(", ")),
        }
    }
}

/// The bytes of one element, with room to read any other kind of element in their place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C, align(8))]
pub(crate) struct ElementBytes {
    pub(crate) bytes: [u8; 80],
    pub(crate) size: usize,
}

impl ElementBytes {
    pub(crate) fn new(layout: &Layout, value: &[Number]) -> Self {
        let mut element = Self { bytes: [0; _], size: layout.size() };
        // SAFETY: no element has more than nine fields of eight bytes.
        unsafe { layout.write(element.bytes.as_mut_ptr(), value) };
        element
    }

    pub(crate) fn as_slice(&self) -> &[u8] {
        &self.bytes[..self.size]
    }
}

/// Seals [`Element`]: kernels trust the layout.
pub trait Laid {
    /// Where the scalars of the type are.
    const LAYOUT: &'static Layout;
}

/// Seals [`Scalar`].
pub trait Kinded {
    /// The machine type.
    const KIND: Kind;
}

/// A type that a tensor can hold: a [`Scalar`], a complex number, a tuple of two to four scalars,
/// or an array of two to nine.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the element of a tensor",
    note = "use a number, a `bool`, a complex number, or a tuple or an array of scalars"
)]
pub trait Element: Laid + Copy + Debug + PartialEq + Send + Sync + 'static {
    /// Its counterpart in the scalar language: the same shape, with a [`Sym`] for each scalar.
    type Symbolic: Symbolic<Element = Self>;
}

/// `bool`, `f32`, `f64`, or an integer of up to 64 bits.
pub trait Scalar: Element<Symbolic = Sym<Self>> + Kinded {}

pub(crate) fn to_numbers<T: Element>(value: T) -> Vec<Number> {
    // SAFETY: `value` is an initialised value of its own layout.
    unsafe { T::LAYOUT.read(std::ptr::from_ref(&value).cast()) }
}

/// # Panics
/// If the numbers are not of the kinds of `T`.
pub(crate) fn from_numbers<T: Element>(numbers: &[Number]) -> T {
    assert!(numbers.iter().map(|number| number.kind()).eq(T::LAYOUT.kinds().iter().copied()));
    let mut value = MaybeUninit::<T>::zeroed();
    // SAFETY: the kinds were just checked, and an element is nothing but its scalars.
    unsafe {
        T::LAYOUT.write(value.as_mut_ptr().cast(), numbers);
        value.assume_init()
    }
}

macro_rules! scalars {
    ($($rust:ty: $kind:ident),*) => {$(
        impl Laid for $rust {
            const LAYOUT: &'static Layout = &Layout::of::<Self>(&[(Kind::$kind, 0)]);
        }
        impl Kinded for $rust {
            const KIND: Kind = Kind::$kind;
        }
        impl Element for $rust {
            type Symbolic = Sym<Self>;
        }
        impl Scalar for $rust {}
    )*};
}
scalars!(bool: Bool, f32: F32, f64: F64, i8: I8, i16: I16, i32: I32, i64: I64, isize: I64);
scalars!(u8: U8, u16: U16, u32: U32, u64: U64, usize: U64);

impl<T: Float> Laid for Complex<T> {
    const LAYOUT: &'static Layout = &Layout { complex: true, ..Layout::of_array::<T, 2>() };
}
impl<T: Float> Element for Complex<T> {
    type Symbolic = SymComplex<T>;
}

macro_rules! arrays {
    ($($length:literal),*) => {$(
        impl<T: Scalar> Laid for [T; $length] {
            const LAYOUT: &'static Layout = &Layout::of_array::<T, $length>();
        }
        impl<T: Scalar> Element for [T; $length] {
            type Symbolic = [Sym<T>; $length];
        }
    )*};
}
arrays!(2, 3, 4, 5, 6, 7, 8, 9);

macro_rules! tuples {
    ($(($($name:ident $field:tt),*))*) => {$(
        impl<$($name: Scalar),*> Laid for ($($name),*) {
            const LAYOUT: &'static Layout =
                &Layout::of::<Self>(&[$(($name::KIND, offset_of!(Self, $field))),*]);
        }
        impl<$($name: Scalar),*> Element for ($($name),*) {
            type Symbolic = ($(Sym<$name>),*);
        }
    )*};
}
tuples!((A 0, B 1) (A 0, B 1, C 2) (A 0, B 1, C 2, D 3));
