//! The general workspace: sums keyed by tuples of coordinates, hashed while they are written and
//! sorted once. Its time and memory follow its entries, whatever the extents.

use super::{ElementBytes, resize};
use crate::tensor::memory::check_memory;
use crate::{Error, Result, limits};
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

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
    /// Open addressing: 0, or one more than an entry's number. Its length is a power of two.
    slots: Vec<usize>,
    /// The slot of each entry.
    used: Vec<usize>,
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
            slots: Vec::new(),
            used: Vec::new(),
            sorted: Vec::new(),
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        8 * (self.records.capacity()
            + self.slots.len()
            + self.used.capacity()
            + self.sorted.capacity())
    }

    /// Makes an empty table ready for keys of `width` coordinates.
    pub(crate) fn prepare(&mut self, width: usize, zero: &ElementBytes, memory_limit: usize) {
        (self.width, self.zero, self.memory_limit) = (width, *zero, memory_limit);
    }

    fn record_words(&self) -> usize {
        self.width + self.zero.size.div_ceil(8)
    }

    fn key_of(&self, entry: usize) -> &[u64] {
        &self.records[entry * self.record_words()..][..self.width]
    }

    /// The slot that holds the key, or the empty one where it belongs.
    fn slot_of(&self, key: &[u64]) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = FxBuildHasher.hash_one(key) as usize & mask;
        while self.slots[slot] != 0 && !self.key_of(self.slots[slot] - 1).iter().eq(key) {
            slot = (slot + 1) & mask;
        }
        slot
    }

    fn grow(&mut self) -> Result<()> {
        let slots = (2 * self.slots.len()).max(64);
        check_memory((8 * slots * (2 + self.record_words())) as u128, self.memory_limit)?;
        self.slots.clear();
        resize(&mut self.slots, slots, 0)?;
        for entry in 0..self.used.len() {
            self.used[entry] = self.slot_of(self.key_of(entry));
            self.slots[self.used[entry]] = entry + 1;
        }
        Ok(())
    }

    fn sum_of_key(&mut self) -> Result<*mut u8> {
        let (count, words) = (self.used.len(), self.record_words());
        if 2 * count >= self.slots.len() {
            self.grow()?;
        }
        let slot = self.slot_of(&self.key[..self.width]);
        if self.slots[slot] == 0 {
            resize(&mut self.used, count + 1, slot)?;
            resize(&mut self.records, (count + 1) * words, 0)?;
            let zero = self.zero.bytes.as_chunks().0.iter().map(|&word| u64::from_ne_bytes(word));
            let record = self.key[..self.width].iter().copied().chain(zero);
            self.records[count * words..].iter_mut().zip(record).for_each(|(to, word)| *to = word);
            self.slots[slot] = count + 1;
        }
        Ok(self.records[(self.slots[slot] - 1) * words + self.width..].as_mut_ptr().cast())
    }

    /// Moves the entries out in order, and leaves the table empty.
    fn drain_sorted(&mut self) -> Result<usize> {
        let (count, words, size) = (self.used.len(), self.record_words(), self.zero.size);
        resize(&mut self.sorted, count * words, 0)?;
        let mut order = std::mem::take(&mut self.used);
        for (entry, slot) in order.iter_mut().enumerate() {
            self.slots[std::mem::replace(slot, entry)] = 0;
        }
        order.sort_unstable_by(|&a, &b| self.key_of(a).cmp(self.key_of(b)));
        let (columns, values) = self.sorted.split_at_mut(count * self.width);
        let values = values.as_mut_ptr().cast::<u8>();
        for (n, entry) in order.drain(..).enumerate() {
            let (key, sum) = self.records[entry * words..][..words].split_at(self.width);
            key.iter().enumerate().for_each(|(column, &c)| columns[column * count + n] = c);
            // SAFETY: a record's sum has at least `size` bytes, and `values` has as many for each.
            unsafe { values.add(n * size).copy_from_nonoverlapping(sum.as_ptr().cast(), size) };
        }
        (self.columns, self.values, self.used) = (columns.as_ptr(), values, order);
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
