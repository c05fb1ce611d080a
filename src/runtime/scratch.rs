//! Arrays indexed by coordinate, which serve as a dense workspace or as marks.
//!
//! Between kernels every flag is clear and every sum is zero, so using them again costs nothing that
//! grows with the extent.

use super::ElementBytes;
use super::sort::{self, SLACK};
use crate::Result;
use crate::tensor::buffer::Buffer;
use crate::tensor::memory::check_memory;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Part {
    /// One byte for each coordinate.
    Flags,
    /// One element for each coordinate.
    Sums,
    /// Room for each coordinate as a `u32`.
    List,
    /// Room for an element for each coordinate. A kernel may leave anything here.
    Values,
    /// What `sort_list` works in.
    Bitmap,
}

pub(crate) struct Scratch {
    parts: [Buffer; 5],
    extent: usize,
    /// What the sums hold, if they were ever asked for.
    zero: Option<ElementBytes>,
}

impl Scratch {
    pub(crate) fn new() -> Self {
        Self { parts: [(); 5].map(|()| Buffer::new(1, 8).on_cache_line()), extent: 0, zero: None }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.parts.iter().map(Buffer::capacity).sum()
    }

    /// Makes it ready for coordinates below `extent`, which fit 32 bits. Marks need no `sums`.
    pub(crate) fn prepare(
        &mut self,
        extent: usize,
        zero: &ElementBytes,
        sums: bool,
        memory_limit: usize,
    ) -> Result<()> {
        let room = extent.max(self.extent) + SLACK;
        check_memory((extent * (5 + 2 * zero.size)) as u128, memory_limit)?;
        let [flags, totals, list, values, bitmap] = &mut self.parts;
        if flags.len() < room {
            self.zero = None;
            list.fill(4 * room, &[0])?;
            bitmap.fill(sort::bitmap_bytes(room), &[0])?;
            flags.fill(room, &[0])?;
            self.extent = room - SLACK;
        }
        if values.len() < room * zero.size {
            values.fill(room * zero.size, &[0])?;
        }
        if sums && self.zero != Some(*zero) {
            totals.reserve(room * zero.size)?;
            // SAFETY: there is room for that many elements.
            unsafe { crate::tensor::buffer::fill(totals.as_mut_ptr(), room, zero.as_slice()) };
            self.zero = Some(*zero);
        }
        Ok(())
    }

    pub(crate) fn address(&mut self, part: Part) -> *mut u8 {
        self.parts[part as usize].as_mut_ptr()
    }
}
