//! Copies coordinates and values from a tensor into its slices.

use super::inspect::Fibres;
use super::{SLICE, SliceKind, Slices};
use crate::Result;
use crate::tensor::buffer::Buffer;
use crate::tensor::index::{Primitive, with_width};
use crate::tensor::view::{View, Width};
use std::mem::MaybeUninit;

impl Slices {
    pub(super) fn fill_coordinates(&mut self, fibres: Fibres, count: usize) -> Result<()> {
        self.coordinates.reserve(count)?;
        let target = self.coordinates.as_mut_ptr();
        with_width!(fibres.coordinates.width, I => with_width!(self.format.coordinates, J => {
            // SAFETY: these are the types of both arrays, and the room was just reserved.
            let (source, target) = unsafe {
                (fibres.coordinates::<I>(), std::slice::from_raw_parts_mut(target.cast(), count))
            };
            self.interleave(fibres, SliceKind::listed, source, target, |own| J::narrow(own.widen()));
        }));
        // SAFETY: that is how many the bands have, and each was written.
        unsafe { self.coordinates.set_len(count) };
        Ok(())
    }

    /// Takes a value for each entry of the tensor that was inspected. A failure changes nothing.
    ///
    /// # Safety
    /// The view has that tensor's pattern, and `T` is the type of its elements.
    pub(in crate::tensor) unsafe fn fill_values<T: Copy>(
        &mut self,
        view: &View,
        values: &[T],
    ) -> Result<()> {
        let Some(fibres) = Fibres::of(view.shortened()) else { return Ok(()) };
        // SAFETY: only elements of one field are sliced, and those have no padding.
        let bytes = unsafe {
            std::slice::from_raw_parts(values.as_ptr().cast::<u8>(), size_of_val(values))
        };
        let is_uniform = bytes[size_of::<T>()..] == bytes[..bytes.len() - size_of::<T>()];
        let count = if is_uniform { 1 } else { values.len() };
        if self.values.len() != count {
            let mut room = Buffer::new(size_of::<T>(), align_of::<T>()).on_cache_line();
            room.reserve(count)?;
            self.values = room;
        }
        // SAFETY: there is room for that many, which nothing else refers to.
        let target = unsafe {
            std::slice::from_raw_parts_mut(self.values.as_mut_ptr().cast::<MaybeUninit<T>>(), count)
        };
        match is_uniform {
            true => target[0] = MaybeUninit::new(values[0]),
            false => self.interleave(fibres, SliceKind::fibres, values, target, |own| own),
        }
        // SAFETY: each entry is in one slice, so all were written.
        unsafe { self.values.set_len(count) };
        self.format.is_uniform = is_uniform;
        Ok(())
    }

    /// Fills the target with the entries of so many fibres of each slice.
    fn interleave<S: Copy, T>(
        &self,
        fibres: Fibres,
        lanes: fn(SliceKind) -> usize,
        source: &[S],
        mut target: &mut [MaybeUninit<T>],
        convert: impl Fn(S) -> T,
    ) {
        for band in &self.bands {
            let (kind, length, lanes) = (band.kind, band.length as usize, lanes(band.kind));
            let entries = |fibre: usize| &source[fibres.start(fibre)..][..length];
            for listed in self.fibres[band.start as usize..band.end as usize].chunks(kind.listed())
            {
                let own;
                (own, target) = target.split_at_mut(lanes * length);
                let first = listed[0] as usize;
                if lanes == 1 {
                    own.iter_mut()
                        .zip(entries(first))
                        .for_each(|(to, &from)| _ = to.write(convert(from)));
                    continue;
                }
                let rows: [_; SLICE] = std::array::from_fn(|lane| {
                    entries(listed.get(lane).map_or(first + lane, |&fibre| fibre as usize))
                });
                for (n, column) in own.as_chunks_mut::<SLICE>().0.iter_mut().enumerate() {
                    *column = std::array::from_fn(|lane| MaybeUninit::new(convert(rows[lane][n])));
                }
            }
        }
        assert!(target.is_empty(), "the bands hold every entry");
    }
}
