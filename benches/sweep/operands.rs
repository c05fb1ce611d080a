//! Operands that are quick to make, since a series needs hundreds.

use crate::support::inputs::{Number, Random};
use einstream::tensor::Level;
use einstream::{Operand, Tensor, TensorView};
use std::cell::OnceCell;
use std::rc::Rc;

/// The elements of the largest dense operand.
const MOST_ELEMENTS: usize = 260 << 16;

/// Two long arrays, of which every dense operand is a view.
#[derive(Default)]
pub struct Dense<T: 'static>([OnceCell<&'static [T]>; 2]);

impl<T: Number> Dense<T> {
    pub fn vector(&self, array: usize, length: usize) -> Rc<dyn Operand> {
        Rc::new(self.values(array, length))
    }

    pub fn matrix(&self, array: usize, shape: [usize; 2], by_rows: bool) -> Rc<dyn Operand> {
        let strides = if by_rows { [shape[1] as isize, 1] } else { [1, shape[0] as isize] };
        let values = self.values(array, shape[0] * shape[1]);
        Rc::new(TensorView::from_strides(&shape, &strides, 0, values).unwrap())
    }

    fn values(&self, array: usize, length: usize) -> &'static [T] {
        let fill = || &*Random::default().vector(MOST_ELEMENTS).to_vec().leak();
        &self.0[array].get_or_init(fill)[..length]
    }
}

#[derive(Clone, Copy)]
pub enum Rows {
    /// All of one length, in a band.
    Regular,
    /// Of any length up to twice the mean, at random columns.
    Irregular,
    /// The five-point stencil on a square grid, whatever length is asked for.
    Grid,
}

impl Rows {
    pub fn name(self) -> &'static str {
        match self {
            Self::Regular => "regular",
            Self::Irregular => "irregular",
            Self::Grid => "grid",
        }
    }

    /// A square pattern with about this many entries in a row.
    pub fn pattern(self, side: usize, length: usize) -> Pattern {
        let (mut random, stride) = (Random::default(), side.isqrt());
        Pattern::new(side, |row, columns| match self {
            Self::Regular => columns.extend((0..length).map(|step| (row + 2 * step) % side)),
            Self::Irregular => {
                let length = random.below(2 * length + 1);
                columns.extend((0..length).map(|_| random.below(side)));
            }
            Self::Grid => {
                let around =
                    [row, row + stride - 1, row + stride, row + stride + 1, row + 2 * stride];
                columns.extend(around.iter().filter_map(|column| column.checked_sub(stride)));
            }
        })
    }
}

pub struct Pattern {
    offsets: Vec<u32>,
    columns: Vec<u32>,
}

impl Pattern {
    /// `fill` lists a row's columns in any order. Repeats, and those past the side, are dropped.
    fn new(side: usize, mut fill: impl FnMut(usize, &mut Vec<usize>)) -> Self {
        let (mut offsets, mut columns, mut listed) = (vec![0], Vec::new(), Vec::new());
        for row in 0..side {
            fill(row, &mut listed);
            listed.sort_unstable();
            listed.dedup();
            columns.extend(listed.drain(..).filter(|&column| column < side).map(|n| n as u32));
            offsets.push(columns.len() as u32);
        }
        Self { offsets, columns }
    }

    pub fn side(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    /// The same, with a random half of the entries moved one column along.
    pub fn half_moved(&self) -> Self {
        let mut random = Random::default();
        Self::new(self.side(), |row, columns| {
            let own = &self.columns[self.offsets[row] as usize..self.offsets[row + 1] as usize];
            columns.extend(
                own.iter().map(|&column| column as usize + random.below(1 << 30) / (1 << 29)),
            );
        })
    }

    /// As `csc`, the pattern's rows are the columns, so that the stored fibres have its lengths.
    pub fn matrix<T: Number>(&self, format: &str) -> Rc<dyn Operand> {
        let (side, outer) = (self.side(), usize::from(format == "csc"));
        let inner = Level::compressed(1 - outer, side, self.offsets.clone(), self.columns.clone());
        let values = Random::default().vector::<T>(self.entries()).to_vec();
        let matrix = Tensor::from_levels([Level::dense(outer, side), inner], values).unwrap();
        Rc::new(matrix.to_format(&format.parse().unwrap()).unwrap())
    }
}
