//! Dense workspaces, whose flags have more tiers as the extent grows.

use crate::support::{engine, parse};
use einstream::sprs::{CsMat, TriMat};

#[test]
fn workspace_of_any_extent_keeps_terms_that_repeat_and_terms_that_do_not() {
    let square = parse("C(i,k) = A(i,j) * A(j,k)");
    for n in [300, 4000, 100_000, 1_400_000] {
        // Stretches of rows that meet the same few columns 40 times over, among rows of one entry.
        let mut a = TriMat::new((n, n));
        for i in 0..n.min(400_000) {
            match i {
                0..40 => (1..=6).for_each(|k| a.add_triplet(i, k * (n / 6) - 1, (i + k) as i64)),
                40..60 | 200..220 => (0..40).for_each(|j| a.add_triplet(i, j, (i - j) as i64)),
                _ => a.add_triplet(i, i * 7 % n, 3),
            }
        }
        let a: CsMat<i64> = a.to_csr();
        let c: CsMat<i64> = engine().eval(&square, &[("A", &a)]).unwrap();
        assert!(c == &a * &a, "{n}");
    }
}
