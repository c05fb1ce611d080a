//! Dense workspaces, whose flags have more tiers as the extent grows.

use crate::support::{Arena, cpus, engine, engine_for, parse};
use einstream::sprs::{CsMat, CsMatView, TriMat};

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

#[test]
fn short_list_sums_repeated_terms_and_spills_those_of_a_long_row() {
    let (n, product) = (20_000, parse("C(i,k) = A(i,j) * B(j,k)"));
    let (mut a, mut b) = (TriMat::new((n, n)), TriMat::new((n, n)));
    for i in 0..n {
        // Rows of every length up to past the list's, among many of one term.
        let length = if i < 140 { i / 2 } else { 1 };
        (0..length).for_each(|j| a.add_triplet(i, (i + j) % n, (j + 1) as i64));
        b.add_triplet(i, n - 1 - (i * i) % 23 * 800, (i + 1) as i64);
    }
    let [a, b]: [CsMat<i64>; 2] = [a.to_csr(), b.to_csr()];
    let bindings = [("A", &a as _), ("B", &b as _)];
    for cpu in cpus() {
        let engine = engine_for(cpu, 2);
        let plan = engine.explain::<CsMat<i64>>(&product, &bindings).unwrap().to_string();
        assert!(cpu != Some("x86-64-v3") || plan.contains("a list if short"), "{plan}");
        assert!(engine.eval::<CsMat<i64>>(&product, &bindings).unwrap() == &a * &b, "{cpu:?}");
    }
}

#[test]
fn looking_ahead_for_gathered_rows_stays_inside_the_keys() {
    let (n, arena) = (300_000, Arena::default());
    let (offsets, columns, values) = CsMat::<i64>::eye(n).into_raw_storage();
    let a = CsMatView::new((n, n), arena.copy(&offsets), arena.copy(&columns), &values);
    let keys: &[usize] = &(0..1000).map(|r| n - 1 - r * 299).collect::<Vec<_>>();
    let p: &[i64] = arena.copy(&keys.iter().map(|&key| key as i64).collect::<Vec<_>>());
    let (take, bindings) = (parse("B(r,j) = A(p(r), j)"), [("A", &a as _), ("p", &p as _)]);
    let plan =
        engine_for(cpus()[1], 1).explain::<CsMat<i64>>(&take, &bindings).unwrap().to_string();
    assert!(plan.contains("prefetching"), "{plan}");
    let b: CsMat<i64> = engine_for(cpus()[1], 1).eval(&take, &bindings).unwrap();
    assert_eq!(b.indices(), keys);
}
