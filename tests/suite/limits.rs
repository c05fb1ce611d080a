//! Large work within the limits succeeds, and work past them is refused with the engine unharmed.

use crate::support::{Bindings, Data, engine, eval, evaluate, format, parse};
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
fn long_weighted_sum_takes_few_kernels_and_is_added_from_the_left() {
    let steps = joined(150, " + ", |n| format!("{} * [x(i) > {n}]", n % 7 + 2));
    let sum = |x: usize| (0..x.min(150)).map(|n| (n % 7 + 2) as f64).sum::<f64>();
    // Any other grouping loses the steps beside the large numbers, or keeps those before them.
    let statement = parse(&format!("y(i) = {steps} + 1e30 - 1e30 + {steps} + A(i,j) * x(j)"));
    let (x, a) = ([0.0, 40.0, 200.0], einstream::sprs::CsMat::<f64>::eye(3));
    let engine = Engine::new().unwrap();
    let y: Vec<f64> = engine.eval(&statement, &[("x", &x), ("A", &a)]).unwrap();
    assert_eq!(y, x.map(|x| sum(x as usize) + x));
    assert!(engine.statistics().misses() < 30, "{:?}", engine.statistics());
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
fn range_at_the_end_of_a_long_index_takes_room_only_for_itself() {
    let n = 1 << 20;
    let statement = parse(&format!("r(i) = 7 * [i >= {}]", n - 2)).with_extent("i", n);
    let engine = Engine::builder().memory_limit(1 << 20).threads(1).build().unwrap();
    let expected = CsVec::new(n, vec![n - 2, n - 1], vec![7_i64, 7]);
    assert_eq!(engine.eval(&statement, &[]), Ok(expected));
}

#[test]
fn sparse_result_has_room_when_several_addends_span_the_largest_extent() {
    let count = 3000;
    let a = CsVec::new(limits::EXTENT, (0..count).map(|n| n << 40).collect(), vec![2_i64; count]);
    let b = CsVec::new(limits::EXTENT, vec![0, 1, 5 << 40], vec![7_i64; 3]);
    let statement = parse("r(i) = a(i) * abs(b(i) + [i > 0] + [i >= 0] + 1 + abs(2))").fused();
    let r: CsVec<i64> = evaluate(&statement, &[("a", &a), ("b", &b)]);
    let mut expected = a.map(|_| 10);
    (expected[0], expected[5 << 40]) = (22, 24);
    assert_eq!(r, expected);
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
fn memory_limit_counts_a_new_result_and_not_the_callers_own() {
    let (statement, x) = (parse("y(i) = x(i) * x(i)"), vec![3.0; 1000]);
    let engine = Engine::builder().memory_limit(4000).threads(1).build().unwrap();
    let refused = engine.compile::<Vec<f64>>(&statement, &[("x", &x)]);
    assert!(matches!(refused, Err(Error::MemoryLimit { .. })));
    let mut kernel = engine.compile::<Vec<f64>>(&statement, &[("x", &[1.0])]).unwrap();
    let mut y = vec![0.0; 1000];
    kernel.run_into(&[&x], &mut y).unwrap();
    assert_eq!(y, [9.0; 1000]);
}

#[test]
fn memory_limit_counts_only_the_dense_blocks_that_are_written() {
    // The vectors meet only at 0. A block for each of their entries would take 8 MB.
    let vector = |odd| {
        let coordinates = (0..1000).map(|n: usize| (2 * n).saturating_sub(odd)).collect();
        CsVec::new(2000, coordinates, vec![2_i64; 1000])
    };
    let statement = parse("C(i,k) = a(i) * b(i) * x(k)").with_format(format("cd")).fused();
    let engine = Engine::builder().memory_limit(6 << 20).threads(1).build().unwrap();
    let bindings: &Bindings = &[("a", &vector(0)), ("b", &vector(1)), ("x", &vec![3_i64; 1000])];
    let c: Tensor<i64> = engine.eval(&statement, bindings).unwrap();
    assert_eq!(c.values(), [12; 1000]);
}

#[test]
fn fibre_without_entries_takes_no_room_in_a_sparse_result() {
    // Neither equality nor a conversion shows a stored empty fibre. Here 90,000 would pass the limit.
    let vector = |coordinates: Vec<usize>| {
        let values = vec![1_i64; coordinates.len()];
        CsVec::new(300, coordinates, values)
    };
    let (a, b, c) = (vector((0..300).collect()), vector(vec![0, 2]), vector(vec![1, 3]));
    let statement = parse("T(i,j,k) = a(i) * a(j) * b(k) * c(k)").with_format(format("csf"));
    let engine = Engine::builder().memory_limit(1 << 19).threads(1).build().unwrap();
    let t = engine.eval::<Tensor<i64>>(&statement.fused(), &[("a", &a), ("b", &b), ("c", &c)]);
    assert_eq!(t.map(|t| t.nnz()), Ok(0));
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

fn joined(count: usize, separator: &str, part: impl Fn(usize) -> String) -> String {
    (0..count).map(part).collect::<Vec<_>>().join(separator)
}

/// Three ones, in a vector of the largest extent.
fn huge_vector() -> CsVec<i64> {
    CsVec::new(limits::EXTENT, vec![1, 50, limits::EXTENT - 1], vec![1; 3])
}

#[test]
fn parts_of_a_long_product_follow_its_sparse_factor() {
    let cases = [
        (joined(40, " * ", |_| "(x(i) + 1)".into()), [1 << 40; 3]),
        (joined(70, " * ", |n| format!("[i != {}]", 100 + n)), [1; 3]),
        (format!("({})", joined(40, " + ", |n| format!("[i > {n}]"))), [1, 40, 40]),
        (joined(10, " * ", |_| "abs(sum(j, x(j) * [j <= i]))".into()), [1, 1024, 59_049]),
    ];
    for (factors, expected) in cases {
        let y: CsVec<i64> = eval(&format!("y(i) = {factors} * x(i)"), &[("x", &huge_vector())]);
        assert_eq!((y.indices(), y.data()), (huge_vector().indices(), &expected[..]), "{factors}");
    }
}

#[test]
fn nested_quotients_of_long_sums_are_cut_into_kernels() {
    let x = CsVec::new(limits::EXTENT, vec![1, 50], vec![2.0; 2]);
    let sum = joined(32, " + ", |_| "x(i)".into());
    let left = format!("y(i) = x(i) / ({sum}) / ({sum}) / ({sum})");
    let right = format!("y(i) = {}{sum}{}", "x(i) / (".repeat(41), ")".repeat(41));
    for (text, expected) in [(left, 2.0 / 262_144.0), (right, 2.0 / 64.0)] {
        assert_eq!(eval::<CsVec<f64>>(&text, &[("x", &x)]), x.map(|_| expected));
    }
    assert_eq!(eval::<Vec<f64>>(&format!("y(i) = ({sum}) / x(i)"), &[("x", &[2.0])]), [32.0]);
}

#[test]
fn scaled_sum_of_addends_does_not_loop_over_an_index_that_one_lacks() {
    let x = CsVec::new(1 << 40, vec![1, 50], vec![1_i64, 2]);
    assert_eq!(eval::<i64>("s = sum(i, j, 5 * (x(i) + x(j)))", &[("x", &x)]), 30 << 40);
}

#[test]
fn forced_order_works_on_a_statement_too_large_for_one_kernel() {
    let a = Tensor::from_dense(&[2, 2], vec![1_i64, 0, 0, 1]).unwrap();
    let chain = parse(&format!("s = {}", joined(200, " * ", |n| format!("A(i{n},i{})", n + 1))));
    let chain = chain.with_order(chain.index_names().unwrap());
    assert_eq!(engine().eval(&chain, &[("A", &a)]), Ok(2_i64));
    let sum = parse(&format!("s = sum(i, {})", joined(500, " + ", |_| "x(i)".into())));
    assert_eq!(engine().eval(&sum.with_order(["i"]), &[("x", &huge_vector())]), Ok(1500_i64));
}

#[test]
fn fusion_takes_many_dense_addends_and_refuses_too_many_sparse_ones() {
    let sum = parse(&format!("s = sum(i, {})", joined(200, " + ", |_| "x(i)".into()))).fused();
    assert_eq!(engine().eval(&sum, &[("x", &[1_i64, 2])]), Ok(600_i64));
    let result = engine().eval::<i64>(&sum, &[("x", &huge_vector())]);
    assert!(matches!(result, Err(Error::Limit { limit: limits::SPARSE_USES, .. })), "{result:?}");
}

#[test]
fn search_over_more_indices_than_one_kernel_has_loops_is_cut() {
    let a = Tensor::from_dense(&[1, 1], vec![1_i64]).unwrap();
    let tests = joined(200, " * ", |n| format!("[A(i{n},i{}) > 0]", n + 1));
    assert_eq!(eval::<i64>(&format!("s = {tests}"), &[("A", &a)]), 1);
}

#[test]
fn few_entries_of_a_high_order_are_not_refused_for_their_estimate() {
    let engine = Engine::builder().memory_limit(1 << 20).build().unwrap();
    let order = limits::ORDER;
    let indices = joined(order, ",", |n| format!("i{n}"));
    let reversed = joined(order, ",", |n| format!("i{}", order - 1 - n));
    let statement = parse(&format!("R({indices}) = 2 * T({indices}) + T({reversed})"));
    for extent in [10, limits::EXTENT] {
        let t = Data::new([extent; limits::ORDER], &[([1; _], 1_i64), ([2; _], 2)]).tensor("csf");
        let r: Tensor<i64> = engine.eval(&statement, &[("T", &t)]).unwrap();
        assert_eq!(r.values(), [3, 6]);
    }
}

#[test]
fn dense_result_without_cells_takes_no_time_whatever_its_other_extent() {
    let a = Tensor::<i64>::from_dense(&[limits::EXTENT, 0], vec![]).unwrap();
    assert_eq!(eval::<Tensor<i64>>("C(i,j) = 2 * A(i,j)", &[("A", &a)]), a);
}
