//! Large work within the limits succeeds, and work past them is refused with the engine unharmed.

use crate::support::{Data, engine, eval, evaluate, format, parse};
use einstream::sprs::{CsMat, CsVec};
use einstream::{Engine, Error, Result, Statement, Tensor, limits};

fn scalar(text: &str) -> Result<i64> {
    let x = CsVec::new(2, vec![1], vec![1_i64]);
    engine().eval(&text.parse::<Statement>()?, &[("x", &x)])
}

#[track_caller]
fn assert_past_a_limit(text: &str) {
    let result = scalar(text);
    assert!(matches!(result, Err(Error::Limit { .. })), "{result:?}");
}

fn nested(open: &str, depth: usize) -> String {
    format!("s = sum(i, {}x(i){})", open.repeat(depth), ")".repeat(depth))
}

#[test]
fn nesting_works_up_to_its_limit() {
    let depth = limits::NESTING - 2;
    assert_eq!(scalar(&nested("abs(", depth)), Ok(1));
    assert_eq!(scalar(&nested("x(i) + x(i) * (", depth)), Ok(depth as i64 + 1));
    for open in ["(", "abs(", "-(", "x(i) * ("] {
        assert_past_a_limit(&nested(open, limits::NESTING + 1));
        assert_past_a_limit(&nested(open, 100_000));
    }
}

#[test]
fn long_products_and_sums_work_and_endless_ones_are_refused() {
    let joined = |operator, count| format!("s = sum(i, {})", vec!["x(i)"; count].join(operator));
    assert_eq!(scalar(&joined(" * ", 100)), Ok(1));
    assert_eq!(scalar(&joined(" + ", 100)), Ok(100));
    assert_past_a_limit(&joined(" * ", limits::FACTORS + 1));
    assert_past_a_limit(&joined(" + ", limits::FACTORS + 1));
    assert_past_a_limit(&format!("s = x(i){}", " ".repeat(limits::TEXT_BYTES)));
}

#[test]
fn chain_of_forty_matrices_is_not_one_nest_of_loops() {
    // Fused, it would follow 2⁴¹ paths.
    let a = Tensor::from_dense(&[2, 2], vec![1_i64; 4]).unwrap().to_format(&format("csr")).unwrap();
    let factors: Vec<_> = (0..40).map(|n| format!("A(i{n},i{})", n + 1)).collect();
    assert_eq!(eval::<i64>(&format!("s = {}", factors.join(" * ")), &[("A", &a)]), 1 << 41);
}

#[test]
fn order_works_up_to_its_limit() {
    let outer = |order| {
        let indices: Vec<_> = (0..order).map(|n| format!("i{n}")).collect();
        let text = format!("R({}) = x({})", indices.join(","), indices.join(") * x("));
        let statement = text.parse::<Statement>()?.with_format(format("csf"));
        engine().eval::<Tensor<i64>>(&statement, &[("x", &CsVec::new(2, vec![1], vec![2_i64]))])
    };
    assert_eq!(outer(limits::ORDER).unwrap().get(&[1; limits::ORDER]), Some(1 << limits::ORDER));
    assert!(matches!(outer(limits::ORDER + 1), Err(Error::Limit { .. })));
}

#[test]
fn cost_follows_entries_up_to_the_largest_extent() {
    let (n, last) = (limits::EXTENT, limits::EXTENT - 1);
    let a = Data::new([n, n], &[([0, last], 2), ([5, 0], 3), ([last, 5], 7), ([last, last], 1)]);
    let cases = [
        (
            "C(i,k) = A(i,j) * A(j,k)",
            &[
                ([0, 5], 14),
                ([0, last], 2),
                ([5, last], 6),
                ([last, 0], 21),
                ([last, 5], 7),
                ([last, last], 1),
            ][..],
        ),
        ("C(i,j) = (A(i,j) + A(j,i)) * [j < i]", &[([5, 0], 3), ([last, 0], 2), ([last, 5], 7)]),
        ("C(j,j) = A(i,j)", &[([0, 0], 3), ([5, 5], 7), ([last, last], 3)]),
    ];
    for (text, expected) in cases {
        for spelling in ["dcsr", "coo", "cc:1,0"] {
            let statement = parse(text).with_format(format(spelling));
            let c: Tensor<i32> = evaluate(&statement, &[("A", &a.tensor(spelling))]);
            assert_eq!(Data::of(&c), Data::new([n, n], expected), "{text} in {spelling}");
        }
    }
}

#[test]
fn memory_limit_is_checked_on_each_call_and_leaves_the_engine_usable() {
    let vector = |n| CsVec::new(n, (0..n).collect(), vec![1.0; n]);
    for threads in [1, 3] {
        let engine = Engine::builder().memory_limit(1 << 20).threads(threads).build().unwrap();
        for spelling in ["dense", "csr", "coo"] {
            let statement = parse("C(i,j) = x(i) * x(j)").with_format(format(spelling));
            let mut kernel =
                engine.compile::<Tensor<f64>>(&statement, &[("x", &vector(10))]).unwrap();
            let large = vector(1000);
            for result in [kernel.run(&[&large]), engine.eval(&statement, &[("x", &large)])] {
                let result = result.map(|c| c.nnz());
                assert!(matches!(result, Err(Error::MemoryLimit { .. })), "{spelling}: {result:?}");
            }
            assert_eq!(kernel.run(&[&vector(10)]).unwrap().values(), [1.0; 100]);
        }
    }
}

#[test]
fn masked_product_never_builds_the_unmasked_one() {
    let n = 2000;
    let column = CsMat::new((n, n), (0..=n).collect(), vec![0; n], vec![2.0; n]);
    let (row, mask) = (column.transpose_view().to_csr(), CsMat::<f64>::eye(n));
    let engine = Engine::builder().memory_limit(4 << 20).build().unwrap();
    let statement = parse("C(i,k) = [M(i,k)] * A(i,j) * B(j,k)");
    let c = engine.eval(&statement, &[("M", &mask), ("A", &column), ("B", &row)]);
    assert_eq!(c, Ok(mask.map(|_| 4.0)));
}
