//! Sorts distinct coordinates without comparing them, through a bitmap of two levels.

/// The words of each level for this extent.
fn levels(extent: usize) -> (usize, usize) {
    let summary = extent.div_ceil(64 * 64);
    (summary * 64, summary)
}

pub(super) fn bitmap_bytes(extent: usize) -> usize {
    let (words, summary) = levels(extent);
    8 * (words + summary)
}

/// # Safety
/// `list` holds `count` distinct coordinates below `extent`. `bitmap` is `bitmap_bytes(extent)`
/// zero bytes, as it is again afterwards.
pub(super) unsafe fn sort_distinct(list: *mut u32, count: usize, bitmap: *mut u64, extent: usize) {
    let (words, summary) = levels(extent);
    // SAFETY: as the caller says.
    let (list, bitmap) = unsafe {
        let bitmap = std::slice::from_raw_parts_mut(bitmap, words + summary);
        (std::slice::from_raw_parts_mut(list, count), bitmap)
    };
    if count <= 8 || count * 16 < summary {
        return list.sort_unstable();
    }
    let (words, summary) = bitmap.split_at_mut(words);
    for &coordinate in &*list {
        let coordinate = coordinate as usize;
        words[coordinate / 64] |= 1 << (coordinate % 64);
        summary[coordinate / 4096] |= 1 << (coordinate / 64 % 64);
    }
    let mut next = 0;
    for (high, group) in summary.iter_mut().enumerate() {
        for word in bits(std::mem::take(group)).map(|middle| high * 64 + middle) {
            for low in bits(std::mem::take(&mut words[word])) {
                list[next] = (word * 64 + low) as u32;
                next += 1;
            }
        }
    }
}

fn bits(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (word != 0).then(|| word.trailing_zeros() as usize);
        word &= word.wrapping_sub(1);
        lowest
    })
}
