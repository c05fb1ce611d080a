//! Large networks: the cost of their plans, their slices, and how little they compile.

use crate::support::{Bindings, Random, engine, parse};
use einstream::sprs::{CsMat, CsVec, TriMat};
use einstream::{Engine, Error, Operand, Statement, Tensor};
use std::collections::BTreeSet;

/// A product of dense tensors of ones, by the indices of each.
struct Ones {
    statement: Statement,
    operands: Vec<(String, Tensor<f64>)>,
}

impl Ones {
    fn new(factors: &[Vec<usize>], output: &[usize], extent: impl Fn(usize) -> usize) -> Self {
        let list =
            |own: &[usize]| own.iter().map(|n| format!("i{n}")).collect::<Vec<_>>().join(",");
        let shape = |own: &Vec<usize>| own.iter().map(|&n| extent(n)).collect::<Vec<_>>();
        let shapes: Vec<_> =
            factors.iter().map(shape).collect::<BTreeSet<_>>().into_iter().collect();
        let text = |own: &Vec<usize>| {
            format!("T{}({})", shapes.binary_search(&shape(own)).unwrap(), list(own))
        };
        let product = factors.iter().map(text).collect::<Vec<_>>().join(" * ");
        let ones =
            |own: &[usize]| Tensor::from_dense(own, vec![1.0; own.iter().product()]).unwrap();
        Self {
            statement: parse(&format!("R({}) = {product}", list(output)).replace("()", "")),
            operands: shapes
                .iter()
                .enumerate()
                .map(|(n, own)| (format!("T{n}"), ones(own)))
                .collect(),
        }
    }

    fn bindings(&self) -> Vec<(&str, &dyn Operand)> {
        self.operands.iter().map(|(name, own)| (name.as_str(), own as _)).collect()
    }

    fn plan(&self, engine: &Engine) -> String {
        engine.explain::<Tensor<f64>>(&self.statement, &self.bindings()).unwrap().to_string()
    }

    fn eval(&self, engine: &Engine) -> einstream::Result<f64> {
        engine.eval(&self.statement, &self.bindings())
    }
}

/// The number before some words of a plan.
#[track_caller]
fn figure(plan: &str, words: &str) -> f64 {
    let (before, _) = plan.split_once(words).unwrap_or_else(|| panic!("{plan}"));
    before.split_whitespace().last().unwrap().parse().unwrap()
}

/// The pairs of neighbours in a grid, in no helpful order.
pub fn grid(width: usize, height: usize) -> Vec<Vec<usize>> {
    let cells = width * height;
    let across = (0..cells).filter(|n| n % width > 0).map(|n| vec![n - 1, n]);
    let mut pairs: Vec<_> = across.chain((width..cells).map(|n| vec![n - width, n])).collect();
    let mut random = Random(1);
    (1..pairs.len()).for_each(|n| pairs.swap(n, random.below(n + 1)));
    pairs
}

fn clique(size: usize) -> Vec<Vec<usize>> {
    (0..size).flat_map(|a| (0..a).map(move |b| vec![a, b])).collect()
}

#[test]
fn batch_index_that_many_factors_share_is_counted_at_its_size() {
    // A binary tree of tensors over 16 words, each of which is read from a batch of 1000.
    let batch = 99;
    let nodes = (1..16).map(|n| vec![n, 2 * n, 2 * n + 1]);
    let factors: Vec<_> = nodes.chain((16..32).map(|word| vec![batch, word])).collect();
    let plan = Ones::new(&factors, &[batch], |n| if n == batch { 1000 } else { 6 }).plan(engine());
    // From the leaves up, each node takes 6³ + 6² for each member of the batch.
    assert!(figure(&plan, "operations") <= 15.0 * 252.0 * 1000.0, "{plan}");
    assert!(figure(&plan, "bytes") < 1e6, "{plan}");
}

#[test]
fn grid_costs_about_what_a_sweep_does_and_always_gets_the_same_plan() {
    let network = Ones::new(&grid(12, 12), &[], |_| 2);
    let plan = network.plan(engine());
    // A sweep multiplies each of 264 pairs into a row of 12 or 13 indices.
    assert!(figure(&plan, "operations") < 264.0 * 8192.0 / 2.0, "{plan}");
    assert_eq!(plan, network.plan(&Engine::new().unwrap()));
    assert_eq!(network.eval(engine()), Ok(2_f64.powi(144)));
}

#[test]
fn steps_over_many_short_modes_run_as_few_loops_in_lanes() {
    let (state, gate) = ((0..18).collect(), vec![3, 11, 20, 21]);
    let output: Vec<_> =
        [20, 21].into_iter().chain((0..18).filter(|n| ![3, 11].contains(n))).collect();
    let plan = Ones::new(&[state, gate], &output, |_| 2).plan(engine());
    let loops = plan.lines().filter(|line| line.trim_start().starts_with("for ")).count();
    assert!(loops <= 3 && plan.contains("lanes") && plan.contains("i16·i17"), "{plan}");
}

#[test]
fn thousands_of_tiny_factors_share_one_kernel() {
    let (network, engine) = (Ones::new(&grid(3, 330), &[], |_| 2), Engine::new().unwrap());
    assert_eq!(network.eval(&engine), Ok(2_f64.powi(990)));
    assert_eq!(engine.statistics().misses(), 1);
}

#[test]
fn hub_of_thousands_of_factors_costs_their_number() {
    let spokes: Vec<_> = (1..=3000).map(|n| vec![0, n]).collect();
    let plan = Ones::new(&spokes, &[], |_| 3).plan(engine());
    assert!(figure(&plan, "operations") <= 3000.0 * (9.0 + 3.0), "{}", &plan[..200]);
}

#[test]
fn network_past_the_memory_limit_runs_in_slices_at_little_more_cost() {
    let (network, limit) = (Ones::new(&clique(10), &[], |_| 4), 32 << 10);
    let small = Engine::builder().memory_limit(limit).build().unwrap();
    let (whole, sliced) = (network.plan(engine()), network.plan(&small));
    assert!(figure(&whole, "bytes") > 4.0 * limit as f64 && !whole.contains("slices"), "{whole}");
    assert!(figure(&sliced, "bytes") <= limit as f64 && sliced.contains("in slices"), "{sliced}");
    assert!(figure(&sliced, "operations") < 2.0 * figure(&whole, "operations"), "{sliced}");
    assert_eq!(network.eval(&small), Ok(4_f64.powi(10)));
    let mut kernel = small.compile::<f64>(&network.statement, &network.bindings()).unwrap();
    for _ in 0..2 {
        assert_eq!(kernel.run(&[&network.operands[0].1]), Ok(4_f64.powi(10)));
    }
}

#[test]
fn network_whose_slices_would_never_end_is_refused_with_its_estimate_before_any_compiling() {
    let engine = Engine::builder().memory_limit(1 << 20).build().unwrap();
    let result = Ones::new(&clique(40), &[], |_| 4).eval(&engine);
    // Any tree of a clique has a table over two thirds of its indices, and none needs more than all.
    let tables = 8 * 4_u128.pow(26)..8 * 4_u128.pow(40);
    let Err(Error::MemoryLimit { needed, limit, .. }) = result else { panic!("{result:?}") };
    assert!(limit == 1 << 20 && tables.contains(&needed), "{needed}");
    assert_eq!(engine.statistics().misses(), 0);
}

#[test]
fn labelled_pattern_is_filtered_or_backtracks_and_an_unlabelled_one_takes_tables() {
    const VERTICES: usize = 5000;
    let (pattern, mut random) = (grid(3, 4), Random(2));
    let mut edges: BTreeSet<_> =
        (0..15_000).map(|_| [(); 2].map(|()| 12 + random.below(VERTICES - 12))).collect();
    edges.extend(pattern.iter().map(|pair| [pair[0], pair[1]]));
    let mut triplets = TriMat::new((VERTICES, VERTICES));
    edges.iter().for_each(|&[from, to]| triplets.add_triplet(from, to, 1_i64));
    let graph: CsMat<i64> = triplets.to_csr();
    // Each vertex of the pattern may be itself, or one of 49 others.
    let labelled = |label: usize| {
        CsVec::new(VERTICES, (label..VERTICES).step_by(100).collect(), vec![1_i64; 50])
    };
    let labels: Vec<_> = (0..12).map(|n| (format!("L{n}"), labelled(n))).collect();
    let mut bindings: Vec<(&str, &dyn Operand)> = vec![("A", &graph)];
    bindings.extend(labels.iter().map(|(name, own)| (name.as_str(), own as _)));
    let joins: Vec<_> =
        pattern.iter().map(|pair| format!("A(v{},v{})", pair[0], pair[1])).collect();
    let filters: String = (0..12).map(|n| format!(" * [L{n}(v{n})]")).collect();

    let explain =
        |text: &str, bindings: &Bindings| engine().explain::<i64>(&parse(text), bindings).unwrap();
    let query = format!("n = {}{filters} * [v0 != v11]", joins.join(" * "));
    let (plan, fresh) = (explain(&query, &bindings), Engine::new().unwrap());
    assert!(plan.to_string().contains("from their entries"), "{plan}");
    assert_eq!(fresh.eval(&parse(&query), &bindings), Ok(1_i64));
    assert_eq!(fresh.statistics().misses(), 2);
    let by_shape = parse(&query).with_effort(0);
    let plan = engine().explain::<i64>(&by_shape, &bindings).unwrap();
    assert!(plan.cost() < 2e7 && !plan.to_string().contains("temporary"), "{plan}");
    assert_eq!(engine().eval(&by_shape, &bindings), Ok(1_i64));
    let cycle: Vec<_> = (0..14).map(|n| format!("A(v{n},v{})", (n + 1) % 14)).collect();
    let plan = explain(&format!("n = {}", cycle.join(" * ")), &bindings[..1]);
    assert!(plan.to_string().contains("temporary"), "{plan}");
}

#[test]
fn effort_finds_a_smaller_tree_than_greed_does() {
    let pairs = (0..61).flat_map(|n| [vec![n, (n + 1) % 61], vec![n, (n * n * n + 2) % 61]]);
    let network =
        Ones::new(&pairs.filter(|pair| pair[0] != pair[1]).collect::<Vec<_>>(), &[], |_| 3);
    let [greedy, searched] = [0, 1].map(|effort| {
        let statement = network.statement.with_effort(effort);
        figure(
            &engine().explain::<f64>(&statement, &network.bindings()).unwrap().to_string(),
            "bytes",
        )
    });
    assert!(searched < greedy / 2.0, "{searched} and {greedy}");
}

#[test]
fn given_path_is_followed_and_printed_back() {
    let network = Ones::new(&[vec![0, 1], vec![1, 2], vec![2]], &[0], |_| 50);
    for (path, operations) in [([[0, 1], [0, 1]], 127_500.0), ([[1, 2], [0, 1]], 5000.0)] {
        let statement = network.statement.with_path(path);
        let plan =
            engine().explain::<Vec<f64>>(&statement, &network.bindings()).unwrap().to_string();
        assert!((figure(&plan, "operations") / operations - 1.0).abs() < 0.01, "{plan}");
        assert!(plan.contains(&format!("path [({},{}),(0,1)]", path[0][0], path[0][1])), "{plan}");
        assert_eq!(engine().eval(&statement, &network.bindings()), Ok(vec![2500.0; 50]));
    }
    let (a, x) = (CsMat::<f64>::eye(3), [1.0, 2.0, 3.0]);
    let bindings: &Bindings = &[("A", &a), ("x", &x)];
    let squared = parse("y(i) = A(i,j) * A(j,k) * x(k)").with_path([&[1][..], &[0, 2], &[1, 0]]);
    let plan = engine().explain::<Vec<f64>>(&squared, bindings).unwrap().to_string();
    assert!(plan.contains("%1(i,k)"), "{plan}");
    assert_eq!(engine().eval(&squared, bindings), Ok(x.to_vec()));
}

#[test]
fn path_that_does_not_fit_is_refused() {
    let (chain, x) = (parse("s = x(i) * x(i) * x(j)"), [[1.0, 2.0, 3.0, 4.0]; 2].to_vec());
    let chain = chain.over(einstream::semiring::matrices_2x2());
    let refusal = |statement: Statement| {
        engine().eval::<Tensor<[f64; 4]>>(&statement, &[("x", &x)]).unwrap_err().to_string()
    };
    assert!(refusal(chain.with_path([[0, 1], [0, 2]])).contains("places below 2"));
    assert!(refusal(chain.with_path([[1, 1], [0, 1]])).contains("different places"));
    assert!(refusal(chain.with_path([[0; 0]])).contains("the step []"));
    assert!(refusal(chain.with_path([[0, 1]])).contains("over 2 factors"));
    assert!(refusal(chain.with_path([[0, 2], [0, 1]])).contains("does not commute"));
    assert!(refusal(chain.with_path([[0, 1, 2]]).fused()).contains("cannot also be fused"));
}
