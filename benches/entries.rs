//! Iterating over a matrix's entries, beside sprs's iterator. Run with `cargo bench --bench entries`.

mod support;

use einstream::{Format, Tensor};
use support::inputs::{Matrix, Random};
use support::timing::in_turns;

const ENTRIES: usize = 1_000_000;

fn mix(total: u64, row: usize, column: usize, value: f64) -> u64 {
    total.wrapping_add((row ^ column) as u64 ^ value.to_bits())
}

fn main() {
    println!("ns an entry    by `for`: ours  sprs    by `fold`: ours  sprs");
    for degree in [2, 8, 64] {
        let matrix: Matrix = Random::default().graph(ENTRIES / degree, degree);
        let tensor = Tensor::<f64>::from_operand(&matrix, &Format::csr()).unwrap();
        let ours = || tensor.entries().unwrap();
        let our_loop = || {
            let mut total = 0;
            for ([i, j], value) in ours() {
                total = mix(total, i, j, value);
            }
            total
        };
        let their_loop = || {
            let mut total = 0;
            for (&value, (i, j)) in &matrix {
                total = mix(total, i as usize, j as usize, value);
            }
            total
        };
        let our_fold = || ours().fold(0, |total, ([i, j], value)| mix(total, i, j, value));
        let their_fold =
            || matrix.iter().fold(0, |total, (&v, (i, j))| mix(total, i as usize, j as usize, v));
        assert_eq!([our_loop(), our_fold()], [their_loop(), their_fold()]);
        let each = |seconds: f64| seconds * 1e9 / matrix.nnz() as f64;
        let [a, b] = in_turns(our_loop, their_loop).map(each);
        let [c, d] = in_turns(our_fold, their_fold).map(each);
        println!("{degree:2} in a row {a:17.2} {b:5.2} {c:18.2} {d:5.2}");
    }
}
