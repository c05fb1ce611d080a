//! The largest entries of one stream, for `topk`. It holds at most twice as many as it is to keep, and tells the
//! kernel the value that an entry must pass to be worth offering.

use crate::ir::logic::key;
use crate::semiring::formula::{Kind, Number};
use crate::tensor::memory::check_memory;
use crate::{Error, Result};
use std::cmp::Reverse;

/// The best sorts first: its rank, its coordinate, and the bytes of its value.
type Candidate = (Reverse<i128>, u64, [u8; 8]);

/// The kernel reads and writes the fields that it can name.
#[repr(C)]
pub(crate) struct Selection {
    /// How many entries to keep, which is above 0 if any is offered.
    pub(crate) count: usize,
    pub(crate) offered: [u8; 8],
    /// If it `has_floor`, that many entries are at least this.
    pub(crate) floor: [u8; 8],
    /// The kept entries, once it is finished.
    pub(crate) coordinates: *const u64,
    pub(crate) values: *const u8,
    pub(crate) has_floor: bool,
    kind: Kind,
    memory_limit: usize,
    candidates: Vec<Candidate>,
    /// Has room for two words for each candidate.
    kept: Vec<u64>,
    pub(super) error: Option<Error>,
}

// SAFETY: its pointers are into its own vector, and only the kernel that has it borrowed follows them.
unsafe impl Send for Selection {}
// SAFETY: as for `Send`.
unsafe impl Sync for Selection {}

impl Default for Selection {
    fn default() -> Self {
        Self {
            count: 0,
            offered: [0; 8],
            floor: [0; 8],
            coordinates: std::ptr::null(),
            values: std::ptr::null(),
            has_floor: false,
            kind: Kind::Bool,
            memory_limit: 0,
            candidates: Vec::new(),
            kept: Vec::new(),
            error: None,
        }
    }
}

impl Selection {
    pub(super) fn prepare(&mut self, kind: Kind, memory_limit: usize) {
        (self.kind, self.memory_limit) = (kind, memory_limit);
    }

    pub(super) fn bytes(&self) -> usize {
        Self::bytes_for(self.candidates.capacity())
    }

    fn bytes_for(candidates: usize) -> usize {
        candidates.saturating_mul(size_of::<Candidate>() + 2 * size_of::<u64>())
    }

    fn grow(&mut self) -> Result<()> {
        let (room, held) = ((2 * self.candidates.len()).max(32), self.candidates.len());
        let bytes = Self::bytes_for(room) as u128;
        check_memory(bytes, self.memory_limit)?;
        self.kept.clear();
        let grown = self
            .kept
            .try_reserve_exact(2 * room)
            .and_then(|()| self.candidates.try_reserve_exact(room - held));
        grown.map_err(|_| Error::OutOfMemory { bytes })
    }

    fn drop_losers(&mut self) {
        if self.candidates.len() > self.count {
            self.floor = self.candidates.select_nth_unstable(self.count - 1).1.2;
            self.candidates.truncate(self.count);
            self.has_floor = true;
        }
    }

    /// Takes the value that is `offered`, or fails for want of memory.
    pub(crate) extern "C" fn offer(&mut self, coordinate: u64) -> bool {
        let is_full =
            self.candidates.len() >= self.candidates.capacity().min(self.kept.capacity() / 2);
        if is_full && let Err(error) = self.grow() {
            self.error = Some(error);
            return false;
        }
        let value = Number::from_bits(self.kind, u64::from_le_bytes(self.offered));
        let rank = if value.compare(value).is_some() { key(value) } else { i128::MAX };
        self.candidates.push((Reverse(rank), coordinate, self.offered));
        if self.candidates.len() / 2 >= self.count {
            self.drop_losers();
        }
        true
    }

    /// Lists the kept entries by coordinate, starts afresh, and gives their number.
    pub(crate) extern "C" fn finish(&mut self) -> usize {
        self.drop_losers();
        self.candidates.sort_unstable_by_key(|candidate| candidate.1);
        let (length, size) = (self.candidates.len(), self.kind.size());
        self.kept.clear();
        self.kept.resize(2 * length, 0);
        let (coordinates, values) = self.kept.split_at_mut(length);
        let values = values.as_mut_ptr().cast::<u8>();
        for (n, (_, coordinate, bytes)) in self.candidates.drain(..).enumerate() {
            coordinates[n] = coordinate;
            // SAFETY: there is a word for each value, and no value is longer.
            unsafe { values.add(n * size).copy_from(bytes.as_ptr(), size) };
        }
        (self.coordinates, self.values, self.has_floor) = (coordinates.as_ptr(), values, false);
        length
    }
}
