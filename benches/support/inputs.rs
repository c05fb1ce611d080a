//! Seeded inputs. Values are small positive whole numbers, so sums are exact in any order, nothing
//! cancels, and results can be compared for equality.

use einstream::ndarray::{Array1, Array2};
use einstream::sprs::{CsMatI, TriMatI};
use einstream::{Element, Format, Tensor};
use std::ops::{Add, Mul};

pub type Matrix<T = f64> = CsMatI<T, u32>;

/// An element type that the plain loops can add and multiply. Its default is zero.
pub trait Number: Element + Default + From<u8> + Add<Output = Self> + Mul<Output = Self> {}
impl<T: Element + Default + From<u8> + Add<Output = T> + Mul<Output = T>> Number for T {}

/// A linear congruential generator.
#[derive(Default)]
pub struct Random(u64);

impl Random {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }

    /// Favours low numbers, the more so the greater the power.
    fn skewed(&mut self, bound: usize, power: i32) -> usize {
        let fraction = self.below(1 << 30) as f64 / f64::from(1 << 30);
        (fraction.powi(power) * bound as f64) as usize
    }

    fn value<T: Number>(&mut self) -> T {
        T::from(1 + self.below(4) as u8)
    }

    pub fn vector<T: Number>(&mut self, length: usize) -> Array1<T> {
        Array1::from_shape_simple_fn(length, || self.value())
    }

    pub fn dense<T: Number>(&mut self, rows: usize, columns: usize) -> Array2<T> {
        Array2::from_shape_simple_fn((rows, columns), || self.value())
    }

    /// Entries that fall anywhere with equal odds. A few coincide.
    pub fn uniform<T: Number>(&mut self, shape: (usize, usize), entries: usize) -> Matrix<T> {
        let entry = |_| (self.below(shape.0), self.below(shape.1), self.value());
        matrix(shape, (0..entries).map(entry))
    }

    /// A uniform square matrix with about this many entries in a row.
    pub fn graph<T: Number>(&mut self, side: usize, degree: usize) -> Matrix<T> {
        self.uniform((side, side), side * degree)
    }

    /// A square matrix with a few long rows and columns.
    pub fn power_law(&mut self, side: usize, degree: usize) -> Matrix {
        let entry = |_| (self.skewed(side, 3), self.skewed(side, 3), self.value());
        matrix((side, side), (0..side * degree).map(entry))
    }

    /// A matrix whose middle row is full, and holds nine tenths of the entries.
    pub fn huge_row(&mut self, rows: usize, columns: usize) -> Matrix {
        let rest: Matrix = self.uniform((rows, columns), columns / 9);
        let row: Matrix =
            matrix((rows, columns), (0..columns).map(|j| (rows / 2, j, self.value())));
        &rest + &row
    }

    /// A square grid of two-way roads, three in ten of them missing, but none along the first row.
    pub fn roads(&mut self, side: usize) -> Matrix {
        let nodes = side * side;
        let east = (0..nodes).filter(|node| (node + 1) % side != 0).map(|node| (node, node + 1));
        let south = (side..nodes).map(|node| (node - side, node));
        let roads = east.chain(south).filter(|&(_, to)| to < side || self.below(10) >= 3);
        matrix((nodes, nodes), roads.flat_map(|(from, to)| [(from, to, 1.0), (to, from, 1.0)]))
    }

    /// A tensor of order three whose slices and fibres vary widely in length.
    pub fn cube(&mut self, shape: [usize; 3], entries: usize) -> Cube {
        let mut points: Vec<[usize; 3]> = (0..entries)
            .map(|_| [self.skewed(shape[0], 4), self.skewed(shape[1], 6), self.skewed(shape[2], 2)])
            .collect();
        points.sort_unstable();
        points.dedup();
        let fibres = Vec::from_iter(points.chunk_by(|a, b| a[..2] == b[..2]));
        let starts = fibres.iter().map(|fibre| (fibre[0][0], fibre[0][1], 1.0));
        let cells = fibres.iter().enumerate().flat_map(|(n, f)| f.iter().map(move |p| (n, p[2])));
        let fibres = matrix((fibres.len(), shape[2]), cells.map(|(n, k)| (n, k, self.value())));
        let columns = (0..3).map(|mode| points.iter().map(|point| point[mode]).collect()).collect();
        let values = fibres.data().to_vec();
        Cube {
            tensor: Tensor::from_coordinates(&shape, columns, values, &Format::csf()).unwrap(),
            slices: matrix((shape[0], shape[1]), starts),
            fibres,
        }
    }
}

/// A tensor of order three, and the same as two matrices for the peers.
pub struct Cube {
    pub tensor: Tensor<f64>,
    /// An entry for each `(i, j)` that has any `k`.
    pub slices: Matrix,
    /// A row for each entry of `slices`.
    pub fibres: Matrix,
}

/// Ones along the first row and the first column.
pub fn star(side: usize) -> Matrix {
    let spokes = (1..side).flat_map(|n| [(0, n, 1.0), (n, 0, 1.0)]);
    matrix((side, side), spokes.chain([(0, 0, 1.0)]))
}

fn matrix<T: Number>(
    shape: (usize, usize),
    entries: impl Iterator<Item = (usize, usize, T)>,
) -> Matrix<T> {
    let mut triplets = TriMatI::<T, u32>::new(shape);
    entries.for_each(|(row, column, value)| triplets.add_triplet(row, column, value));
    triplets.to_csr()
}
