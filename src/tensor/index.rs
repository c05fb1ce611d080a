//! The integer types of stored indices, and arrays of them with the type erased.

use super::buffer::Buffer;
use super::view::{Indices, Width};
use crate::{Error, Result};
use std::ops::Range;

/// Seals [`IndexType`]: kernels read its arrays by their width alone.
pub trait Primitive: Copy + 'static {
    /// The largest index that the type holds.
    const LARGEST: usize;
    /// Casts, so a negative number comes out above every extent.
    fn widen(self) -> usize;
    /// Casts, keeping the low bits.
    fn narrow(index: usize) -> Self;
}

/// A type of stored coordinates and offsets: an integer of 16, 32 or 64 bits.
pub trait IndexType: Primitive + sprs::SpIndex {}

macro_rules! index_types {
    ($($integer:ty),*) => {$(
        impl Primitive for $integer {
            const LARGEST: usize = <$integer>::MAX as usize;
            #[inline]
            fn widen(self) -> usize {
                self as usize
            }
            #[inline]
            fn narrow(index: usize) -> Self {
                index as Self
            }
        }
        impl IndexType for $integer {}
    )*};
}
index_types!(u16, i16, u32, i32, u64, i64, usize, isize);

/// Evaluates `$body` with `$name` as the unsigned integer of a width.
macro_rules! with_width {
    ($width:expr, $name:ident => $body:expr) => {
        match $width {
            Width::Bits16 => {
                type $name = u16;
                $body
            }
            Width::Bits32 => {
                type $name = u32;
                $body
            }
            Width::Bits64 => {
                type $name = u64;
                $body
            }
        }
    };
}
pub(super) use with_width;

pub(crate) fn check_fits(needed: usize, max: usize) -> Result<()> {
    if needed > max {
        return Err(Error::IndexOverflow { needed: needed as u64, max: max as u64 });
    }
    Ok(())
}

impl Width {
    #[inline]
    pub(crate) fn of<I: IndexType>() -> Self {
        Self::from_bytes(size_of::<I>())
    }

    #[inline]
    pub(crate) fn from_bytes(bytes: usize) -> Self {
        match bytes {
            2 => Self::Bits16,
            4 => Self::Bits32,
            _ => Self::Bits64,
        }
    }

    /// The width that we choose for indices up to `largest`: 32 bits where they fit.
    pub(crate) fn holding(largest: usize) -> Self {
        if largest <= Self::Bits32.largest() { Self::Bits32 } else { Self::Bits64 }
    }

    pub(crate) fn largest(self) -> usize {
        with_width!(self, I => I::LARGEST)
    }
}

impl Indices {
    #[inline]
    pub(crate) fn of<I: IndexType>(indices: &[I]) -> Self {
        Self { address: indices.as_ptr().cast(), width: Width::of::<I>() }
    }

    /// The array whose element 0 is element `n` of this one.
    #[inline]
    pub(crate) fn offset(self, n: isize) -> Self {
        let bytes = n.wrapping_mul(self.width.bytes() as isize);
        Self { address: self.address.wrapping_offset(bytes), ..self }
    }

    /// The first place in `range` whose index is at least `target`, or its end.
    ///
    /// # Safety
    /// The elements in `range` exist.
    pub(crate) unsafe fn lower_bound(self, range: Range<usize>, target: usize) -> usize {
        // SAFETY: it is asked only of places in the range.
        first_where(range, |n| unsafe { self.get(n) } >= target)
    }

    /// Whether two neighbours among the first `count` are equal.
    ///
    /// # Safety
    /// They exist.
    pub(super) unsafe fn has_repeat(self, count: usize) -> bool {
        with_width!(self.width, I => {
            // SAFETY: as the caller says.
            let indices = unsafe { std::slice::from_raw_parts(self.address.cast::<I>(), count) };
            // With no early exit, it is vectorised.
            indices.windows(2).fold(false, |found, pair| found | (pair[0] == pair[1]))
        })
    }
}

/// The first of the range that passes a test which all later ones pass too, or else its end.
pub(crate) fn first_where(mut range: Range<usize>, holds: impl Fn(usize) -> bool) -> usize {
    while !range.is_empty() {
        let middle = range.start + range.len() / 2;
        if holds(middle) { range.end = middle } else { range.start = middle + 1 }
    }
    range.start
}

/// Buffers whose elements are indices.
impl Buffer {
    pub(crate) fn for_indices(width: Width) -> Self {
        Self::new(width.bytes(), width.bytes())
    }

    #[inline]
    pub(crate) fn width(&self) -> Width {
        Width::from_bytes(self.element_size())
    }

    #[inline]
    pub(crate) fn indices(&self) -> Indices {
        Indices { address: self.as_ptr(), width: self.width() }
    }

    /// Appends `count` indices, of which the n-th is `index(n)`.
    ///
    /// # Safety
    /// There is capacity for them.
    #[inline]
    pub(crate) unsafe fn push_indices(&mut self, count: usize, index: impl Fn(usize) -> usize) {
        let len = self.len();
        debug_assert!(len + count <= self.capacity());
        // SAFETY: the caller reserved the room, and every new element is written.
        unsafe {
            with_width!(self.width(), I => {
                let end = self.as_mut_ptr().cast::<I>().add(len);
                (0..count).for_each(|n| end.add(n).write(I::narrow(index(n))));
            });
            self.set_len(len + count);
        }
    }

    /// Appends the first `count` of `source`.
    ///
    /// # Safety
    /// They exist, and there is capacity for them.
    #[inline]
    pub(super) unsafe fn copy_indices(&mut self, source: Indices, count: usize) {
        // SAFETY: as the caller says; the source is read at its own width.
        unsafe {
            with_width!(source.width, I => {
                self.push_indices(count, |n| source.address.cast::<I>().add(n).read().widen())
            })
        }
    }

    /// Lowers each index by the first.
    pub(super) fn start_from_zero(&mut self) {
        with_width!(self.width(), I => {
            // SAFETY: the buffer has this width.
            let indices = unsafe { self.as_mut_slice::<I>() };
            if let Some(&first @ 1..) = indices.first() {
                indices.iter_mut().for_each(|index| *index = index.wrapping_sub(first));
            }
        })
    }

    /// Removes the indices at these places.
    ///
    /// # Safety
    /// The places strictly increase, and are below the length.
    pub(crate) unsafe fn remove(&mut self, places: &[usize]) {
        let (size, len) = (self.element_size(), self.len());
        for (n, &place) in places.iter().enumerate() {
            let end = places.get(n + 1).map_or(len, |&next| next);
            // SAFETY: the elements between this place and the next move down within the buffer.
            unsafe {
                let from = self.as_mut_ptr().add((place + 1) * size);
                from.copy_to(from.sub((n + 1) * size), (end - place - 1) * size);
            }
        }
        // SAFETY: it shrinks.
        unsafe { self.set_len(len - places.len()) };
    }

    /// Raises each index to the largest before it.
    pub(crate) fn carry_maximum(&mut self) {
        with_width!(self.width(), I => {
            // SAFETY: the buffer has this width.
            let (indices, mut largest) = (unsafe { self.as_mut_slice::<I>() }, 0);
            for index in indices {
                largest = largest.max(*index);
                *index = largest;
            }
        })
    }

    /// Writes each index but the first to `target`, plus `shift`. A sum that is too large wraps.
    ///
    /// # Safety
    /// `target` is aligned and writable for that many indices of this width.
    pub(crate) unsafe fn write_shifted(&self, target: *mut u8, shift: usize) {
        // SAFETY: the buffer has this width, and the caller answers for the target.
        unsafe {
            with_width!(self.width(), I => {
                for (n, index) in self.as_slice::<I>().iter().skip(1).enumerate() {
                    target.cast::<I>().add(n).write(index.wrapping_add(shift as I));
                }
            })
        }
    }

    /// The same indices at a width that holds them, copied only if it differs.
    pub(super) fn into_width(self, width: Width) -> Result<Self> {
        if self.width() == width {
            return Ok(self);
        }
        let mut copy = Self::for_indices(width);
        copy.reserve(self.len())?;
        // SAFETY: the room was just reserved.
        unsafe { copy.copy_indices(self.indices(), self.len()) };
        Ok(copy)
    }
}
