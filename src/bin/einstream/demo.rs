//! `demo`: expressions made at run time, on generated data, checked and timed beside sprs.

use crate::clock::timed;
use crate::failure::{Failure, Result};
use einstream::ndarray::{Array1, Array2};
use einstream::sprs::{CsMatI, TriMatI};
use einstream::{Engine, Index, Operand, Output, Semiring, Statement, tensor};
use std::io::{Write, stdout};

type Matrix = CsMatI<f64, u32>;

const ROWS: usize = 20_000;
const ROW_LENGTH: usize = 8;
const COLUMNS: usize = 32;
const ROUNDS: usize = if cfg!(debug_assertions) { 1 } else { 5 };

pub fn run() -> Result {
    let engine = Engine::builder().threads(1).build()?;
    let mut random = Random(1);
    let a = random.matrix(ROWS);
    let x = Array1::from_shape_simple_fn(ROWS, || random.value());
    let dense = Array2::from_shape_simple_fn((ROWS, COLUMNS), || random.value());
    let mut out = stdout();
    writeln!(out, "A is a random {ROWS} x {ROWS} sprs matrix with {} entries.", a.nnz())?;
    writeln!(out, "Each time is the best of {ROUNDS}, on one thread.")?;
    if cfg!(debug_assertions) {
        writeln!(out, "This is a debug build, which slows sprs far more than compiled kernels.")?;
    }

    let [i, j] = ["i", "j"].map(Index::new);
    let built = (tensor("A", [&i, &j]) * tensor("x", [&j])).sum(&j).output([&i]).named("y");
    let title = "Matrix times vector, from the builder";
    compare(&engine, title, &built, &[("A", &a), ("x", &x)], || &a * &x)?;

    let title = "Matrix times 32 dense columns, from the einsum string `ij,jk->ik`";
    let einsum = Statement::einsum("ij,jk->ik", &[2, 2])?;
    compare(&engine, title, &einsum, &[("0", &a), ("1", &dense)], || &a * &dense)?;

    let square = "C(i,k) = A(i,j) * A(j,k)".parse()?;
    compare(&engine, "Sparse times sparse, from text", &square, &[("A", &a)], || &a * &a)?;

    let title = "A masked product, which sprs must build in full";
    let masked = "C(i,k) = A(i,j) * A(j,k) * A(i,k)".parse()?;
    let multiply_then_mask =
        || einstream::sprs::binop::mul_mat_same_storage::<f64, f64, _, _, _, _, _>(&(&a * &a), &a);
    compare(&engine, title, &masked, &[("A", &a)], multiply_then_mask)?;

    let title = "A step of shortest paths in min-plus, beside a loop over sprs's rows";
    compare(&engine, title, &built.over(Semiring::MinPlus), &[("A", &a), ("x", &x)], || {
        let shortest = a
            .outer_iterator()
            .map(|row| row.iter().map(|(j, weight)| weight + x[j]).fold(f64::INFINITY, f64::min));
        Array1::from_iter(shortest)
    })?;

    let (b, v) = (random.matrix(ROWS + 1000), Array1::from_elem(ROWS + 1000, 2.0));
    let renamed = "w(row) = B(row,column) * v(column)".parse()?;
    let title = "The first expression again, with other names and sizes";
    compare(&engine, title, &renamed, &[("B", &b), ("v", &v)], || &b * &v)?;

    let statistics = engine.statistics();
    let (misses, hits) = (statistics.misses(), statistics.hits());
    Ok(writeln!(out, "\nAll results agree. The cache had {misses} misses and {hits} hits.")?)
}

fn compare<R: Output + PartialEq>(
    engine: &Engine,
    title: &str,
    statement: &Statement,
    bindings: &[(&str, &dyn Operand)],
    peer: impl Fn() -> R,
) -> Result {
    let mut out = stdout();
    writeln!(out, "\n{title}")?;
    // The operands of an einsum string have numbers for names, and its title says more.
    if bindings[0].0 != "0" {
        writeln!(out, "  {statement}")?;
    }
    let misses = engine.statistics().misses();
    let (_, compile_ms) = timed(|| engine.compile::<R>(statement, bindings))?;
    let source = if engine.statistics().misses() == misses { "cache hit" } else { "compiled" };
    let (mut ours_ms, mut peer_ms) = (f64::INFINITY, f64::INFINITY);
    for _ in 0..ROUNDS {
        let (ours, milliseconds) = timed(|| engine.eval::<R>(statement, bindings))?;
        ours_ms = ours_ms.min(milliseconds);
        let (expected, milliseconds) = timed(|| Ok(peer()))?;
        peer_ms = peer_ms.min(milliseconds);
        if ours != expected {
            return Err(Failure::new(format!("`{statement}` disagrees with sprs")));
        }
    }
    let times = format!("einstream {ours_ms:.2} ms, sprs {peer_ms:.2} ms");
    Ok(writeln!(out, "  {source} in {compile_ms:.2} ms; {times}: {:.1}x", peer_ms / ours_ms)?)
}

/// A linear congruential generator, so that every run sees the same data.
struct Random(u64);

impl Random {
    fn below(&mut self, bound: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % bound
    }

    /// A small whole number, so that sums are exact in any order and results can be compared.
    fn value(&mut self) -> f64 {
        (1 + self.below(9)) as f64
    }

    fn matrix(&mut self, side: usize) -> Matrix {
        let mut entries = TriMatI::new((side, side));
        for n in 0..side * ROW_LENGTH {
            entries.add_triplet(n / ROW_LENGTH, self.below(side), self.value());
        }
        entries.to_csr()
    }
}
