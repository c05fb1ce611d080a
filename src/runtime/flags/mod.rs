//! Lists the flagged coordinates of a workspace in order, with no sort.
//!
//! Flags are bytes, so setting one is a plain store that waits for nothing. They come in tiers: the
//! first has a flag for each coordinate, and each later one a flag for each block of the one before.

#[cfg_attr(target_arch = "aarch64", path = "neon.rs")]
#[cfg_attr(target_arch = "x86_64", path = "x86.rs")]
mod cpu;

/// How many flags are read at once.
pub(super) const BLOCK: usize = 1 << BLOCK_BITS;
pub(crate) const BLOCK_BITS: usize = 6;
/// A flag that is set.
pub(crate) const SET: u8 = 0x80;
/// Enough for the last tier to be a few blocks, whatever the extent.
pub(super) const MOST_TIERS: usize = 5;

/// A workspace's flags, as a kernel sees them. The extent is below 2³².
#[repr(C)]
pub(crate) struct Tiers {
    /// By tier. Each starts on a cache line, and has whole blocks.
    pub(crate) flags: [*mut u8; MOST_TIERS],
    /// How many tiers are in use.
    pub(crate) count: usize,
    /// The stores that testing each flag first would have saved lately, less what it would have cost.
    pub(crate) balance: i64,
    pub(super) extent: usize,
    /// Room for the flags of the first tier and of the second, and a block more.
    pub(super) lists: [*mut u32; 2],
}

/// Puts the flagged coordinates in the first list, clears every flag, and returns their number.
pub(crate) type ListFlags = unsafe extern "C" fn(&Tiers) -> usize;

/// The fastest way to list flags that this CPU can run.
pub(crate) fn list_flags() -> ListFlags {
    cpu::faster_listings().next().unwrap_or(cpu::baseline)
}

/// Writes `first` plus the number of each set bit, four at a time.
///
/// # Safety
/// `out` has room for three more than the set bits.
#[inline(always)]
unsafe fn list_bits(mut bits: u64, first: u32, mut out: *mut u32) {
    while bits != 0 {
        for _ in 0..4 {
            // SAFETY: as the caller says.
            unsafe { out.write(first.wrapping_add(bits.trailing_zeros())) };
            (bits, out) = (bits & bits.wrapping_sub(1), out.wrapping_add(1));
        }
    }
}

/// Reads all the last tier, and in each earlier one only the blocks that were flagged.
///
/// # Safety
/// `read` gives a block's flags as bits, and `list` is as `list_bits`, within a block of spare room.
#[inline(always)]
unsafe fn descend(
    tiers: &Tiers,
    read: impl Fn(*const u8) -> u64,
    list: impl Fn(u64, u32, *mut u32),
) -> usize {
    // SAFETY: only flags within a tier's extent are set, and each names a block of the tier before.
    // The lists alternate, so that the first tier's goes to the long one.
    unsafe {
        let take = |flags: *mut u8, out: *mut u32, block: usize, bits: u64| {
            flags.add(BLOCK * block).write_bytes(0, BLOCK);
            list(bits, (BLOCK * block) as u32, out);
            bits.count_ones() as usize
        };
        let (last, mut len) = (tiers.count - 1, 0);
        let (flags, out) = (tiers.flags[last], tiers.lists[last % 2]);
        for block in 0..tiers.extent.div_ceil(BLOCK << (BLOCK_BITS * last)) {
            let bits = read(flags.add(BLOCK * block));
            if bits != 0 {
                len += take(flags, out.add(len), block, bits);
            }
        }
        for tier in (0..last).rev() {
            let (flags, out) = (tiers.flags[tier], tiers.lists[tier % 2]);
            let blocks = std::slice::from_raw_parts(tiers.lists[1 - tier % 2], len);
            len = blocks.iter().map(|&block| block as usize).fold(0, |len, block| {
                len + take(flags, out.add(len), block, read(flags.add(BLOCK * block)))
            });
        }
        len
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::runtime::scratch::Scratch;
    use crate::semiring::element::ElementBytes;

    #[test]
    fn every_listing_that_this_cpu_runs_is_in_order_and_clears_any_number_of_tiers() {
        let listings = cpu::faster_listings().chain([cpu::baseline as ListFlags]);
        let (mut scratch, zero) = (Scratch::new(), ElementBytes { bytes: [0; _], size: 1 });
        for (list, extent) in listings.flat_map(|list| [131, 4099, 300_007].map(|n| (list, n))) {
            scratch.prepare(extent, &zero, Some(1.0), usize::MAX).unwrap();
            for (count, len) in
                (1..=MOST_TIERS).flat_map(|n| [131, 0, 1, 17, 70].map(|len| (n, len)))
            {
                // Each extent is prime, so these are distinct.
                let mut wanted: Vec<_> =
                    (0..len).map(|n| extent - 1 - n * 1_000_003 % extent).collect();
                wanted.sort_unstable();
                let tiers = &mut scratch.tiers;
                tiers.count = count;
                // SAFETY: each flag is within its tier.
                let found = unsafe {
                    for (n, tier) in
                        wanted.iter().flat_map(|n| (0..count).map(move |tier| (n, tier)))
                    {
                        tiers.flags[tier].add(n >> (BLOCK_BITS * tier)).write(SET);
                    }
                    std::slice::from_raw_parts(tiers.lists[0], list(tiers))
                };
                assert!(found.iter().map(|&n| n as usize).eq(wanted));
            }
        }
    }
}
