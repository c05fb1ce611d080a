//! What the planner chooses, and that its choices give the right values.
//!
//! Where a wrong choice would not change the value, the data is so large that it would never finish.

use crate::support::{Bindings, Data, engine, eval, evaluate, format, parse};
use einstream::ndarray::{Array2, Array3};
use einstream::sprs::{CsMat, CsVec, TriMat};
use einstream::{Engine, Explanation, Output, Tensor, limits};

const TRIANGLES: &str = "n = A(i,j) * A(j,k) * A(i,k) * [i > j] * [j > k]";
const MASKED: &str = "C(i,k) = [A(i,k)] * A(i,j) * A(j,k)";
const TWO_STEPS: &str = "y(i) = A(i,j) * A(j,k) * x(k)";
const PATHS: &str = "s = A(i,j) * A(j,k)";

fn graph(n: usize, edges: impl Iterator<Item = (usize, usize)>) -> CsMat<i64> {
    let mut triplets = TriMat::new((n, n));
    edges.for_each(|(row, column)| triplets.add_triplet(row, column, 1));
    triplets.to_csr()
}

/// One full row and one full column.
fn star(n: usize) -> CsMat<i64> {
    graph(n, (0..n).map(|j| (0, j)).chain((1..n).map(|i| (i, 0))))
}

/// Four entries in each row and in each column.
fn uniform(n: usize) -> CsMat<i64> {
    graph(n, (0..n).flat_map(|i| [1, 7, 331, 4099].map(|step| (i, (i + step) % n))))
}

fn explain<R: Output>(text: &str, bindings: &Bindings) -> Explanation {
    engine().explain::<R>(&parse(text), bindings).unwrap()
}

fn plan_on(text: &str, a: &CsMat<i64>) -> Explanation {
    let x = vec![1_i64; a.rows()];
    let bindings: &Bindings = &[("A", a), ("x", &x)];
    explain::<Tensor<i64>>(text, &bindings[..1 + usize::from(text.contains("x("))])
}

/// Ten times the rows would cost a quadratic plan a hundred times as much.
#[track_caller]
fn assert_near_linear(text: &str, [small, large]: &[CsMat<i64>; 2]) {
    let (small, large) = (plan_on(text, small), plan_on(text, large));
    let growth = large.cost() / small.cost();
    assert!((5.0..25.0).contains(&growth), "{text} grows {growth} times:\n{small}\n{large}");
}

#[test]
fn sums_over_paths_through_a_star_are_factored() {
    let stars = [20_000, 200_000].map(star);
    for text in [TWO_STEPS, PATHS] {
        assert_near_linear(text, &stars);
        let plan = plan_on(text, &stars[1]).to_string();
        assert!(plan.lines().all(|line| line.matches("A(").count() < 2), "{plan}");
    }
    let (a, n) = (&stars[1], 200_000);
    assert_eq!(eval::<i64>(PATHS, &[("A", a)]), n * n + n - 1);
    let y: Vec<i64> = eval(TWO_STEPS, &[("A", a), ("x", &vec![1_i64; a.rows()])]);
    assert!(y[0] == 2 * n - 1 && y[1..].iter().all(|&paths| paths == n));
}

#[test]
fn joins_on_a_star_intersect_and_never_list_its_paths() {
    let stars = [20_000, 200_000].map(star);
    for text in [TRIANGLES, MASKED] {
        assert_near_linear(text, &stars);
        let plan = plan_on(text, &stars[1]).to_string();
        assert!(plan.lines().any(|line| line.matches("A(").count() >= 2), "{plan}");
        assert!(!plan.contains("temporary"), "{plan}");
    }
    let a = &stars[1];
    assert_eq!(eval::<i64>(TRIANGLES, &[("A", a)]), 0);
    let mut expected = a.clone();
    expected.set(0, 0, 200_000);
    assert!(eval::<CsMat<i64>>(MASKED, &[("A", a)]) == expected);
}

#[test]
fn complemented_fibre_is_probed_unless_another_loop_may_choose_it_again() {
    let a = uniform(20_000);
    let plan = explain::<Tensor<i64>>("C(i,j) = A(i,j) * [!B(i,j)]", &[("A", &a), ("B", &a)]);
    assert!(plan.to_string().contains("probe table of [B"), "{plan}");
    let statement = parse("s = A(i,j) * A(i,k) * [!B(j,k)]").with_order(["i", "j", "k"]);
    let plan = engine().explain::<i64>(&statement, &[("A", &a), ("B", &a)]).unwrap().to_string();
    assert!(!plan.contains("probe table of [B"), "{plan}");
}

#[test]
fn dense_product_of_sparse_matrices_visits_only_its_terms() {
    let a = graph(1500, (0..1500).flat_map(|i| (0..350).map(move |n| (i, (i + 4 * n) % 1500))));
    let statement = parse("C(i,k) = A(i,j) * A(j,k)").with_format(format("dense"));
    let plan = engine().explain::<Tensor<i64>>(&statement, &[("A", &a)]).unwrap().to_string();
    assert!(plan.contains("C(i,k) +="), "{plan}");
}

#[test]
fn first_level_is_made_dense_only_if_it_is_searched_for_each_row() {
    let a = uniform(20_000);
    for held in ["dcsr", "coo"] {
        let b = Tensor::<i64>::from_operand(&a, &format(held)).unwrap();
        let bindings: &Bindings = &[("A", &a), ("B", &b)];
        let converts =
            |text| explain::<CsMat<i64>>(text, bindings).to_string().contains("convert B");
        assert!(converts("C(i,k) = A(i,j) * B(j,k)") && !converts("C(i,k) = B(i,j) * A(j,k)"));
        assert!(eval::<CsMat<i64>>("C(i,k) = A(i,j) * B(j,k)", bindings) == &a * &a);
    }
}

#[test]
fn matrix_of_mostly_empty_rows_is_not_copied_to_avoid_them() {
    let a = graph(3_000_000, (0..200_000).map(|n| (15 * n, 7 * n)));
    let plan = plan_on("y(i) = A(i,j) * x(j)", &a).to_string();
    assert!(!plan.contains(" into "), "{plan}");
}

#[test]
fn transposed_uses_of_a_uniform_graph_cost_one_transpose() {
    let graphs = [20_000, 200_000].map(uniform);
    for text in ["C(i,k) = A(i,j) * A(k,j)", "C(i,k) = A(j,i) * A(j,k)", "C(i,j) = A(i,j) + A(j,i)"]
    {
        assert_near_linear(text, &graphs);
        let plan = plan_on(text, &graphs[1]).to_string();
        assert_eq!(plan.matches("transpose").count(), 1, "{plan}");
    }
}

#[test]
fn sum_in_a_sparse_addend_is_computed_once_for_each_row() {
    let n = 1_000_000;
    let columns = vec![vec![3; n], (0..n).collect()];
    let a = Tensor::from_coordinates(&[n, n], columns, vec![1_i64; n], &format("dcsr")).unwrap();
    let statement = parse("C(i,j) = A(i,j) * sum(k, A(i,k)) + A(i,j)").with_format(format("dcsr"));
    let c: Tensor<i64> = evaluate(&statement, &[("A", &a)]);
    assert!(c.values() == vec![n as i64 + 1; n]);
}

fn product(factors: impl Iterator<Item = String>) -> String {
    factors.collect::<Vec<_>>().join(" * ")
}

#[test]
fn chain_of_forty_factors_equals_forty_products_with_a_vector() {
    let a = Data::new([3, 3], &[([0, 1], 1_i64), ([0, 2], 2), ([1, 0], 1), ([2, 2], -1)]);
    let mut expected = vec![1, 2, 3];
    for _ in 0..40 {
        let mut next = vec![0; 3];
        a.entries.iter().for_each(|(at, value)| next[at[0]] += value * expected[at[1]]);
        expected = next;
    }
    // The written order is no help.
    let chain = product((0..40).map(|n| n * 7 % 40).map(|n| format!("A(i{n},i{})", n + 1)));
    for spelling in ["dense", "csr", "coo"] {
        let bindings: &Bindings = &[("A", &a.tensor(spelling)), ("x", &[1_i64, 2, 3])];
        assert_eq!(eval::<Vec<i64>>(&format!("y(i0) = {chain} * x(i40)"), bindings), expected);
    }
}

#[test]
fn ladder_of_two_thousand_factors_equals_its_transfer_matrix() {
    const RUNGS: usize = 700;
    let weight = [[3_i64, 1], [2, 5]];
    // By the states of a rung's two ends. Integers wrap, so any order gives the same sum.
    let mut sums: [i64; 4] = std::array::from_fn(|ends| weight[ends / 2][ends % 2]);
    for _ in 1..RUNGS {
        sums = std::array::from_fn(|to| {
            let step = |from: usize| weight[from / 2][to / 2] * weight[from % 2][to % 2];
            let terms = (0..4).map(|from| sums[from].wrapping_mul(step(from)));
            terms.fold(0, i64::wrapping_add).wrapping_mul(weight[to / 2][to % 2])
        });
    }
    let rungs = (0..RUNGS).map(|n| format!("W(a{n},b{n})"));
    let rails = (1..RUNGS).map(|n| format!("W(a{0},a{n}) * W(b{0},b{n})", n - 1));
    let statement = parse(&format!("z = {}", product(rungs.chain(rails))));
    let w = Tensor::from_dense(&[2, 2], weight.concat()).unwrap();
    let (engine, expected) = (Engine::new().unwrap(), sums.into_iter().fold(0, i64::wrapping_add));
    assert_ne!(expected, 0);
    assert_eq!(engine.eval(&statement, &[("W", &w)]), Ok(expected));
    assert!(engine.statistics().misses() < 50, "{:?}", engine.statistics());
}

#[test]
fn small_frontier_costs_its_edges_and_not_the_rows() {
    let text = "q(j) = f(i) * A(i,j) * [seen(j) == 0]";
    let costs = [20_000, 200_000].map(|n| {
        let (f, mut seen) = (CsVec::new(n, vec![5, 11], vec![1_i64, 2]), vec![0_i64; n]);
        seen[6] = 1;
        let bindings: &Bindings = &[("f", &f), ("A", &uniform(n)), ("seen", &seen)];
        let expected = CsVec::new(n, vec![12, 18, 336, 342, 4104, 4110], vec![3, 2, 1, 2, 1, 2]);
        assert_eq!(eval::<CsVec<i64>>(text, bindings), expected);
        explain::<CsVec<i64>>(text, bindings).cost()
    });
    assert!(costs[1] < 2.0 * costs[0] && costs[1] < 5000.0, "{costs:?}");
}

#[test]
fn reduction_stops_at_a_terminal_value() {
    let any = parse("s = [i != 0]").with_extent("i", limits::EXTENT);
    assert_eq!(engine().eval(&any, &[]), Ok(true));
    let a = star(1_000_000).map(|_| true);
    assert_eq!(
        engine().eval(&parse("s = A(i,j) * A(j,k) * [i != k]").fused(), &[("A", &a)]),
        Ok(true)
    );
}

#[test]
fn chain_of_comparisons_bounds_a_loop_outside_its_middle_index() {
    let statement = parse("n = [a < b] * [b < c] * [c < 5]");
    let statement =
        ["a", "b", "c"].iter().fold(statement, |s, &i| s.with_extent(i, limits::EXTENT));
    for order in [["a", "b", "c"], ["a", "c", "b"], ["b", "a", "c"], ["c", "a", "b"]] {
        assert_eq!(engine().eval(&statement.with_order(order), &[]), Ok(10_i64), "{order:?}");
    }
    assert_eq!(engine().eval(&statement, &[]), Ok(10_i64));
}

#[test]
fn names_are_escaped_in_graphviz() {
    let (name, index) = ("a\"]; evil [\\", "i\n\"");
    let statement = einstream::tensor(name, [index]).output([index]).named("\"");
    let dot = engine().explain::<Vec<f64>>(&statement, &[(name, &[1.0])]).unwrap().dot();
    assert!(dot.contains(r#"[label="a\"]; evil [\\", shape=box];"#), "{dot}");
    for line in dot.lines().filter(|line| line.contains("label")) {
        let unescaped = line.replace(r"\\", "").replace(r#"\""#, "");
        assert!(unescaped.matches('"').count() == 2 && line.ends_with("];"), "{dot}");
    }
}

#[test]
fn temporary_lasts_until_the_last_addend_that_reads_it() {
    let n = 2000;
    let a = uniform(n);
    let b = graph(n, (0..n).flat_map(|i| (0..32).map(move |step| (i, (i + step) % n))));
    let bindings: &Bindings = &[("A", &a), ("B", &b), ("x", &vec![1_i64; n])];
    let text = "y(i) = (A(i,j) + A(j,i)) * B(j,k) * x(k)";
    let plan = explain::<Vec<i64>>(text, bindings).to_string();
    assert_eq!(plan.matches("* %1(").count(), 2, "{plan}");
    assert!(eval::<Vec<i64>>(text, bindings) == vec![8 * 32; n]);
}

#[test]
fn functions_of_one_tensor_share_its_stream() {
    let plan = plan_on("s = A(i,j) * abs(A(i,j))", &uniform(1000)).to_string();
    assert!(plan.contains("(x * abs(x) for x = A(i,j))") && plan.contains("flattened"), "{plan}");
}

#[test]
fn computed_rows_of_a_sparse_result_are_made_in_order() {
    let (a, elements) = (uniform(300), 50_000);
    let nodes = Array2::from_shape_fn((elements, 4), |(e, a)| (e + a * a) as i64);
    let local = Array3::<i64>::ones((elements, 4, 4));
    let plans = [
        explain::<CsMat<i64>>("K(300*i + k, 300*j + l) = A(i,j) * A(k,l)", &[("A", &a)]),
        explain::<CsMat<i64>>("K(n(e,a), n(e,b)) = E(e,a,b)", &[("n", &nodes), ("E", &local)]),
    ];
    for plan in plans.map(|plan| plan.to_string()) {
        assert!(!plan.contains("hashed") && !plan.contains("%3"), "{plan}");
    }
}

#[test]
fn running_sums_take_linear_time_from_either_end() {
    let n = 1_000_000;
    let x = vec![1_i64; n];
    let sum = |text| evaluate::<Vec<i64>>(&parse(text).with_extent("i", n), &[("x", &x)]);
    assert!(sum("y(i) = x(j) * [j <= i]").into_iter().eq(1..=n as i64));
    assert!(sum("y(i) = x(j) * [j > i]").into_iter().eq((0..n as i64).rev()));
}

#[test]
fn running_sum_in_f32_keeps_its_digits() {
    let x = vec![0.1_f32; 1_000_000];
    let y: Vec<f32> =
        evaluate(&parse("y(i) = x(j) * [j <= i]").with_extent("i", x.len()), &[("x", &x)]);
    assert_eq!(y[x.len() - 1], 100_000.0);
}

#[test]
fn idempotent_sum_over_a_complement_stops_at_the_first_gap() {
    let a = star(400_000).map(|_| -1.0);
    let statement = parse("m(i) = A(i,j) + [!A(i,j)]").over(einstream::Semiring::MaxPlus);
    let m: Vec<f64> = evaluate(&statement, &[("A", &a)]);
    assert!(m[0] == -1.0 && m[1..].iter().all(|&other| other == 0.0));
}
