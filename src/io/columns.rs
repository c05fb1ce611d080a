//! The coordinates of a sparse file, as they are read.

use super::error::Result;
use super::memory;

/// A column of coordinates for each mode, in 32 bits until one needs more.
#[derive(Debug)]
pub(crate) enum Columns {
    Narrow(Vec<Vec<u32>>),
    Wide(Vec<Vec<u64>>),
}

impl Columns {
    pub(super) fn new(order: usize) -> Self {
        Self::Narrow(vec![Vec::new(); order])
    }

    pub(super) fn remove(&mut self, mode: usize) {
        match self {
            Self::Narrow(columns) => drop(columns.remove(mode)),
            Self::Wide(columns) => drop(columns.remove(mode)),
        }
    }

    /// Keeps the coordinates of some entries, by their numbers.
    pub(super) fn retain(&mut self, keeps: impl Fn(u64) -> bool) {
        match self {
            Self::Narrow(columns) => columns.iter_mut().for_each(|own| retain(own, &keeps)),
            Self::Wide(columns) => columns.iter_mut().for_each(|own| retain(own, &keeps)),
        }
    }

    /// Lowers a mode's coordinates by one. None may be 0.
    pub(super) fn decrement(&mut self, mode: usize) {
        match self {
            Self::Narrow(columns) => columns[mode].iter_mut().for_each(|at| *at -= 1),
            Self::Wide(columns) => columns[mode].iter_mut().for_each(|at| *at -= 1),
        }
    }

    #[inline(always)]
    pub(super) fn push_pair(&mut self, row: u64, column: u64) -> Result<()> {
        self.push(0, row)?;
        self.push(1, column)
    }

    #[inline(always)]
    pub(super) fn push(&mut self, mode: usize, coordinate: u64) -> Result<()> {
        match (&mut *self, u32::try_from(coordinate)) {
            (Self::Narrow(columns), Ok(narrow)) => memory::push(&mut columns[mode], narrow),
            (Self::Narrow(columns), Err(_)) => {
                *self = Self::Wide(widened(std::mem::take(columns), mode, coordinate)?);
                Ok(())
            }
            (Self::Wide(columns), _) => memory::push(&mut columns[mode], coordinate),
        }
    }
}

/// Keeps some items, by their numbers.
pub(super) fn retain<T>(items: &mut Vec<T>, keeps: impl Fn(u64) -> bool) {
    let mut numbers = 0..;
    items.retain(|_| numbers.next().is_some_and(&keeps));
    items.shrink_to_fit();
}

/// The columns in 64 bits, with one more coordinate.
#[cold]
fn widened(columns: Vec<Vec<u32>>, mode: usize, coordinate: u64) -> Result<Vec<Vec<u64>>> {
    let widen = |narrow: Vec<u32>| {
        let mut wide = Vec::new();
        memory::reserve(&mut wide, narrow.len())?;
        wide.extend(narrow.into_iter().map(u64::from));
        Ok(wide)
    };
    let mut columns = columns.into_iter().map(widen).collect::<Result<Vec<_>>>()?;
    memory::push(&mut columns[mode], coordinate)?;
    Ok(columns)
}
