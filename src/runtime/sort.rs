//! Sorts distinct coordinates with few branches: a short list by the rank of each, and a longer one
//! through a bitmap of two levels.

use std::arch::x86_64::*;

/// The words of each level for this extent.
fn levels(extent: usize) -> (usize, usize) {
    let summary = extent.div_ceil(64 * 64);
    (summary * 64, summary)
}

pub(super) fn bitmap_bytes(extent: usize) -> usize {
    let (words, summary) = levels(extent);
    8 * (words + summary)
}

/// Entries past the end of a list that sorting may read and write.
pub(super) const SLACK: usize = 64;

/// The arguments are a list, its length, a bitmap and the extent. The list has distinct coordinates
/// below the extent, which is below 2³², and then `SLACK` initialised entries. The bitmap is
/// `bitmap_bytes(extent)` zeros, as it is again afterwards. It returns the length.
pub(crate) type Sort = unsafe extern "C" fn(*mut u32, usize, *mut u64, usize) -> usize;

/// The fastest that this CPU can run.
pub(crate) fn sort_list() -> Sort {
    macro_rules! has {
        ($($feature:tt)*) => { $(is_x86_feature_detected!($feature))&&* };
    }
    match has!("avx2" "bmi1" "popcnt") {
        true if has!("avx512vbmi2" "avx512bw" "avx512vl") => sort_with_avx512,
        true => sort_with_avx2,
        false => sort_anywhere,
    }
}

unsafe extern "C" fn sort_anywhere(
    list: *mut u32,
    count: usize,
    bitmap: *mut u64,
    extent: usize,
) -> usize {
    // SAFETY: the caller upholds what `Sort` states.
    unsafe { sort(list, count, bitmap, extent, |word, first, out| list_bits(word, first, out)) }
}

#[target_feature(enable = "avx2,bmi1,popcnt")]
unsafe extern "C" fn sort_with_avx2(
    list: *mut u32,
    count: usize,
    bitmap: *mut u64,
    extent: usize,
) -> usize {
    // SAFETY: the caller upholds what `Sort` states.
    unsafe { sort(list, count, bitmap, extent, |word, first, out| list_bits(word, first, out)) }
}

#[target_feature(enable = "avx512vbmi2,avx512bw,avx512vl,bmi1,popcnt")]
unsafe extern "C" fn sort_with_avx512(
    list: *mut u32,
    count: usize,
    bitmap: *mut u64,
    extent: usize,
) -> usize {
    let numbers: [u8; 64] = const {
        let (mut numbers, mut n) = ([0; 64], 0);
        while n < 64 {
            (numbers[n], n) = (n as u8, n + 1);
        }
        numbers
    };
    // SAFETY: the caller upholds what `Sort` states, and the slack covers the last vector.
    unsafe {
        let numbers = _mm512_loadu_epi8(numbers.as_ptr().cast());
        sort(list, count, bitmap, extent, |word, first, mut out| {
            let (mut bits, end) =
                (_mm512_maskz_compress_epi8(word, numbers), out.add(word.count_ones() as usize));
            loop {
                let sixteen = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(bits));
                _mm512_storeu_epi32(
                    out.cast(),
                    _mm512_add_epi32(sixteen, _mm512_set1_epi32(first as i32)),
                );
                (bits, out) = (_mm512_alignr_epi32::<4>(bits, bits), out.add(16));
                if out >= end {
                    break;
                }
            }
        })
    }
}

/// Writes `first` plus the number of each set bit, four at a time.
///
/// # Safety
/// `out` has room for three more than that.
#[inline(always)]
unsafe fn list_bits(mut word: u64, first: u32, mut out: *mut u32) {
    while word != 0 {
        for _ in 0..4 {
            // SAFETY: as the caller says.
            unsafe { out.write(first.wrapping_add(word.trailing_zeros())) };
            (word, out) = (word & word.wrapping_sub(1), out.wrapping_add(1));
        }
    }
}

/// # Safety
/// As for `Sort`. `decode` is as `list_bits`, and stays within the slack.
#[inline(always)]
unsafe fn sort(
    list: *mut u32,
    count: usize,
    bitmap: *mut u64,
    extent: usize,
    decode: impl Fn(u64, u32, *mut u32),
) -> usize {
    let (words, groups) = levels(extent);
    // SAFETY: as the caller says.
    let (padded, bitmap) = unsafe {
        (
            std::slice::from_raw_parts_mut(list, count + SLACK),
            std::slice::from_raw_parts_mut(bitmap, words + groups),
        )
    };
    let (words, summary) = bitmap.split_at_mut(words);
    match count {
        0..=1 => {}
        2..=8 => sort_by_rank::<8>(padded, count),
        9..=16 => sort_by_rank::<16>(padded, count),
        17..=32 => sort_by_rank::<32>(padded, count),
        _ if count * 32 < groups => padded[..count].sort_unstable(),
        _ => {
            // Reading every word is cheaper than noting each entry's, if there are few.
            let is_crowded = words.len() <= 4 * count;
            for &coordinate in &padded[..count] {
                words[coordinate as usize / 64] |= 1 << (coordinate % 64);
                if !is_crowded {
                    summary[coordinate as usize / 4096] |= 1 << (coordinate / 64 % 64);
                }
            }
            let mut out = list;
            for (high, (words, noted)) in
                words.as_chunks_mut::<64>().0.iter_mut().zip(summary).enumerate()
            {
                let mut used = match is_crowded {
                    true => nonzero(words),
                    false => std::mem::take(noted),
                };
                while used != 0 {
                    let middle = used.trailing_zeros() as usize;
                    let word = std::mem::take(&mut words[middle]);
                    decode(word, (4096 * high + 64 * middle) as u32, out);
                    (out, used) = (out.wrapping_add(word.count_ones() as usize), used & (used - 1));
                }
            }
        }
    }
    count
}

#[inline(always)]
fn nonzero(words: &[u64; 64]) -> u64 {
    words.iter().enumerate().fold(0, |bits, (n, &word)| bits | u64::from(word != 0) << n)
}

#[inline(always)]
fn sort_by_rank<const N: usize>(padded: &mut [u32], count: usize) {
    let mut all = [0; N];
    for (n, (own, &coordinate)) in all.iter_mut().zip(&padded[..N]).enumerate() {
        *own = if (n as u32) < count as u32 { coordinate } else { u32::MAX };
    }
    let mut ranks = [0_u32; N];
    for &coordinate in &padded[..count] {
        ranks.iter_mut().zip(all).for_each(|(rank, own)| *rank += u32::from(coordinate < own));
    }
    // The padding all ranks just past the end.
    ranks.into_iter().zip(all).for_each(|(rank, own)| padded[..64][rank as usize % 64] = own);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_sort_that_this_cpu_runs_orders_any_length_and_clears_its_bitmap() {
        let has_avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi1");
        for sort in [sort_anywhere, sort_list()]
            .into_iter()
            .chain(has_avx2.then_some(sort_with_avx2 as Sort))
        {
            for (extent, count) in [131, 4099, 70_001, 9_000_011]
                .into_iter()
                .flat_map(|e| (0..131).map(move |c| (e, c)))
            {
                let mut list: Vec<u32> =
                    (0..count).map(|n| (n * 1_000_003 % extent) as u32).collect();
                let mut sorted = list.clone();
                sorted.sort_unstable();
                list.resize(count + SLACK, 7);
                let mut bitmap = vec![0; bitmap_bytes(extent) / 8];
                // SAFETY: each extent is prime, so the coordinates are distinct.
                unsafe { sort(list.as_mut_ptr(), count, bitmap.as_mut_ptr(), extent) };
                assert_eq!(list[..count], sorted);
                assert!(bitmap.iter().all(|&word| word == 0));
            }
        }
    }
}
