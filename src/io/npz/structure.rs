//! The coordinates of a sparse array, in each layout of SciPy and pydata/sparse.

use super::{has_array, read_array};
use crate::io::archive::Zip;
use crate::io::columns::Columns;
use crate::io::contents::Arrangement;
use crate::io::error::{Result, invalid, quoted};
use crate::io::shape::{cell_count, check_order, checked_extent};
use crate::io::warning::Doubts;
use crate::io::{Value, memory};
use std::io::Read;

pub(super) struct Structure {
    pub(super) shape: Vec<usize>,
    pub(super) arrangement: Arrangement,
    pub(super) columns: Columns,
    /// The positions of the values that are entries, unless they all are.
    pub(super) kept: Option<Vec<usize>>,
}

/// `data` is the shape of the array that holds the `count` values.
pub(super) fn read(
    zip: &mut Zip,
    data: &[usize],
    count: usize,
    is_zero: &dyn Fn(usize) -> bool,
) -> Result<Structure> {
    let shape: Vec<u64> = integers(zip, "shape")?;
    check_order(shape.len())?;
    let shape = shape.into_iter().map(checked_extent).collect::<Result<Vec<_>>>()?;
    let (order, columns) = (shape.len(), Columns::new(shape.len()));
    let mut found = Structure { shape, arrangement: Arrangement::Entries, columns, kept: None };
    match (&format(zip)?[..], order, data) {
        (b"csr" | b"gcxs", 1, _) => found.read_coordinates(zip, "indices", &[0], count)?,
        (b"csr", 2, _) => found.read_compressed(zip, &[0], count)?,
        (b"csc", 2, _) => found.read_compressed(zip, &[1], count)?,
        (b"gcxs", 2.., _) => {
            let outer = integers(zip, "compressed_axes")?;
            found.read_compressed(zip, &outer, count)?;
        }
        (b"coo", 2, _) if has_array(zip, "row") => {
            found.read_coordinates(zip, "row", &[0], count)?;
            found.read_coordinates(zip, "col", &[1], count)?;
        }
        (b"coo", 1.., _) => {
            found.read_coordinates(zip, "coords", &Vec::from_iter(0..order), count)?
        }
        (b"bsr", 2, &[blocks, height @ (1..), width @ (1..)]) => {
            found.read_blocks(zip, blocks, [height, width])?;
        }
        (b"dia", 2, &[diagonals, length]) => {
            found.read_diagonals(zip, diagonals, length, is_zero)?
        }
        (format, ..) => {
            let format = quoted(format);
            return Err(invalid!(
                "{format} of order {order} with values of shape {data:?} is not supported; \
                 save it as CSR, CSC or COO"
            ));
        }
    }
    Ok(found)
}

fn integers<I: Value>(zip: &mut Zip, name: &str) -> Result<Vec<I>> {
    read_array(zip, name, |header, cells| header.read_values(cells, &mut Doubts::default()))
}

/// Older versions of pydata/sparse do not name the format.
fn format(zip: &mut Zip) -> Result<Vec<u8>> {
    if !has_array(zip, "format") {
        return Ok(if has_array(zip, "coords") { b"coo".into() } else { b"gcxs".into() });
    }
    let mut format = Vec::new();
    read_array(zip, "format", |_, text| Ok(text.take(64).read_to_end(&mut format)?))?;
    // The name is in bytes or in UTF-32.
    format.retain(|&byte| byte != 0);
    Ok(format)
}

/// Visits an array that has a row of `count` indices below each extent, giving each index its row.
fn for_each_index(
    zip: &mut Zip,
    name: &str,
    extents: &[usize],
    count: usize,
    mut visit: impl FnMut(usize, u64) -> Result<()>,
) -> Result<()> {
    read_array(zip, name, |header, cells| {
        let rows = extents.len();
        if header.shape != [rows, count] && (rows > 1 || header.shape != [count]) {
            return Err(invalid!("the shape is {:?}, but there are {count} values", header.shape));
        }
        let run = if header.is_column_major() { 1 } else { count };
        let mut rows = (0..rows).cycle().flat_map(|row| std::iter::repeat_n(row, run));
        header.for_each(cells, &mut Doubts::default(), |index: u64| {
            let row = rows.next().unwrap_or_default();
            match extents[row] {
                extent if index < extent as u64 => visit(row, index),
                extent => Err(invalid!("index {index} is out of range for extent {extent}")),
            }
        })
    })
}

/// Expands `indptr`, visiting the outer coordinate of each of `count` entries.
fn for_each_outer(
    zip: &mut Zip,
    extent: usize,
    count: usize,
    mut visit: impl FnMut(u64) -> Result<()>,
) -> Result<()> {
    read_array(zip, "indptr", |header, cells| {
        let length = extent.saturating_add(1);
        if header.shape != [length] {
            return Err(invalid!("the shape is {:?} and should be [{length}]", header.shape));
        }
        let disordered = || invalid!("the offsets must rise from 0 to {count}");
        let (mut seen, mut start) = (0, 0);
        header.for_each(cells, &mut Doubts::default(), |end: usize| {
            if end < start || end > count || (seen == 0 && end != 0) {
                return Err(disordered());
            }
            (start..end).try_for_each(|_| visit(seen - 1))?;
            (seen, start) = (seen + 1, end);
            Ok(())
        })?;
        if start == count { Ok(()) } else { Err(disordered()) }
    })
}

impl Structure {
    fn extents(&self, modes: &[usize]) -> Vec<usize> {
        modes.iter().map(|&mode| self.shape[mode]).collect()
    }

    fn read_coordinates(
        &mut self,
        zip: &mut Zip,
        name: &str,
        modes: &[usize],
        count: usize,
    ) -> Result<()> {
        let extents = self.extents(modes);
        for_each_index(zip, name, &extents, count, |row, at| self.columns.push(modes[row], at))
    }

    /// CSR of the matrix whose rows are the `outer` modes, and whose columns are the others.
    fn read_compressed(&mut self, zip: &mut Zip, outer: &[usize], count: usize) -> Result<()> {
        let order = self.shape.len();
        let inner: Vec<_> = (0..order).filter(|mode| !outer.contains(mode)).collect();
        if outer.is_empty() || inner.is_empty() || outer.len() + inner.len() != order {
            return Err(invalid!("the compressed axes must be some of the array's {order}"));
        }
        if order == 2 {
            self.arrangement = [Arrangement::Csr, Arrangement::Csc][outer[0]];
        }
        let (rows, columns) =
            (cell_count(&self.extents(outer))?, cell_count(&self.extents(&inner))?);
        for_each_outer(zip, rows, count, |row| self.push_unravelled(outer, row))?;
        for_each_index(zip, "indices", &[columns], count, |_, at| self.push_unravelled(&inner, at))
    }

    #[inline]
    fn push_unravelled(&mut self, modes: &[usize], mut index: u64) -> Result<()> {
        for &mode in modes[1..].iter().rev() {
            self.columns.push(mode, index % self.shape[mode] as u64)?;
            index /= self.shape[mode] as u64;
        }
        self.columns.push(modes[0], index)
    }

    /// Every cell of a block is an entry, as in SciPy's `tocsr`.
    fn read_blocks(&mut self, zip: &mut Zip, blocks: usize, block: [usize; 2]) -> Result<()> {
        if (0..2).any(|mode| !self.shape[mode].is_multiple_of(block[mode])) {
            return Err(invalid!("blocks of {block:?} do not tile the shape {:?}", self.shape));
        }
        let [rows, columns] = [0, 1].map(|mode| self.shape[mode] / block[mode]);
        let mut push = |mode: usize, index: u64| {
            let mut cells = (0..block[0]).flat_map(|i| (0..block[1]).map(move |j| [i, j]));
            let corner = index * block[mode] as u64;
            cells.try_for_each(|cell| self.columns.push(mode, corner + cell[mode] as u64))
        };
        for_each_outer(zip, rows, blocks, |row| push(0, row))?;
        for_each_index(zip, "indices", &[columns], blocks, |_, column| push(1, column))
    }

    /// Zeros only pad a diagonal, so they are not entries, as in SciPy's `tocsr`.
    fn read_diagonals(
        &mut self,
        zip: &mut Zip,
        diagonals: usize,
        length: usize,
        is_zero: &dyn Fn(usize) -> bool,
    ) -> Result<()> {
        let offsets: Vec<i64> = integers(zip, "offsets")?;
        if offsets.len() != diagonals {
            return Err(invalid!("there are {} offsets for {diagonals} diagonals", offsets.len()));
        }
        let mut kept = Vec::new();
        for (diagonal, offset) in offsets.into_iter().enumerate() {
            for column in 0..length.min(self.shape[1]) {
                let row = column as i128 - i128::from(offset);
                let position = diagonal * length + column;
                if (0..self.shape[0] as i128).contains(&row) && !is_zero(position) {
                    self.columns.push_pair(row as u64, column as u64)?;
                    memory::push(&mut kept, position)?;
                }
            }
        }
        self.kept = Some(kept);
        Ok(())
    }
}
