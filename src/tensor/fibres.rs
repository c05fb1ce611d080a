//! Checks a compressed level's arrays about as fast as memory can supply them.

use super::check::require;
use super::index::{Primitive, with_width};
use super::view::{Indices, LevelData, View, Width};
use crate::Result;
use std::ops::Range;

/// Fibres are checked this many at a time, so that their coordinates stay in the cache.
const BLOCK_FIBRES: usize = 256;
/// A count of this many pairs fits any type of coordinate, and so the same vector lanes.
const COUNTED_PAIRS: usize = 1 << 15;

/// Some adjacent fibres of a compressed level, whose arrays may hold anything.
pub(super) struct Fibres {
    pub(super) offsets: Indices,
    pub(super) coordinates: Indices,
    /// Each has an offset, and another after it.
    pub(super) parents: Range<usize>,
    /// Each has a coordinate.
    pub(super) positions: Range<usize>,
    pub(super) extent: usize,
}

impl Fibres {
    /// Whether the offsets rise within the positions, and each fibre's coordinates strictly increase
    /// below the extent. An error names the level as `what`.
    ///
    /// # Safety
    /// The arrays have the elements that the fields state.
    pub(super) unsafe fn check(&self, what: &dyn std::fmt::Display) -> Result<()> {
        let is_valid = with_width!(self.offsets.width, P => with_width!(self.coordinates.width, I => {
            // SAFETY: as the caller says, and each array is read at its own width.
            unsafe {
                let offsets = slice::<P>(self.offsets, self.parents.start..self.parents.end + 1);
                let coordinates = slice::<I>(self.coordinates, self.positions.clone());
                are_valid(offsets, coordinates, self.positions.start, self.extent)
            }
        }));
        for parent in self.parents.clone().filter(|_| !is_valid) {
            // SAFETY: each parent has two offsets.
            let (start, end) = unsafe { (self.offsets.get(parent), self.offsets.get(parent + 1)) };
            require!(start <= end, "the offsets of {what} decrease after offset {parent}");
            require!(
                self.positions.start <= start && end <= self.positions.end,
                "fibre {parent} of {what} has the offsets {start}..{end}, outside {:?}",
                self.positions
            );
            // SAFETY: these positions were just checked.
            let coordinates = (start..end).map(|n| unsafe { self.coordinates.get(n) });
            let largest = coordinates.clone().max();
            require!(
                largest.is_none_or(|largest| largest < self.extent),
                "fibre {parent} of {what} has the coordinate {}, outside the extent {}",
                largest.unwrap_or(0),
                self.extent
            );
            require!(
                coordinates.is_sorted_by(|a, b| a < b),
                "the coordinates of {what} in {start}..{end} do not strictly increase"
            );
        }
        Ok(())
    }
}

impl View<'_> {
    /// Checks all that an [`unchecked`](Self::unchecked) view has not promised.
    #[inline]
    pub(crate) fn check(&self) -> Result<()> {
        if self.unchecked { self.check_rows(0..self.levels[0].extent) } else { Ok(()) }
    }

    /// As `check`, for some coordinates of the first level.
    pub(crate) fn check_rows(&self, rows: Range<usize>) -> Result<()> {
        let (true, [first, last]) = (self.unchecked, &self.levels[..]) else { return Ok(()) };
        let LevelData::Compressed { offsets: Some(offsets), coordinates } = last.data else {
            return Ok(());
        };
        let parents = rows.start.min(first.extent)..rows.end.min(first.extent);
        let (positions, extent) = (last.positions.clone(), last.extent);
        let fibres = Fibres { offsets, coordinates, parents, positions, extent };
        // SAFETY: even an unchecked view has an offset for each row and a coordinate for each position.
        unsafe { fibres.check(&"a sparse matrix") }
    }
}

/// # Safety
/// The array has these elements, of type `I`, for as long as the slice is used.
unsafe fn slice<'a, I>(array: Indices, range: Range<usize>) -> &'a [I] {
    let first = array.address.cast::<I>().wrapping_add(range.start);
    // SAFETY: as the caller says.
    unsafe { std::slice::from_raw_parts(first, range.len()) }
}

/// `coordinates` starts at position `first`.
fn are_valid<P: Primitive + Ord, I: Primitive + Ord>(
    offsets: &[P],
    coordinates: &[I],
    first: usize,
    extent: usize,
) -> bool {
    #[inline(always)]
    fn by_blocks<P: Primitive + Ord, I: Primitive + Ord>(
        (offsets, coordinates, first, extent): (&[P], &[I], usize, usize),
    ) -> bool {
        for start in (0..offsets.len() - 1).step_by(BLOCK_FIBRES) {
            let offsets = &offsets[start..offsets.len().min(start + BLOCK_FIBRES + 1)];
            let [from, to] = [0, offsets.len() - 1].map(|n| offsets[n].widen().wrapping_sub(first));
            if !coordinates.get(from..to).is_some_and(|block| is_valid(offsets, block, extent)) {
                return false;
            }
        }
        true
    }

    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<P: Primitive + Ord, I: Primitive + Ord>(
            arguments: (&[P], &[I], usize, usize),
        ) -> bool {
            by_blocks(arguments)
        }
        // SAFETY: the CPU has the feature.
        return unsafe { with_avx2((offsets, coordinates, first, extent)) };
    }
    by_blocks((offsets, coordinates, first, extent))
}

/// `block` has exactly the coordinates of these fibres. They are sorted if a coordinate fails to rise
/// only where a fibre starts, which takes two counts and no branch on a fibre's length.
#[inline(always)]
fn is_valid<P: Primitive + Ord, I: Primitive + Ord>(
    offsets: &[P],
    block: &[I],
    extent: usize,
) -> bool {
    let rises = offsets.iter().zip(&offsets[1..]).fold(true, |all, (a, b)| all & (a <= b));
    let (Some(&(mut largest)), true) = (block.first(), rises) else { return rises };
    let mut falls = 0;
    for (earlier, later) in block.chunks(COUNTED_PAIRS).zip(block[1..].chunks(COUNTED_PAIRS)) {
        let mut count = I::narrow(0);
        for (&a, &b) in earlier.iter().zip(later) {
            count = I::narrow(count.widen().wrapping_add(usize::from(a >= b)));
            largest = largest.max(b);
        }
        falls += count.widen();
    }
    let (base, last, mut falls_at_starts) = (offsets[0].widen(), block.len() - 1, 0);
    for (start, end) in offsets.iter().zip(&offsets[1..]) {
        // The first position is compared with itself, and is not counted.
        let place = (start.widen() - base).min(last);
        let falls = block[place.saturating_sub(1)] >= block[place];
        falls_at_starts += usize::from(falls & (start < end) & (place > 0));
    }
    largest.widen() < extent && falls == falls_at_starts
}

#[cfg(test)]
mod tests {
    use super::are_valid;

    #[test]
    fn quick_check_agrees_with_the_definition_on_every_small_level() {
        for code in 0..5_u32.pow(4) * 4_u32.pow(4) {
            let offsets: [u32; 4] = std::array::from_fn(|n| code / 5_u32.pow(n as u32) % 5);
            let coordinates: [u16; 4] =
                std::array::from_fn(|n| ((code / 625) >> (2 * n)) as u16 % 4);
            let is_fibre = |ends: &[u32]| {
                let fibre = coordinates.get(ends[0] as usize..ends[1] as usize);
                fibre.is_some_and(|c| c.is_sorted_by(|a, b| a < b) && !c.contains(&3))
            };
            let expected = offsets.windows(2).all(is_fibre);
            assert_eq!(
                are_valid(&offsets, &coordinates, 0, 3),
                expected,
                "{offsets:?} {coordinates:?}"
            );
        }
    }
}
