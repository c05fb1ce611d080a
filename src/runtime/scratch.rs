//! Arrays indexed by coordinate, which serve as a dense workspace or as marks.
//!
//! Between kernels every flag is clear and every sum is zero, so using them again costs nothing that
//! grows with the extent.

use super::flags::{BLOCK, BLOCK_BITS, MOST_TIERS, Tiers};
use crate::Result;
use crate::semiring::element::ElementBytes;
use crate::tensor::buffer::Buffer;
use crate::tensor::memory::check_memory;

/// Setting a flag in one more tier costs as much as reading this share of a block.
const BLOCKS_PER_TERM: f64 = 0.5;
/// Reading this many blocks costs no more than another tier, however few the terms.
const FREE_BLOCKS: f64 = 4.0;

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
    /// The `Tiers` that list the flags.
    Tiers,
}

pub(crate) struct Scratch {
    parts: [Buffer; 4],
    pub(super) tiers: Tiers,
    /// The largest extent that there is room for.
    extent: usize,
    /// What the sums hold, if they were ever asked for.
    zero: Option<ElementBytes>,
}

// SAFETY: the tiers point only into the scratch's own buffers.
unsafe impl Send for Scratch {}
// SAFETY: as for `Send`; they are followed only through `&mut`.
unsafe impl Sync for Scratch {}

impl Scratch {
    pub(crate) fn new() -> Self {
        let tiers = Tiers {
            flags: [std::ptr::null_mut(); _],
            count: 1,
            balance: 0,
            extent: 0,
            lists: [std::ptr::null_mut(); _],
        };
        Self {
            parts: [(); 4].map(|()| Buffer::new(1, 8).on_cache_line()),
            tiers,
            extent: 0,
            zero: None,
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.parts.iter().map(Buffer::capacity).sum()
    }

    /// Makes it ready for coordinates below `extent`, which fit 32 bits. A workspace expects so many
    /// `terms` each time that it is filled, and marks have none.
    pub(crate) fn prepare(
        &mut self,
        extent: usize,
        zero: &ElementBytes,
        terms: Option<f64>,
        memory_limit: usize,
    ) -> Result<()> {
        let lengths: [_; MOST_TIERS] = std::array::from_fn(|tier| {
            (extent.max(self.extent) >> (BLOCK_BITS * tier)).next_multiple_of(BLOCK) + 2 * BLOCK
        });
        check_memory((extent * (5 + 2 * zero.size)) as u128, memory_limit)?;
        let (room, [flags, sums, list, values]) = (lengths[0], &mut self.parts);
        if flags.len() < lengths.iter().sum() {
            self.zero = None;
            list.fill(4 * (room + lengths[1]), &[0])?;
            flags.fill(lengths.iter().sum(), &[0])?;
            let start = |tier| flags.as_mut_ptr().wrapping_add(lengths[..tier].iter().sum());
            self.tiers.flags = std::array::from_fn(start);
            self.tiers.lists = [0, room].map(|n| list.as_mut_ptr().cast::<u32>().wrapping_add(n));
        }
        self.extent = extent.max(self.extent);
        if values.len() < room * zero.size {
            values.fill(room * zero.size, &[0])?;
        }
        let Some(terms) = terms else { return Ok(()) };
        if self.zero != Some(*zero) {
            sums.reserve(room * zero.size)?;
            // SAFETY: there is room for that many elements.
            unsafe { crate::tensor::buffer::fill(sums.as_mut_ptr(), room, zero.as_slice()) };
            self.zero = Some(*zero);
        }
        let is_enough = |count: &usize| {
            (extent >> (BLOCK_BITS * count)) as f64 <= FREE_BLOCKS.max(BLOCKS_PER_TERM * terms)
        };
        self.tiers.count = (1..MOST_TIERS).find(is_enough).unwrap_or(MOST_TIERS);
        (self.tiers.extent, self.tiers.balance) = (extent, 0);
        Ok(())
    }

    pub(crate) fn address(&mut self, part: Part) -> *mut u8 {
        match part {
            Part::Tiers => (&raw mut self.tiers).cast(),
            _ => self.parts[part as usize].as_mut_ptr(),
        }
    }
}
