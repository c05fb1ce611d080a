//! A stable sort of entries that are held as columns, with little memory beside them.
//!
//! One counting pass on the first column puts the entries in buckets, which is all that a
//! transposed input needs. Buckets that are still out of order are then sorted in the cache.

use super::copy::{copy_element, with_size};
use super::prefetch::prefetch_next_line;
use super::radix::Radix;
use crate::Result;
use crate::tensor::buffer::Buffer;
use crate::tensor::index::IndexType;
use crate::tensor::memory::vec_with_capacity;
use std::cmp::Ordering;
use std::ops::Range;

/// More entries than this, if out of order, go into `1 << SCATTER_BITS` buckets at most.
const CACHED_ENTRIES: usize = 1 << 20;
const SCATTER_BITS: u32 = 11;
/// A bucket that must be sorted again is given about `1 << BUCKET_BITS` entries, to repay its counts.
const BUCKET_BITS: u32 = 9;

#[inline]
pub(super) fn compare<K: Ord>(columns: &[&mut [K]], a: usize, b: usize) -> Ordering {
    let mut orders = columns.iter().map(|column| column[a].cmp(&column[b]));
    orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
}

/// The worst order between neighbours: `Less` if strictly sorted, `Equal` if with duplicates.
#[inline]
fn disorder<K: Ord>(columns: &[&mut [K]], entries: Range<usize>) -> Ordering {
    let mut worst = Ordering::Less;
    for n in entries.start + 1..entries.end {
        worst = worst.max(compare(columns, n - 1, n));
        if worst.is_gt() {
            break;
        }
    }
    worst
}

/// Sorts, and returns whether the tuples are distinct. If `keys` is given, they are known to be, and
/// those that are equal in so many leading columns are in order already.
///
/// # Safety
/// The columns hold an unsigned `K` for each value.
pub(super) unsafe fn sort<K: IndexType>(
    columns: &mut [Buffer],
    values: &mut Buffer,
    keys: Option<usize>,
) -> Result<bool> {
    fn slices<K>(columns: &mut [Buffer]) -> Vec<&mut [K]> {
        // SAFETY: `sort` alone calls this, with the columns' type.
        columns.iter_mut().map(|column| unsafe { column.as_mut_slice() }).collect()
    }
    let len = values.len();
    let unsorted = slices::<K>(columns);
    let order = disorder(&unsorted, 0..len);
    if order.is_le() {
        return Ok(order.is_lt());
    }
    let significant_bits = |column: &&mut [K]| {
        bit_length(column.iter().fold(0, |bits, coordinate| bits | coordinate.widen()))
    };
    let leading = &unsorted[..keys.unwrap_or(unsorted.len())];
    let mut bits: Vec<_> = leading.iter().map(significant_bits).collect();
    // Buckets follow the entries in number, and not the extent.
    let mut bucket_bits = bit_length(len) - 1;
    if len > CACHED_ENTRIES && !unsorted[0].is_sorted_by_key(|key| key.widen()) {
        // Scattering into many more buckets would miss the cache and the TLB on every entry.
        bucket_bits = SCATTER_BITS;
    }
    let is_one_pass = keys == Some(1) && bits[0] <= bucket_bits.min(SCATTER_BITS + 2);
    if is_one_pass {
        bucket_bits = bits[0];
    } else if keys.is_some() {
        bucket_bits = bucket_bits.saturating_sub(BUCKET_BITS).min(SCATTER_BITS);
    }
    let shift = bits[0].saturating_sub(bucket_bits);
    let mut ends = vec_with_capacity(1 << (bits[0] - shift))?;
    ends.resize(1 << (bits[0] - shift), 0);
    unsorted[0].iter().for_each(|key| ends[key.widen() >> shift] += 1);
    let mut total = 0;
    for end in &mut ends {
        total += *end;
        *end = total;
    }
    if !unsorted[0].is_sorted_by_key(|key| key.widen() >> shift)
        && let [keys, others @ ..] = columns
    {
        // SAFETY: every array is as long as the keys, whose buckets end at `ends`.
        unsafe {
            for array in [&mut *values].into_iter().chain(others) {
                *array = distribute::<K>(array, keys.as_slice(), shift, &mut ends)?;
            }
            *keys = distribute::<K>(keys, keys.as_slice(), shift, &mut ends)?;
        }
    }

    if is_one_pass {
        return Ok(true);
    }

    // Within a bucket, only these bits of the first column differ.
    bits[0] = shift;
    let mut buckets =
        Buckets { columns: slices::<K>(columns), values, bits, radix: Radix::default() };
    let (mut ranks, mut scratch) = (Vec::new(), Buffer::new(1, 1));
    let (mut start, mut distinct) = (0, true);
    for end in ends {
        let mut order = disorder(&buckets.columns, start..end);
        if order.is_gt() {
            buckets.rank(start..end, &mut ranks)?;
            buckets.permute(start, &ranks, &mut scratch)?;
            order = if keys.is_some() {
                Ordering::Less
            } else {
                disorder(&buckets.columns, start..end)
            };
        }
        (start, distinct) = (end, distinct && order.is_lt());
    }
    Ok(distinct)
}

fn bit_length(number: usize) -> u32 {
    usize::BITS - number.leading_zeros()
}

/// A copy of `array` with each element in the bucket of its key. `ends` is left as it was.
///
/// # Safety
/// There is an element for each key, and `ends` are the running counts of `key >> shift`.
unsafe fn distribute<K: IndexType>(
    array: &Buffer,
    keys: &[K],
    shift: u32,
    ends: &mut [usize],
) -> Result<Buffer> {
    let mut copy = array.empty_like().in_pool_of(array);
    copy.reserve(keys.len())?;
    let (source, target) = (array.as_ptr(), copy.as_mut_ptr());
    // Each bucket's cursor starts where the one before it ends.
    ends.rotate_right(1);
    ends[0] = 0;
    // SAFETY: the cursors hand out each place below `keys.len()` once.
    unsafe {
        with_size!(array.element_size(), size => for (n, key) in keys.iter().enumerate() {
            let cursor = &mut ends[key.widen() >> shift];
            let place = target.add(*cursor * size);
            *cursor += 1;
            copy_element(source.add(n * size), place, size);
            prefetch_next_line(place);
        });
        copy.set_len(keys.len());
    }
    Ok(copy)
}

struct Buckets<'a, K> {
    columns: Vec<&'a mut [K]>,
    values: &'a mut Buffer,
    /// How many low bits of each column to sort by can differ within a bucket.
    bits: Vec<u32>,
    radix: Radix,
}

impl<K: IndexType> Buckets<'_, K> {
    /// Lists the bucket's places, counted from its start, in sorted order.
    ///
    /// Each is sorted as one integer: as many leading bits of its tuple as fit, then its place.
    fn rank(&mut self, bucket: Range<usize>, ranks: &mut Vec<usize>) -> Result<()> {
        if ranks.capacity() < bucket.len() {
            *ranks = vec_with_capacity(bucket.len())?;
        }
        ranks.clear();
        ranks.resize(bucket.len(), 0);
        let place_bits = bit_length(bucket.len());
        let low = |bits: u32| (1_usize << bits) - 1;
        let (mut free, mut truncated) = (usize::BITS - place_bits, false);
        for (column, &bits) in self.columns.iter().zip(&self.bits) {
            let taken = bits.min(free);
            (free, truncated) = (free - taken, truncated || taken < bits);
            if taken > 0 {
                for (rank, key) in ranks.iter_mut().zip(&column[bucket.clone()]) {
                    *rank = (*rank << taken) | ((key.widen() & low(bits)) >> (bits - taken));
                }
            }
        }
        ranks
            .iter_mut()
            .enumerate()
            .for_each(|(place, rank)| *rank = (*rank << place_bits) | place);
        self.radix.sort(ranks, place_bits..usize::BITS - free)?;
        if truncated {
            let entry = |rank: &usize| bucket.start + (rank & low(place_bits));
            for tied in ranks.chunk_by_mut(|a, b| a >> place_bits == b >> place_bits) {
                tied.sort_unstable_by(|a, b| {
                    compare(&self.columns, entry(a), entry(b)).then(a.cmp(b))
                });
            }
        }
        ranks.iter_mut().for_each(|rank| *rank &= low(place_bits));
        Ok(())
    }

    /// Rearranges the bucket at `start` into the order that `rank` found for it.
    fn permute(&mut self, start: usize, ranks: &[usize], scratch: &mut Buffer) -> Result<()> {
        let values = (self.values.as_mut_ptr(), self.values.element_size());
        let columns = self.columns.iter_mut().map(|c| (c.as_mut_ptr().cast(), size_of::<K>()));
        for (array, size) in columns.chain([values]) {
            scratch.reserve(ranks.len() * size)?;
            // SAFETY: the bucket is within each array, and the ranks are places in it.
            unsafe {
                let (bucket, sorted) = (array.add(start * size), scratch.as_mut_ptr());
                with_size!(size, size => for (n, rank) in ranks.iter().enumerate() {
                    copy_element(bucket.add(rank * size), sorted.add(n * size), size);
                });
                bucket.copy_from_nonoverlapping(sorted, ranks.len() * size);
            }
        }
        Ok(())
    }
}
