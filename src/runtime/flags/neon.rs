//! Reads blocks of flags with NEON.

use super::{ListFlags, Tiers, descend, list_bits};
use std::arch::aarch64::*;

pub(super) fn faster_listings() -> impl Iterator<Item = ListFlags> {
    std::iter::empty()
}

pub(super) unsafe extern "C" fn baseline(tiers: &Tiers) -> usize {
    // SAFETY: the tiers are as they state, and so each block is whole.
    unsafe {
        // No instruction gathers the lanes' top bits. So each lane takes four adjacent flags, whose
        // bits are shifted into a nibble, and the nibbles are then packed.
        let read = |block| {
            let uint8x16x4_t(a, b, c, d) = vld4q_u8(block);
            let nibbles = vsriq_n_u8::<2>(vsriq_n_u8::<1>(d, c), vsriq_n_u8::<1>(b, a));
            let doubled = vreinterpretq_u16_u8(vsriq_n_u8::<4>(nibbles, nibbles));
            vget_lane_u64::<0>(vreinterpret_u64_u8(vshrn_n_u16::<4>(doubled)))
        };
        descend(tiers, read, |bits, first, out| list_bits(bits, first, out))
    }
}
