//! sprs and faer, for the race to call through ctypes.
//!
//! The caller passes valid, sorted CSR matrices and arrays of matching sizes, all of which outlive
//! the call. It gives each sparse result back to [`release`] once.

use faer::Par;
use faer::sparse::linalg::matmul::sparse_sparse_matmul;
use faer::sparse::{SparseColMatRef, SymbolicSparseColMatRef};
use sprs::smmp::{ThreadingStrategy, set_thread_threading_strategy};
use sprs::{CsMatI, CsMatViewI};
use std::any::Any;
use std::slice::{from_raw_parts, from_raw_parts_mut};

/// The `Matrix` of `loops.c`.
#[repr(C)]
struct Matrix {
    rows: usize,
    columns: usize,
    offsets: *const u32,
    indices: *const u32,
    values: *const f64,
}

/// A result, which the caller reads as the `Matrix` that it starts with.
#[repr(C)]
struct Owned {
    matrix: Matrix,
    arrays: Box<dyn Any>,
}

impl Matrix {
    fn for_sprs(&self) -> CsMatViewI<'_, f64, u32> {
        // SAFETY: the caller's arrays are a valid matrix, whose last offset counts its entries.
        unsafe {
            let entries = self.offsets.add(self.rows).read() as usize;
            CsMatViewI::new_unchecked(
                sprs::CSR,
                (self.rows, self.columns),
                from_raw_parts(self.offsets, self.rows + 1),
                from_raw_parts(self.indices, entries),
                from_raw_parts(self.values, entries),
            )
        }
    }

    /// faer multiplies by columns, so it sees these arrays as the transpose.
    fn for_faer(&self) -> SparseColMatRef<'_, u32, f64> {
        let (offsets, indices, values) = self.for_sprs().into_raw_storage();
        // SAFETY: valid CSR arrays are valid CSC arrays of the transposed shape.
        let pattern = unsafe {
            SymbolicSparseColMatRef::new_unchecked(self.columns, self.rows, offsets, None, indices)
        };
        SparseColMatRef::new(pattern, values)
    }
}

fn from_sprs(result: CsMatI<f64, u32>) -> Box<Owned> {
    let matrix = Matrix {
        rows: result.rows(),
        columns: result.cols(),
        offsets: result.indptr().raw_storage().as_ptr(),
        indices: result.indices().as_ptr(),
        values: result.data().as_ptr(),
    };
    Box::new(Owned { matrix, arrays: Box::new(result) })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn sprs_spmv(a: &Matrix, x: *const f64, y: *mut f64) {
    // SAFETY: `x` has a value for each column, and `y`, a separate array, one for each row.
    let (x, y) = unsafe { (from_raw_parts(x, a.columns), from_raw_parts_mut(y, a.rows)) };
    y.fill(0.0);
    sprs::prod::mul_acc_mat_vec_csr(a.for_sprs(), x, y);
}

#[unsafe(no_mangle)]
extern "C" fn sprs_add(a: &Matrix, b: &Matrix) -> Box<Owned> {
    from_sprs(&a.for_sprs() + &b.for_sprs())
}

#[unsafe(no_mangle)]
extern "C" fn sprs_multiply(a: &Matrix, b: &Matrix, threads: usize) -> Box<Owned> {
    set_thread_threading_strategy(ThreadingStrategy::Fixed(threads));
    from_sprs(&a.for_sprs() * &b.for_sprs())
}

#[unsafe(no_mangle)]
extern "C" fn faer_multiply(a: &Matrix, b: &Matrix, threads: usize) -> Box<Owned> {
    let parallelism = if threads == 1 { Par::Seq } else { Par::rayon(threads) };
    let transposed = sparse_sparse_matmul(b.for_faer(), a.for_faer(), 1.0, parallelism).unwrap();
    let matrix = Matrix {
        rows: a.rows,
        columns: b.columns,
        offsets: transposed.col_ptr().as_ptr(),
        indices: transposed.row_idx().as_ptr(),
        values: transposed.val().as_ptr(),
    };
    Box::new(Owned { matrix, arrays: Box::new(transposed) })
}

#[unsafe(no_mangle)]
extern "C" fn release(_: Box<Owned>) {}
