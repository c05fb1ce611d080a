//! The entries of a file that one of several readers keeps.

use super::columns::Columns;
use super::error::Result;
use super::{Value, memory};

/// Every `parts`-th entry, from entry number `part`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Share {
    pub(super) part: usize,
    pub(super) parts: usize,
}

impl Share {
    pub(super) const ALL: Self = Self { part: 0, parts: 1 };

    #[inline]
    pub(super) fn keeps(self, entry: u64) -> bool {
        self.parts == 1 || entry % self.parts as u64 == self.part as u64
    }
}

/// Keeps a share of a dense array's cells, as entries.
pub(super) struct Cells<'a, T> {
    shape: &'a [usize],
    /// From the one that varies fastest.
    modes: Vec<usize>,
    share: Share,
    seen: u64,
    pub(super) columns: Columns,
    pub(super) values: Vec<T>,
}

impl<'a, T: Value> Cells<'a, T> {
    pub(super) fn new(shape: &'a [usize], is_column_major: bool, share: Share) -> Self {
        let mut modes: Vec<_> = (0..shape.len()).collect();
        if !is_column_major {
            modes.reverse();
        }
        Self {
            shape,
            modes,
            share,
            seen: 0,
            columns: Columns::new(shape.len()),
            values: Vec::new(),
        }
    }

    /// Takes the next cell.
    pub(super) fn offer(&mut self, value: T) -> Result<()> {
        let mut rest = self.seen;
        self.seen += 1;
        if !self.share.keeps(rest) {
            return Ok(());
        }
        for &mode in &self.modes {
            self.columns.push(mode, rest % self.shape[mode] as u64)?;
            rest /= self.shape[mode] as u64;
        }
        memory::push(&mut self.values, value)
    }
}
