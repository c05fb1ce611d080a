//! MATLAB's `.mat`: named variables, of which one array of numbers is read.

mod version4;
mod version5;

use super::archive::no_choice;
use super::columns::Columns;
use super::compression::UnpackLimit;
use super::contents::{Arrangement, Contents};
use super::error::{Error, Result, invalid};
use super::number::Number;
use super::shape::{cell_count, checked_extent, to_row_major};
use super::value::Convert;
use super::warning::Doubts;
use super::{Value, memory, npy};
use std::ops::Range;
use std::rc::Rc;

/// Where the SuiteSparse collection keeps the matrix, among others.
const COLLECTION_MATRIX: &str = "Problem.A";

/// An array of numbers. A field of a structure is named `outer.field`.
pub(super) struct Variable {
    name: String,
    shape: Vec<usize>,
    layout: Layout,
    real: Numbers,
    imaginary: Option<Numbers>,
}

enum Layout {
    /// By columns.
    Dense,
    Csc {
        rows: Numbers,
        offsets: Numbers,
    },
    /// Coordinates from 1.
    Triplets {
        rows: Numbers,
        columns: Numbers,
    },
}

/// Numbers of one type, in a file or in one of its unpacked parts.
#[derive(Clone)]
struct Numbers {
    buffer: Rc<Vec<u8>>,
    bytes: Range<usize>,
    /// NumPy's letter for the kind of type.
    kind: u8,
    size: usize,
    big_endian: bool,
}

fn cut_short() -> Error {
    invalid!("the file ends inside a variable")
}

impl Numbers {
    fn len(&self) -> usize {
        self.bytes.len() / self.size
    }

    /// The numbers at `range`, which must be within them.
    fn slice(&self, range: Range<usize>) -> Self {
        let [start, end] = [range.start, range.end].map(|n| self.bytes.start + n * self.size);
        Self { bytes: start..end, ..self.clone() }
    }

    fn iter(&self) -> impl Iterator<Item = Number> {
        let decode = npy::decoder(self.kind, self.size).expect("MATLAB's types are all NumPy's");
        self.buffer[self.bytes.clone()].chunks_exact(self.size).map(move |stored| {
            let cell = &mut [0; 8][..stored.len()];
            cell.copy_from_slice(stored);
            if self.big_endian {
                cell.reverse();
            }
            decode(cell)
        })
    }

    fn naturals(&self) -> impl Iterator<Item = Result<u64>> {
        self.iter().map(u64::from_number)
    }

    fn extents(&self) -> Result<Vec<usize>> {
        self.naturals().map(|extent| checked_extent(extent?)).collect()
    }
}

pub(super) fn is_matlab(start: &[u8]) -> bool {
    version5::is_recognized(start) || version4::is_recognized(start)
}

impl Variable {
    /// Without a name, takes the only array, or else the only one that is more than a scalar.
    pub(super) fn find(file: Vec<u8>, wanted: Option<&str>, limit: UnpackLimit) -> Result<Self> {
        let mut all = match version5::is_recognized(&file) {
            true => version5::variables(Rc::new(file), limit)?,
            false => version4::variables(Rc::new(file))?,
        };
        let named = |name| all.iter().position(|variable| variable.name == name);
        let mut arrays = (0..all.len()).filter(|&n| all[n].shape.iter().any(|&extent| extent > 1));
        let chosen = match (wanted, arrays.next(), arrays.next()) {
            (Some(name), ..) => named(name),
            (None, Some(only), None) => Some(only),
            _ => named(COLLECTION_MATRIX).or((all.len() == 1).then_some(0)),
        };
        match chosen {
            Some(chosen) => Ok(all.swap_remove(chosen)),
            None => Err(no_choice("numeric array", wanted, all.iter().map(|found| &*found.name))),
        }
    }

    pub(super) fn is_complex(&self) -> bool {
        self.imaginary.is_some()
    }

    pub(super) fn read_body<T: Value>(self, doubts: &mut Doubts) -> Result<Contents<T>> {
        let places = self.read_places()?;
        let count = match &places {
            Some((_, count)) => *count,
            None => cell_count(&self.shape)?,
        };
        let stored = self.imaginary.iter().map(Numbers::len).fold(self.real.len(), usize::min);
        // A sparse matrix may have room for more entries than it has.
        if stored < count || (places.is_none() && stored > count) {
            return Err(invalid!("the array has {stored} values where it needs {count}"));
        }
        let mut values = Vec::new();
        memory::reserve(&mut values, count)?;
        let mut imaginary = self.imaginary.iter().flat_map(Numbers::iter);
        for real in self.real.iter().take(count) {
            let complex = |imaginary: Number| Number::Complex(real.parts().0, imaginary.parts().0);
            values.push(doubts.convert(imaginary.next().map_or(real, complex))?);
        }
        let shape = self.shape.clone();
        Ok(match (places, &self.layout) {
            (None, _) => Contents::dense(shape, to_row_major(&self.shape, values)?),
            (Some((columns, _)), Layout::Csc { .. }) => {
                Contents::sparse(shape, Arrangement::Csc, columns, values)
            }
            (Some((columns, _)), _) => {
                Contents::sparse(shape, Arrangement::Entries, columns, values)
            }
        })
    }

    /// The coordinates of a sparse matrix, and their count.
    fn read_places(&self) -> Result<Option<(Columns, usize)>> {
        let (mut places, mut count) = (Columns::new(2), 0);
        let mut add = |row: u64, column: u64| match self.shape[..] {
            [height, width] if row < height as u64 && column < width as u64 => {
                count += 1;
                places.push_pair(row, column)
            }
            _ => Err(invalid!("an entry lies outside the shape {:?}", self.shape)),
        };
        match &self.layout {
            Layout::Dense => return Ok(None),
            Layout::Triplets { rows, columns } => {
                for (row, column) in rows.naturals().zip(columns.naturals()) {
                    add(row?.wrapping_sub(1), column?.wrapping_sub(1))?;
                }
            }
            Layout::Csc { rows, offsets } => {
                let disordered = || invalid!("the offsets must rise from 0, one for each column");
                if self.shape.get(1).map(|width| width + 1) != Some(offsets.len()) {
                    return Err(disordered());
                }
                let (mut rows, mut start) = (rows.naturals(), 0);
                for (seen, end) in (0..).zip(offsets.naturals()) {
                    let end = end?;
                    if end < start || (seen == 0 && end != 0) {
                        return Err(disordered());
                    }
                    for _ in std::mem::replace(&mut start, end)..end {
                        add(rows.next().ok_or_else(cut_short)??, seen - 1)?;
                    }
                }
            }
        }
        Ok(Some((places, count)))
    }
}
