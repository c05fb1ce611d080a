//! The general workspace: sums keyed by tuples of coordinates, hashed while they are written and
//! sorted once. Its time and memory follow its entries, whatever the extents.

use super::resize;
use crate::semiring::element::ElementBytes;
use crate::tensor::memory::check_memory;
use crate::{Error, Result, limits};
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

/// Removing one key takes about as long as clearing this many slots.
const SLOTS_PER_REMOVAL: usize = 256;

/// A kernel uses the first three fields.
#[repr(C)]
pub(crate) struct Table {
    /// After `sort`: each column of coordinates in turn.
    pub(crate) columns: *const u64,
    /// After `sort`: the values.
    pub(crate) values: *const u8,
    /// The tuple that `find` looks for.
    pub(crate) key: [u64; limits::LOOPS],
    pub(crate) error: Option<Error>,
    width: usize,
    zero: ElementBytes,
    memory_limit: usize,
    /// Each entry's key and then its sum, in order of arrival.
    records: Vec<u64>,
    /// Where each record starts, by the hash of its key.
    starts: HashTable<usize>,
    /// Room to sort those starts in.
    order: Vec<usize>,
    sorted: Vec<u64>,
}

// SAFETY: its pointers are into its own vectors.
unsafe impl Send for Table {}
// SAFETY: a shared table offers no operation.
unsafe impl Sync for Table {}

impl Table {
    pub(crate) fn new() -> Self {
        Self {
            columns: std::ptr::null(),
            values: std::ptr::null(),
            key: [0; _],
            error: None,
            width: 0,
            zero: ElementBytes { bytes: [0; _], size: 0 },
            memory_limit: 0,
            records: Vec::new(),
            starts: HashTable::new(),
            order: Vec::new(),
            sorted: Vec::new(),
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        8 * (self.records.capacity() + self.order.capacity() + self.sorted.capacity())
            + self.starts.allocation_size()
    }

    /// Makes an empty table ready for keys of `width` coordinates.
    pub(crate) fn prepare(&mut self, width: usize, zero: &ElementBytes, memory_limit: usize) {
        (self.width, self.zero, self.memory_limit) = (width, *zero, memory_limit);
    }

    fn record_words(&self) -> usize {
        self.width + self.zero.size.div_ceil(8)
    }

    fn sum_of_key(&mut self) -> Result<*mut u8> {
        let (width, words) = (self.width, self.record_words());
        let (key, hash) = (&self.key[..width], FxBuildHasher.hash_one(&self.key[..width]));
        let found = self.starts.find(hash, |&start| self.records[start..][..width].iter().eq(key));
        let start = found.copied().unwrap_or(self.records.len());
        if found.is_none() {
            let rehash = |&start: &usize| FxBuildHasher.hash_one(&self.records[start..][..width]);
            if self.starts.len() == self.starts.capacity() {
                // Twice the entries, each with its record, its slot and its place in the sort.
                let bytes = (16 * self.starts.len() * (3 + words)) as u128;
                check_memory(bytes, self.memory_limit)?;
                self.starts.try_reserve(1, rehash).map_err(|_| Error::OutOfMemory { bytes })?;
            }
            self.starts.insert_unique(hash, start, rehash);
            resize(&mut self.records, start + words, 0)?;
            let zero = self.zero.bytes.as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word));
            let record = key.iter().copied().chain(zero);
            self.records[start..].iter_mut().zip(record).for_each(|(to, word)| *to = word);
        }
        Ok(self.records[start + width..].as_mut_ptr().cast())
    }

    /// Moves the entries out in order, and leaves the table empty.
    fn drain_sorted(&mut self) -> Result<usize> {
        let (count, words, size) = (self.starts.len(), self.record_words(), self.zero.size);
        resize(&mut self.sorted, count * words, 0)?;
        resize(&mut self.order, count, 0)?;
        let key_at = |start: usize| &self.records[start..][..self.width];
        self.order.iter_mut().enumerate().for_each(|(n, start)| *start = n * words);
        // Clearing takes time in the capacity, which one earlier row may have made huge.
        if self.starts.capacity() <= SLOTS_PER_REMOVAL * count {
            self.starts.clear();
        } else {
            for &start in &self.order {
                let hash = FxBuildHasher.hash_one(key_at(start));
                _ = self.starts.find_entry(hash, |&own| own == start).map(|entry| entry.remove());
            }
        }
        self.order.sort_unstable_by(|&a, &b| key_at(a).cmp(key_at(b)));
        let (columns, values) = self.sorted.split_at_mut(count * self.width);
        let values = values.as_mut_ptr().cast::<u8>();
        for (n, &start) in self.order.iter().enumerate() {
            let (key, sum) = self.records[start..][..words].split_at(self.width);
            key.iter().enumerate().for_each(|(column, &c)| columns[column * count + n] = c);
            // SAFETY: a record's sum has at least `size` bytes, and `values` has as many for each.
            unsafe { values.add(n * size).copy_from_nonoverlapping(sum.as_ptr().cast(), size) };
        }
        (self.columns, self.values) = (columns.as_ptr(), values);
        self.records.clear();
        Ok(count)
    }

    /// The address of the sum for `key`, which starts as zero, or null on failure.
    pub(crate) extern "C" fn find(&mut self) -> *mut u8 {
        self.sum_of_key().map_err(|error| self.error = Some(error)).unwrap_or(std::ptr::null_mut())
    }

    /// Sets `columns` and `values`, and gives their length or -1 on failure.
    pub(crate) extern "C" fn sort(&mut self) -> isize {
        self.drain_sorted().map_err(|error| self.error = Some(error)).map_or(-1, |n| n as isize)
    }
}
