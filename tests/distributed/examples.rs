//! The distributed examples print what those for one machine do.

#[path = "../../examples/distributed_conjugate_gradients.rs"]
mod conjugate_gradients;
#[path = "../../examples/distributed_pagerank.rs"]
mod pagerank;
#[path = "../../examples/pagerank.rs"]
mod pagerank_alone;

use crate::launch::on_ranks;

fn numbers(out: Vec<u8>) -> Vec<f64> {
    String::from_utf8(out)
        .unwrap()
        .split_whitespace()
        .filter_map(|word| word.parse().ok())
        .collect()
}

#[test]
fn conjugate_gradients_converges() {
    on_ranks(&[1, 3], |cluster| {
        let mut out = Vec::new();
        conjugate_gradients::run(cluster, &[], &mut out).unwrap();
        assert!(matches!(numbers(out)[..], [50.0..=52.0, ..1e-10]));
    });
}

#[test]
fn pagerank_agrees() {
    on_ranks(&[1, 3], |cluster| {
        let (mut found, mut expected) = (Vec::new(), Vec::new());
        pagerank::run(cluster, &[], &mut found).unwrap();
        pagerank_alone::run(&[], &mut expected).unwrap();
        let (found, expected) = (numbers(found), numbers(expected));
        assert!(
            found.len() == 14 && found.iter().zip(&expected).all(|(a, b)| (a - b).abs() < 1e-12),
            "{found:?}"
        );
    });
}
