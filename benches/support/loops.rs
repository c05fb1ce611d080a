//! The safe, single-threaded loops that a Rust programmer would write. Sparse operands are CSR, and
//! dense ones row-major.

use super::inputs::{Cube, Matrix, Number};
use einstream::ndarray::{Array1, Array2};
use einstream::sprs::{CsMatI, SpIndex};

/// A matrix times a vector in any semiring: `step` takes the sum so far and the two factors.
pub fn fold_rows<T: Copy, I: SpIndex>(
    a: &CsMatI<T, I>,
    x: &Array1<T>,
    zero: T,
    step: impl Fn(T, T, T) -> T,
) -> Array1<T> {
    let x = x.as_slice().unwrap();
    let rows = a.outer_iterator();
    rows.map(|row| row.iter().fold(zero, |sum, (j, &value)| step(sum, value, x[j]))).collect()
}

pub fn spmv<T: Number, I: SpIndex>(a: &CsMatI<T, I>, x: &Array1<T>) -> Array1<T> {
    fold_rows(a, x, T::default(), |sum, value, x| sum + value * x)
}

/// A matrix times dense columns in any semiring.
pub fn fold_columns<T: Copy, I: SpIndex>(
    a: &CsMatI<T, I>,
    x: &Array2<T>,
    zero: T,
    step: impl Fn(T, T, T) -> T,
) -> Array2<T> {
    let (width, x) = (x.ncols(), rows(x));
    let mut y = vec![zero; a.rows() * width];
    for (sums, row) in y.chunks_exact_mut(width).zip(a.outer_iterator()) {
        for (j, &value) in row.iter() {
            sums.iter_mut().zip(x(j)).for_each(|(sum, &x)| *sum = step(*sum, value, x));
        }
    }
    Array2::from_shape_vec((a.rows(), width), y).unwrap()
}

pub fn spmm<T: Number, I: SpIndex>(a: &CsMatI<T, I>, x: &Array2<T>) -> Array2<T> {
    fold_columns(a, x, T::default(), |sum, value, x| sum + value * x)
}

pub fn sddmm<T: Number, I: SpIndex>(
    a: &CsMatI<T, I>,
    u: &Array2<T>,
    w: &Array2<T>,
) -> CsMatI<T, I> {
    let (u, w, mut c) = (rows(u), rows(w), a.clone());
    for (i, mut row) in c.outer_iterator_mut().enumerate() {
        row.iter_mut().for_each(|(j, value)| *value = *value * dot(u(i), w(j)));
    }
    c
}

/// Keeps eight partial sums, since the compiler may not reorder one sum of floats into vectors.
fn dot<T: Number>(a: &[T], b: &[T]) -> T {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let rest = a_rest.iter().zip(b_rest).fold(T::default(), |sum, (&a, &b)| sum + a * b);
    if a.is_empty() {
        return rest;
    }
    let mut sums = [T::default(); 8];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.into_iter().fold(rest, |total, sum| total + sum)
}

/// Gustavson's product, with each row sorted.
pub fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let (mut offsets, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    let (mut sums, mut last_row) = (vec![0.0; b.cols()], vec![usize::MAX; b.cols()]);
    for (i, row) in a.outer_iterator().enumerate() {
        let start = columns.len();
        for (j, left) in row.iter() {
            for (k, right) in b.outer_view(j).unwrap().iter() {
                if std::mem::replace(&mut last_row[k], i) != i {
                    columns.push(k as u32);
                }
                sums[k] += left * right;
            }
        }
        columns[start..].sort_unstable();
        values.extend(columns[start..].iter().map(|&k| std::mem::take(&mut sums[k as usize])));
        offsets.push(columns.len() as u32);
    }
    Matrix::new((a.rows(), b.cols()), offsets, columns, values)
}

pub fn mttkrp(t: &Cube, b: &Array2<f64>, c: &Array2<f64>) -> Array2<f64> {
    let (rank, b, c) = (b.ncols(), rows(b), rows(c));
    let mut out = vec![0.0; t.slices.rows() * rank];
    let mut fibres = t.fibres.outer_iterator();
    for (sums, slice) in out.chunks_exact_mut(rank).zip(t.slices.outer_iterator()) {
        for (&j, fibre) in slice.indices().iter().zip(&mut fibres) {
            for (k, value) in fibre.iter() {
                let factors = b(j as usize).iter().zip(c(k));
                sums.iter_mut().zip(factors).for_each(|(sum, (b, c))| *sum += value * b * c);
            }
        }
    }
    Array2::from_shape_vec((t.slices.rows(), rank), out).unwrap()
}

pub fn inner3(t: &Cube, u: &Cube) -> f64 {
    let slice = |i| {
        sum_matches([&t.slices, &u.slices], [i, i], |fibres| {
            let entry = |[p, q]: [usize; 2]| t.fibres.data()[p] * u.fibres.data()[q];
            sum_matches([&t.fibres, &u.fibres], fibres, entry)
        })
    };
    (0..t.slices.rows()).map(slice).sum()
}

/// Merges a row of each matrix, and sums `term` over the positions of their shared columns.
fn sum_matches([a, b]: [&Matrix; 2], [i, j]: [usize; 2], term: impl Fn([usize; 2]) -> f64) -> f64 {
    let (mut p, mut q, mut sum) = (a.indptr().outer_inds_sz(i), b.indptr().outer_inds_sz(j), 0.0);
    while !p.is_empty() && !q.is_empty() {
        let (left, right) = (a.indices()[p.start], b.indices()[q.start]);
        if left == right {
            sum += term([p.start, q.start]);
        }
        p.start += usize::from(left <= right);
        q.start += usize::from(right <= left);
    }
    sum
}

fn rows<'a, T>(matrix: &'a Array2<T>) -> impl Fn(usize) -> &'a [T] + use<'a, T> {
    let (width, values) = (matrix.ncols(), matrix.as_slice().unwrap());
    move |row| &values[row * width..][..width]
}
