//! Operands, results, formats and a level format of the caller's own.

use super::{X, eval, matrix, parse};
use einstream::codegen::{Function, Kind, Value};
use einstream::ndarray::{Array2, array, s};
use einstream::num_complex::Complex64;
use einstream::sprs::{CsMat, CsMatI, CsVec, TriMat};
use einstream::tensor::{BorrowedLevel, Fibre, Implicit, Level, LevelFormat, check_level};
use einstream::{Format, Operand, Result, Semiring, Tensor, TensorView, einsum};
use std::{rc::Rc, sync::Arc};

#[test]
fn foreign_types_are_operands_and_results() -> Result<()> {
    let (a, narrow) = (matrix(), matrix().to_other_types::<u16, f64, i32>());
    let (by_columns, dense) = (a.to_csc(), a.to_dense());
    let matrices: [&dyn Operand; 5] = [&a.view(), &by_columns, &narrow, &dense, &Arc::new(matrix())];
    let (reversed, sparse) = (array![100.0, 10.0, 1.0], CsVec::new(3, vec![0, 1, 2], X.to_vec()));
    let vectors: [&dyn Operand; 5] =
        [&X.to_vec(), &&X[..], &reversed.slice(s![..;-1]), &sparse, &Rc::new(Box::new(X))];
    for (a, x) in matrices.into_iter().zip(vectors) {
        assert_eq!(einsum::<Vec<f64>>("ij,j->i", &[a, x])?, [21.0, 300.0, 504.0]);
    }
    assert_eq!(einsum::<Vec<f64>>("ij->i", &[&a.slice_outer(1..3)])?, [3.0, 9.0]);
    assert_eq!(einsum::<Array2<f64>>("ij->ji", &[&a])?, dense.t());
    assert_eq!(einsum::<CsMatI<f64, u16, i32>>("ij->ij", &[&by_columns])?, narrow);
    assert_eq!(einsum::<CsVec<f64>>("ii->i", &[&a])?, CsVec::new(3, vec![0, 2], vec![1.0, 5.0]));
    let copy = parse("B(i,j) = A(i,j)").with_format(Format::csc());
    assert_eq!(eval::<CsMat<f64>>(&copy, &[("A", &a)]), by_columns);

    assert_eq!(einsum::<u8>("i,i", &[&[16_u8, 3], &[16_u8, 3]])?, 9);
    assert_eq!(einsum::<f32>("i,->", &[&[1.5_f32, 2.0], &2_f32])?, 7.0);
    let z = [Complex64::new(3.0, 4.0)];
    assert_eq!(eval::<Complex64>(&parse("s = conj(z(i)) * z(i)"), &[("z", &z)]), 25.0.into());
    Ok(())
}

#[test]
fn a_sparse_result_keeps_entries_that_cancel() {
    let zeros: CsMat<f64> = eval(&parse("Z(i,j) = A(i,j) - A(i,j)"), &[("A", &matrix())]);
    assert_eq!(zeros, matrix().map(|_| 0.0));
}

#[test]
fn every_format_holds_the_same_matrix() -> Result<()> {
    const NAMED: [Format; 6] =
        [Format::dense(), Format::csr(), Format::csc(), Format::dcsr(), Format::csf(), Format::coo()];
    for (format, name) in NAMED.into_iter().zip(["dense", "csr", "csc", "dcsr", "csf", "coo"]) {
        assert_eq!(name.parse::<Format>()?, format);
        assert_eq!(format.to_string().parse::<Format>()?, format);
    }
    assert_eq!("cd:1,0".parse::<Format>()?, Format::new("cd", &[1, 0])?);
    for name in ["dense", "dense:1,0", "csr", "csc", "dcsr", "csf", "coo", "coo:1,0", "cd", "cc:1,0"] {
        let format: Format = name.parse()?;
        let tensor = Tensor::<f64>::from_operand(&matrix(), &format)?;
        assert!(tensor.has_format(&format) && tensor.has_format(&tensor.format()), "{name}");
        assert_eq!(tensor.to::<Array2<f64>>()?, matrix().to_dense(), "{name}");
    }
    Ok(())
}

#[test]
fn tensors_are_built_read_and_converted() -> Result<()> {
    let (coordinates, values) = (vec![vec![1_u32, 0, 1], vec![2, 0, 2]], vec![1.0, 5.0, 2.0]);
    let csr = Format::csr();
    let mut t = Tensor::from_coordinates(&[2, 3], coordinates.clone(), values.clone(), &csr)?;
    assert_eq!((t.order(), t.shape(), t.nnz(), t.values()), (2, vec![2, 3], 2, &[5.0, 3.0][..]));
    assert_eq!((t.get(&[1, 2]), t.get(&[0, 1])), (Some(3.0), None));
    let mut entries = Vec::new();
    t.for_each(|at, value| entries.push((at.to_vec(), value)));
    assert_eq!(entries, [(vec![0, 0], 5.0), (vec![1, 2], 3.0)]);
    assert!(t.iter().eq(entries) && t.iter().eq(&t));

    let triplets: TriMat<f64> = t.to_triplets()?;
    assert_eq!(Tensor::from_triplets(&triplets, &csr)?, t);
    let levels = [Level::dense(0, 2), Level::compressed(1, 3, vec![0_u32, 1, 2], vec![0_u16, 2])];
    assert_eq!(Tensor::from_levels(levels, vec![5.0, 3.0])?, t);
    let levels = [Level::coordinate(0, 2, vec![0_i64, 1]), Level::coordinate(1, 3, vec![0_i64, 2])];
    assert_eq!(Tensor::from_levels(levels, vec![5.0, 3.0])?.to_format(&csr)?, t);

    let (min_plus, inf) = (Semiring::MinPlus, f64::INFINITY);
    let least = Tensor::from_coordinates_over(&[2, 3], coordinates, values, &csr, &min_plus)?;
    assert_eq!(least.to_over::<Array2<f64>>(&min_plus)?, array![[5.0, inf, inf], [inf, inf, 1.0]]);
    assert_eq!(least.to_format_over(&Format::dense(), &min_plus)?.values()[1], inf);

    t.values_mut()?[0] = 7.0;
    t.grow(&[4, 4])?;
    assert_eq!((t.shape(), t.get(&[0, 0])), (vec![4, 4], Some(7.0)));
    assert_eq!(Tensor::scalar(2).to::<i32>()?, 2);
    Ok(())
}

#[test]
fn views_borrow_and_implicit_tensors_compute() -> Result<()> {
    let levels = [BorrowedLevel::dense(0, 2), BorrowedLevel::compressed(1, 3, &[0_u32, 1, 2], &[0_u16, 2])];
    let view = TensorView::from_levels(levels, &[5.0, 3.0])?;
    assert_eq!((view.order(), view.shape(), view.nnz(), view.values()), (2, vec![2, 3], 2, &[5.0, 3.0][..]));
    assert_eq!(view.format(), Format::csr());
    assert_eq!(einsum::<Vec<f64>>("ij,j->i", &[&view, &TensorView::from_dense(&[3], &X)?])?, [5.0, 300.0]);
    let last = TensorView::from_levels([BorrowedLevel::coordinate(0, 3, &[2_u64])], &[2.0])?;
    assert_eq!(einsum::<f64>("i,i", &[&last, &X])?, 200.0);

    let ramp = Implicit::new(|[i]| (i + 1).cast::<f64>())?;
    let squares = Implicit::with_order(1, |at| (at[0] * at[0]).cast::<f64>())?;
    assert_eq!(ramp.order(), 1);
    assert_eq!(einsum::<f64>("i,i,i", &[&ramp, &squares, &X])?, 1220.0);
    Ok(())
}

/// Under parent `i`, only the coordinate `self.0[i]`.
struct Permutation(Vec<u32>);

// SAFETY: `positions` checks that each parent has a coordinate, within the extent. The state is
// whether the one entry is still to come.
unsafe impl LevelFormat for Permutation {
    fn words(&self) -> impl AsRef<[usize]> {
        [self.0.as_ptr() as usize, 1]
    }
    fn positions(&self, parents: usize, extent: usize) -> Result<usize, String> {
        let fits = self.0.len() == parents && self.0.iter().all(|&at| (at as usize) < extent);
        fits.then_some(parents).ok_or("does not fit".into())
    }
    fn entries(&self, parent: usize, _: usize) -> Vec<(usize, usize)> {
        vec![(self.0[parent] as usize, parent)]
    }
    fn init(_: &Function, fibre: &Fibre) -> Vec<Value> {
        vec![fibre.word(1)]
    }
    fn valid(f: &Function, _: &Fibre, state: &[Value]) -> Value {
        f.equal(state[0], 1)
    }
    fn index(f: &Function, fibre: &Fibre, _: &[Value]) -> Value {
        f.cast(f.load_constant(Kind::U32, f.offset(fibre.address(0), fibre.parent(), 4)), Kind::I64)
    }
    fn position(_: &Function, fibre: &Fibre, _: &[Value]) -> Value {
        fibre.parent()
    }
    fn seek(f: &Function, _: &Fibre, _: &[Value], _: Value) -> Vec<Value> {
        vec![f.int(0)]
    }
    fn locate(f: &Function, fibre: &Fibre, at: Value) -> Option<(Value, Value)> {
        let is_stored = f.equal(Self::index(f, fibre, &[]), at);
        Some((f.and(is_stored, f.less(at, fibre.extent())), fibre.parent()))
    }
}

#[test]
fn a_custom_level_takes_part_in_kernels() -> Result<()> {
    let level = Permutation(vec![1, 2, 0]);
    check_level(&level, 3, 3)?;
    let p = Tensor::from_levels([Level::dense(0, 3), Level::custom(1, 3, level)], vec![1.0, 2.0, 3.0])?;
    assert_eq!(einsum::<Vec<f64>>("ij,j->i", &[&p, &X])?, [10.0, 200.0, 3.0]);
    assert_eq!(einsum::<f64>("ij,ij", &[&p, &matrix()])?, 20.0);
    Ok(())
}
