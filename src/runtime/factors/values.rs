//! A list of elements whose type is known only by its layout.

use crate::Result;
use crate::semiring::element::{ElementBytes, Layout};
use crate::semiring::formula::Kind;
use crate::tensor::buffer::Buffer;
use std::marker::PhantomData;

/// A borrowed element.
#[derive(Clone, Copy)]
pub(super) struct Value<'a> {
    layout: &'static Layout,
    address: *const u8,
    borrow: PhantomData<&'a u8>,
}

impl<'a> Value<'a> {
    /// # Safety
    /// The address holds an element of this layout for as long as `'a`.
    pub(super) unsafe fn at(layout: &'static Layout, address: *const u8) -> Self {
        Self { layout, address, borrow: PhantomData }
    }

    pub(super) fn of(layout: &'static Layout, element: &'a ElementBytes) -> Self {
        // SAFETY: the bytes are initialised, and have room for any element.
        unsafe { Self::at(layout, element.bytes.as_ptr()) }
    }

    fn fields(self) -> impl Iterator<Item = (Kind, u64)> {
        self.layout.fields().map(move |(kind, offset)| {
            let mut bytes = [0; 8];
            // SAFETY: the field lies inside the element and is at most eight bytes long.
            unsafe { self.address.add(offset).copy_to(bytes.as_mut_ptr(), kind.size()) };
            (kind, u64::from_le_bytes(bytes))
        })
    }

    pub(super) fn has_bits_of(self, other: Value) -> bool {
        self.fields().eq(other.fields())
    }

    pub(super) fn floats(self) -> impl Iterator<Item = f64> {
        self.fields().filter_map(|(kind, bits)| match kind {
            Kind::F32 => Some(f32::from_bits(bits as u32).into()),
            Kind::F64 => Some(f64::from_bits(bits)),
            _ => None,
        })
    }

    /// Whether its product with zero is sure to be zero, as that of an infinity is not.
    pub(super) fn vanishes_with(self, zero: Value) -> bool {
        self.floats().all(f64::is_finite) || self.has_bits_of(zero)
    }
}

pub(super) struct Values {
    layout: &'static Layout,
    buffer: Buffer,
}

impl Values {
    pub(super) fn new(layout: &'static Layout) -> Self {
        Self { layout, buffer: Buffer::new(layout.size(), layout.align()) }
    }

    /// # Safety
    /// The buffer holds elements of this layout.
    pub(super) unsafe fn from_buffer(layout: &'static Layout, buffer: Buffer) -> Self {
        Self { layout, buffer }
    }

    pub(super) fn into_buffer(self) -> Buffer {
        self.buffer
    }

    pub(super) fn collect<'a>(
        layout: &'static Layout,
        values: impl Iterator<Item = Value<'a>>,
    ) -> Result<Self> {
        let mut list = Self::new(layout);
        list.buffer.reserve(values.size_hint().0)?;
        for value in values {
            list.push(value)?;
        }
        Ok(list)
    }

    pub(super) fn layout(&self) -> &'static Layout {
        self.layout
    }

    pub(super) fn len(&self) -> usize {
        self.buffer.len()
    }

    #[inline]
    pub(super) fn get(&self, n: usize) -> Value<'_> {
        assert!(n < self.len());
        // SAFETY: the buffer has that element.
        unsafe { Value::at(self.layout, self.buffer.as_ptr().add(n * self.layout.size())) }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Value<'_>> {
        (0..self.len()).map(|n| self.get(n))
    }

    #[inline]
    pub(super) fn push(&mut self, value: Value) -> Result<()> {
        let (len, size) = (self.len(), self.layout.size());
        assert!(value.layout == self.layout);
        if len == self.buffer.capacity() {
            self.buffer.reserve(2 * len + 4)?;
        }
        // SAFETY: there is room for one more, and the value has this layout.
        unsafe {
            let end = self.buffer.as_mut_ptr().add(len * size);
            // A copy of a known size needs no call.
            match size {
                8 => end.copy_from_nonoverlapping(value.address, 8),
                _ => end.copy_from_nonoverlapping(value.address, size),
            }
            self.buffer.set_len(len + 1);
        }
        Ok(())
    }

    /// Those at these places.
    pub(super) fn gather(&self, places: &[usize]) -> Result<Self> {
        Self::collect(self.layout, places.iter().map(|&n| self.get(n)))
    }
}
