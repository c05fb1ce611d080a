//! The manual's table of many ranks, from the planner alone: the ranks' blocks are ranges of one matrix.

use super::Task;
use super::choice::choose;
use crate::distributed::block::Block;
use crate::distributed::distribution::{Bounds, Cut};
use crate::distributed::span::Span;
use crate::distributed::spread::{Outline, Spread};
use crate::semiring::element::Laid;
use crate::tensor::operand::Viewed;
use crate::{Format, Statement, Tensor};
use sprs::CsMatI;
use std::cell::Cell;
use std::rc::Rc;

type Matrix = CsMatI<f64, u32>;

const SIDE: usize = 1024;
const N: usize = SIDE * SIDE;

fn matrix(entries: impl Iterator<Item = (usize, usize)>) -> Matrix {
    let (rows, columns): (Vec<_>, Vec<_>) = entries.unzip();
    let values = vec![1.0; rows.len()];
    let tensor = Tensor::from_coordinates(&[N, N], vec![rows, columns], values, &Format::csr());
    tensor.unwrap().into_output().unwrap()
}

fn grid() -> Matrix {
    let neighbours =
        |i: usize| [i.wrapping_sub(SIDE), i.wrapping_sub(1), i, i + 1, i + SIDE].map(|j| (i, j));
    let is_near =
        |&(i, j): &(usize, usize)| j < N && (i / SIDE == j / SIDE || i % SIDE == j % SIDE);
    matrix((0..N).flat_map(neighbours).filter(is_near))
}

/// R-MAT, with the parameters of Graph 500.
fn power_law() -> Matrix {
    let mut state = 0_u64;
    let mut quadrant = move || {
        state = state.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        match (state >> 33) % 100 {
            ..57 => 0,
            57..76 => 1,
            76..95 => 2,
            _ => 3,
        }
    };
    let mut edge = || {
        (0..N.ilog2())
            .map(|_| quadrant())
            .fold((0, 0), |(i, j), own| (2 * i + own / 2, 2 * j + own % 2))
    };
    matrix((0..16 * N).map(|_| edge()))
}

/// The cells of the table for one product: all bytes, the most for one rank, and the balance.
fn cells(a: &Matrix, ranks: usize) -> String {
    let (x, offsets) = (vec![0.0; N], a.proper_indptr());
    let bounds =
        Bounds::balanced((N, ranks), |ends| ends.iter().map(|&end| offsets[end].into()).collect());
    let spread = |whole: &dyn Viewed| {
        let (view, cut) = (whole.view().unwrap(), Some(Cut { mode: 0, bounds: bounds.clone() }));
        // SAFETY: both tensors outlive this function.
        Rc::new(Spread {
            id: None,
            outline: Outline { cut, ..Outline::of(&view) },
            block: unsafe { Block::borrowing(view) },
        })
    };
    let columns = |rank: usize| {
        &a.indices()[offsets[bounds.0[rank]] as usize..offsets[bounds.0[rank + 1]] as usize]
    };
    let most = Cell::new(0);
    let census = |_: &Spread, _, owners: &Bounds| {
        let ghosts = (0..ranks).map(|rank| {
            let sizes = (N, columns(rank).len());
            let span = Span::reaching(owners.of(rank), sizes, |own| {
                columns(rank).iter().for_each(|&j| own.add(j as usize))
            });
            span.unwrap().ghosts() as u64
        });
        Ok(ghosts.inspect(|&own| most.set(own.max(most.get()))).sum())
    };
    let statement: Statement = "y(i) = A(i,j) * x(j)".parse().unwrap();
    let choice = choose(&Task {
        checked: statement.checked().unwrap(),
        layout: f64::LAYOUT,
        format: &Format::dense(),
        extents: &[N, N],
        operands: &[spread(a), spread(&x)],
        ranks,
        census: &census,
    });
    let choice = choice.unwrap();
    assert!(choice.cut == Some((0, bounds.clone())));
    let work = (0..ranks).map(|rank| columns(rank).len() + bounds.of(rank).len()).max().unwrap();
    let balance = (work * ranks) as f64 / (a.nnz() + N) as f64;
    let share = (12 * a.nnz()) as f64 / ranks as f64;
    format!(
        "{:.2} MB | {:.0}% | {balance:.2}",
        choice.bytes / 1e6,
        100.0 * (8 * most.get()) as f64 / share
    )
}

#[test]
#[ignore = "it takes a minute"]
fn the_manual_has_the_planned_bytes_for_many_ranks() {
    let (grid, graph) = (grid(), power_law());
    let row = |ranks: usize| {
        format!("| {ranks} | {} | {} |\n", cells(&grid, ranks), cells(&graph, ranks))
    };
    let table = [16, 64, 256, 1024].map(row).concat();
    let manual =
        std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/distributed.md"));
    assert!(
        manual.unwrap().contains(&table),
        "{} and {} entries\n{table}",
        grid.nnz(),
        graph.nnz()
    );
}
