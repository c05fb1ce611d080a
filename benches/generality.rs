//! Looks for cliffs away from the usual kernels: other widths, types, layouts and semirings, fused
//! expressions, and threads on awkward jobs.
//!
//! Each ratio is the peer's time over einstream's, so above one is a win. Peers use one thread, and
//! are built for Rust's default CPU unless `RUSTFLAGS="-C target-cpu=native"` is set. Run with
//! `cargo bench --bench generality [-- FILTER]`, where the filter is part of a row's name.

mod support;

use einstream::ndarray::{Array2, ShapeBuilder};
use einstream::sprs::binop::mul_mat_same_storage;
use einstream::sprs::{CsMat, CsMatI, SpIndex};
use einstream::tensor::IndexType;
use einstream::{Engine, Output, Semiring, Statement};
use support::inputs::{Matrix, Number, Random};
use support::timing::{in_turns, show};
use support::{Bindings, MMUL1, SDDMM, SPMM, SPMV, engine, is_selected, loops, parse};

const SIDE: usize = 20_000;
const DEGREE: usize = 12;
const RANK: usize = 32;
const WIDTHS: [usize; 22] =
    [1, 2, 3, 4, 5, 7, 8, 9, 12, 16, 17, 24, 31, 32, 33, 48, 64, 65, 100, 128, 200, 300];

#[derive(Default)]
struct Table {
    rows: Vec<(f64, String)>,
}

impl Table {
    fn row<R: Output + PartialEq>(
        &mut self,
        name: &str,
        statement: Statement,
        bindings: Bindings,
        peer: impl Fn() -> R,
    ) {
        self.row_on(&engine(1), name, statement, bindings, &peer);
    }

    fn row_on<R: Output + PartialEq>(
        &mut self,
        engine: &Engine,
        name: &str,
        statement: Statement,
        bindings: Bindings,
        peer: &dyn Fn() -> R,
    ) {
        if !is_selected(name) {
            return;
        }
        let eval = || engine.eval::<R>(&statement, bindings).unwrap();
        assert!(eval() == peer(), "{name}: the results differ");
        let [ours, theirs] = in_turns(eval, peer);
        println!("{name:52} {} {} {:6.2}", show(ours), show(theirs), theirs / ours);
        self.rows.push((theirs / ours, name.into()));
    }
}

fn dense_columns<T: Number, I: IndexType + SpIndex>(
    table: &mut Table,
    name: &str,
    a: &CsMatI<T, I>,
    width: usize,
) {
    let mut random = Random::default();
    let [u, w] = [(); 2].map(|()| random.dense::<T>(SIDE, width));
    let bindings: Bindings = &[("A", a), ("X", &u)];
    table.row(&format!("{name}: spmm / loop"), parse(SPMM), bindings, || loops::spmm(a, &u));
    let bindings: Bindings = &[("A", a), ("U", &u), ("W", &w)];
    let peer = || loops::sddmm(a, &u, &w);
    table.row(&format!("{name}: sddmm / loop"), parse(SDDMM), bindings, peer);
}

fn typed<T: Number, I: IndexType + SpIndex>(table: &mut Table, name: &str, a: &CsMatI<T, I>) {
    let x = Random::default().vector::<T>(SIDE);
    let bindings: Bindings = &[("A", a), ("x", &x)];
    table.row(&format!("{name}: spmv / loop"), parse(SPMV), bindings, || loops::spmv(a, &x));
    dense_columns(table, name, a, RANK);
}

fn types(table: &mut Table, a: &Matrix) {
    typed(table, "type f64", a);
    typed(table, "type f32", &a.map(|&value| value as f32));
    typed(table, "type i32", &a.map(|&value| value as i32));
    typed(table, "type i64", &a.map(|&value| value as i64));

    let [a, b]: [CsMat<f64>; 2] = [a, &a.transpose_view().to_csr()].map(Matrix::to_other_types);
    typed(table, "usize indices", &a);
    table.row("usize indices: mmul1 / sprs", parse(MMUL1), &[("A", &a)], || &a * &a);
    let add = parse("C(i,j) = A(i,j) + B(i,j)");
    table.row("usize indices: add / sprs", add, &[("A", &a), ("B", &b)], || &a + &b);
}

fn layouts(table: &mut Table, a: &Matrix) {
    let mut random = Random::default();
    let (x, u) = (random.vector::<f64>(SIDE), random.dense::<f64>(SIDE, RANK));
    let (csc, flipped) = (a.to_csc(), a.transpose_view());
    let mut columns = Array2::zeros(u.dim().f());
    columns.assign(&u);
    let by_rows = || columns.as_standard_layout().into_owned();

    table.row("layout CSC: spmv / sprs", parse(SPMV), &[("A", &csc), ("x", &x)], || &csc * &x);
    table.row("layout CSC: spmm / sprs", parse(SPMM), &[("A", &csc), ("X", &u)], || &csc * &u);
    let statement = parse("y(j) = A(i,j) * x(i)");
    let bindings: Bindings = &[("A", a), ("x", &x)];
    table.row("layout transposed: spmv / sprs", statement, bindings, || &flipped * &x);
    let statement = parse("Y(j,k) = A(i,j) * X(i,k)");
    let bindings: Bindings = &[("A", a), ("X", &u)];
    table.row("layout transposed: spmm / sprs", statement, bindings, || &flipped * &u);
    let (statement, peer) = (parse("C(i,j) = A(k,i) * A(k,j)"), || &flipped.to_csr() * a);
    table.row("layout transposed: product / sprs", statement, &[("A", a)], peer);
    let (statement, peer) = (parse("C(i,j) = A(i,j) + A(j,i)"), || a + &flipped.to_csr());
    table.row("layout transposed: add / sprs", statement, &[("A", a)], peer);

    let (name, peer) = ("layout column-major: spmm / copy, loop", || loops::spmm(a, &by_rows()));
    table.row(name, parse(SPMM), &[("A", a), ("X", &columns)], peer);
    let name = "layout column-major: sddmm / copy, loop";
    let bindings: Bindings = &[("A", a), ("U", &u), ("W", &columns)];
    table.row(name, parse(SDDMM), bindings, || loops::sddmm(a, &u, &by_rows()));
}

fn semiring<T: einstream::Element>(
    table: &mut Table,
    a: &Matrix,
    semiring: Semiring,
    convert: fn(&f64) -> T,
    zero: T,
    step: impl Fn(T, T, T) -> T,
) {
    let name = format!("semiring {semiring}, {}", std::any::type_name::<T>());
    let (a, mut random) = (a.map(convert), Random::default());
    let (x, u) = (random.vector(SIDE).map(convert), random.dense(SIDE, RANK).map(convert));
    let [spmv, spmm] = [SPMV, SPMM].map(|text| parse(text).over(semiring.clone()));
    let peer = || loops::fold_rows(&a, &x, zero, &step);
    table.row(&format!("{name}: spmv / loop"), spmv, &[("A", &a), ("x", &x)], peer);
    let peer = || loops::fold_columns(&a, &u, zero, &step);
    table.row(&format!("{name}: spmm / loop"), spmm, &[("A", &a), ("X", &u)], peer);
}

fn semirings(table: &mut Table, a: &Matrix) {
    use Semiring::{MaxMin, MaxTimes, MinPlus, OrAnd};
    semiring(table, a, MinPlus, |&v| v, f64::INFINITY, |sum, a, x| sum.min(a + x));
    semiring(table, a, MinPlus, |&v| v as u32, u32::MAX, |sum, a, x| sum.min(a.saturating_add(x)));
    semiring(table, a, MaxTimes, |&v| v as f32, 0.0, |sum, a, x| sum.max(a * x));
    semiring(table, a, MaxMin, |&v| v as i32, i32::MIN, |sum, a, x| sum.max(a.min(x)));
    semiring(table, a, OrAnd, |&v| v > 3.0, false, |sum, a, x| sum | (a & x));
}

/// The peers make one call for each operation.
fn fused(table: &mut Table, a: &Matrix) {
    let mut random = Random::default();
    let [b, d] = [(); 2].map(|()| random.graph::<f64>(SIDE, DEGREE));
    let (x, u) = (random.vector::<f64>(SIDE), random.dense::<f64>(SIDE, RANK));

    let statement = parse("y(i) = 2 * A(i,j) * x(j) + x(i)");
    let peer = || (a * &x) * 2.0 + &x;
    table.row("fused: 2Ax + x / sprs", statement, &[("A", a), ("x", &x)], peer);
    let (statement, peer) = (parse("s = x(i) * A(i,j) * x(j)"), || x.dot(&(a * &x)));
    table.row("fused: x'Ax / sprs", statement, &[("A", a), ("x", &x)], peer);
    let (statement, peer) = (parse("y(i) = (A(i,j) + B(i,j)) * x(j)"), || a * &x + &b * &x);
    table.row("fused: (A + B)x / sprs", statement, &[("A", a), ("B", &b), ("x", &x)], peer);

    let all: Bindings = &[("A", a), ("B", &b), ("D", &d)];
    let statement = parse("C(i,j) = A(i,j) + B(i,j) + D(i,j)");
    table.row("fused: A + B + D / sprs", statement, all, || &(a + &b) + &d);
    let statement = parse("C(i,k) = A(i,j) * B(j,k) + D(i,k)");
    table.row("fused: AB + D / sprs", statement, all, || &(a * &b) + &d);
    let statement = parse("C(i,k) = A(i,j) * B(j,k) * D(i,k)");
    table.row("fused: AB masked / sprs", statement, all, || {
        mul_mat_same_storage::<f64, f64, _, _, _, _, _>(&(a * &b), &d)
    });

    let statement = parse("Y(i,r) = A(i,j) * U(i,k) * U(j,k) * U(j,r)");
    let peer = || loops::spmm(&loops::sddmm(a, &u, &u), &u);
    table.row("fused: sddmm, then spmm / loops", statement, &[("A", a), ("U", &u)], peer);
}

/// SpMV and SpMM on one thread and then on two.
fn threads(table: &mut Table, name: &str, a: &Matrix, width: usize) {
    let mut random = Random::default();
    let (x, u) = (random.vector::<f64>(a.cols()), random.dense::<f64>(a.cols(), width));
    let engines = [(engine(1), "one thread"), (engine(2), "two threads")];
    for (engine, threads) in &engines {
        let (name, peer) = (format!("{name}: spmv, {threads} / loop"), || loops::spmv(a, &x));
        table.row_on(engine, &name, parse(SPMV), &[("A", a), ("x", &x)], &peer);
    }
    for (engine, threads) in &engines {
        let (name, peer) = (format!("{name}: spmm, {threads} / loop"), || loops::spmm(a, &u));
        table.row_on(engine, &name, parse(SPMM), &[("A", a), ("X", &u)], &peer);
    }
}

fn main() {
    println!("{:52} {:>10} {:>10} {:>6}", "case / peer", "einstream", "peer", "ratio");
    let (mut table, mut random) = (Table::default(), Random::default());
    let a: Matrix = random.graph(SIDE, DEGREE);
    for width in WIDTHS {
        dense_columns(&mut table, &format!("width {width}"), &a, width);
    }
    for group in [types, layouts, semirings, fused] {
        group(&mut table, &a);
    }
    threads(&mut table, "huge row", &random.huge_row(1000, 2_000_000), 8);
    for rows in [30, 300, 1000, 3000, 10_000] {
        threads(&mut table, &format!("small, {rows} rows"), &random.graph(rows, 8), 8);
    }

    table.rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let losses = table.rows.partition_point(|&(ratio, _)| ratio < 1.0);
    println!("\n{losses} of {} cases are slower than the peer", table.rows.len());
    for (ratio, name) in &table.rows[..losses] {
        println!("{ratio:6.2} {name}");
    }
}
