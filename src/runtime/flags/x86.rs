//! Reads blocks of flags with SSE2, AVX2 or AVX-512.

use super::{BLOCK, ListFlags, Tiers, descend, list_bits};
use std::arch::x86_64::*;

/// Those beyond the baseline that this CPU can run, the fastest first.
pub(super) fn faster_listings() -> impl Iterator<Item = ListFlags> {
    macro_rules! has {
        ($($feature:tt)*) => { $(is_x86_feature_detected!($feature))&&* };
    }
    let has_avx2 = has!("avx2" "bmi1" "popcnt");
    let has_avx512 = has_avx2 && has!("avx512vbmi2" "avx512bw");
    [has_avx512.then_some(with_avx512 as ListFlags), has_avx2.then_some(with_avx2 as _)]
        .into_iter()
        .flatten()
}

/// With SSE2.
pub(super) unsafe extern "C" fn baseline(tiers: &Tiers) -> usize {
    // SAFETY: the tiers are as they state, and so each block is aligned.
    unsafe {
        let quarter =
            |block: *const u8, n| _mm_movemask_epi8(*block.cast::<__m128i>().add(n)) as u64;
        let read = |block| (0..4).fold(0, |bits, n| bits | quarter(block, n) << (16 * n));
        descend(tiers, read, |bits, first, out| list_bits(bits, first, out))
    }
}

#[target_feature(enable = "avx2,bmi1,popcnt")]
unsafe extern "C" fn with_avx2(tiers: &Tiers) -> usize {
    // SAFETY: the tiers are as they state, and so each block is aligned.
    unsafe {
        let half =
            |block: *const u8, n| _mm256_movemask_epi8(*block.cast::<__m256i>().add(n)) as u32;
        let read = |block| u64::from(half(block, 0)) | u64::from(half(block, 1)) << 32;
        descend(tiers, read, |bits, first, out| list_bits(bits, first, out))
    }
}

#[target_feature(enable = "avx512vbmi2,avx512bw,bmi1,popcnt")]
unsafe extern "C" fn with_avx512(tiers: &Tiers) -> usize {
    let numbers: [u8; BLOCK] = std::array::from_fn(|n| n as u8);
    // SAFETY: the tiers are as they state, and a list's spare block covers the last vector.
    unsafe {
        let numbers = _mm512_loadu_epi8(numbers.as_ptr().cast());
        let list = |bits: u64, first: u32, mut out: *mut u32| {
            let end = out.add(bits.count_ones() as usize);
            let mut found = _mm512_maskz_compress_epi8(bits, numbers);
            loop {
                let sixteen = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(found));
                let sixteen = _mm512_add_epi32(sixteen, _mm512_set1_epi32(first as i32));
                _mm512_storeu_epi32(out.cast(), sixteen);
                (found, out) = (_mm512_alignr_epi32::<4>(found, found), out.add(16));
                if out >= end {
                    break;
                }
            }
        };
        descend(tiers, |block| _mm512_movepi8_mask(*block.cast()), list)
    }
}
