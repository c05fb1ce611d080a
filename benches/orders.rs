//! The planner's own choice against forced loop orders, on one thread.
//!
//! An order is skipped, and named in the output, if its estimated cost is over [`MOST_COST`] times
//! the planner's or it passes the memory limit. So a fast order that the planner badly overestimates
//! goes unnoticed. Each of the others must give the same result as the planner's.
//! A ratio below one means that no forced order matched the plan, which may use temporaries.
//! Run with `cargo bench --bench orders [-- FILTER]`.

mod support;

use einstream::{Engine, Error, Statement, Tensor};
use support::inputs::{Matrix, Random};
use support::timing::{in_turns, seconds, show};
use support::{Bindings, Result, is_selected, parse, parse_as};

const SIDE: usize = 2000;
const RANK: usize = 16;
/// How many times the planner's estimate an order may cost and still be run.
const MOST_COST: f64 = 100.0;
const MEMORY_GIB: usize = 1;

/// `A` is uniform, `P` has a few long rows and columns, `Z` is CSC, `f` is a sparse vector, and `T`
/// and `S` have order three. The rest are dense.
fn statements() -> Vec<Statement> {
    let by_default = [
        "y(i) = A(i,j) * x(j)",
        "y(j) = P(i,j) * x(i)",
        "y(i) = Z(i,j) * f(j)",
        "C(i,j) = A(i,j) + Z(i,j)",
        "C(i,j) = A(i,j) * P(j,i)",
        "Y(i,k) = A(i,j) * U(j,k)",
        "Y(j,k) = P(i,j) * U(i,k)",
        "C(i,k) = A(i,j) * P(j,k)",
        "C(i,j) = A(i,k) * A(j,k)",
        "C(i,j) = A(k,i) * P(k,j)",
        "C(i,k) = P(i,j) * P(j,k) * A(i,k)",
        "n = P(i,j) * P(j,k) * P(i,k)",
        "y(i) = A(i,j) * P(j,k) * x(k)",
        "C(i,j) = A(i,j) * U(i,k) * W(j,k)",
        "s = T(i,j,k) * S(i,j,k)",
        "R(i,r) = T(i,j,k) * U(j,r) * W(k,r)",
        "R(k,r) = T(i,j,k) * U(i,r) * W(j,r)",
        "n = A(i,j) * A(j,k) * A(k,l) * A(i,l)",
    ];
    let stated = [
        parse_as("R(i,j) = T(i,j,k) * x(k)", "cc"),
        parse_as("R(i,j,r) = T(i,j,k) * U(k,r)", "ccd"),
    ];
    by_default.into_iter().map(parse).chain(stated).collect()
}

fn permutations<'a>(names: &[&'a str]) -> Vec<Vec<&'a str>> {
    if names.is_empty() {
        return vec![vec![]];
    }
    let starting_with = |first: usize| {
        let rest = permutations(&[&names[..first], &names[first + 1..]].concat());
        rest.into_iter().map(move |rest| [&[names[first]], &rest[..]].concat())
    };
    (0..names.len()).flat_map(starting_with).collect()
}

/// Prints a row of the table, and returns the planner's time over the best order's.
fn compare(engine: &Engine, statement: &Statement, operands: Bindings) -> Result<f64> {
    let names = statement.operand_names()?;
    let bindings = Vec::from_iter(operands.iter().copied().filter(|(n, _)| names.contains(n)));
    let eval = |statement: &Statement| engine.eval::<Tensor<f64>>(statement, &bindings);
    let cost = |statement: &Statement| {
        engine.explain::<Tensor<f64>>(statement, &bindings).map(|plan| plan.cost())
    };
    let (expected, most_cost) = (eval(statement)?, cost(statement)? * MOST_COST);

    let orders = permutations(&statement.index_names()?);
    let (mut times, mut too_costly, mut too_large) = (Vec::new(), Vec::new(), Vec::new());
    for order in &orders {
        let forced = statement.with_order(order.iter().copied());
        match cost(&forced).and_then(|cost| (cost <= most_cost).then(|| eval(&forced)).transpose())
        {
            Ok(None) => too_costly.push(order.join(",")),
            Err(Error::MemoryLimit { .. }) => too_large.push(order.join(",")),
            result => {
                assert!(result?.as_ref() == Some(&expected), "{statement}: {order:?} differs");
                times.push((seconds(|| eval(&forced).unwrap()), order.join(","), forced));
            }
        }
    }
    times.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (_, order, forced) =
        times.first().ok_or(format!("{statement}: no order is cheap enough"))?;

    // The least of many noisy times is too low, so the winner is timed afresh.
    let [chosen, best] = in_turns(|| eval(statement).unwrap(), || eval(forced).unwrap());
    let [chosen_text, best_text, worst_text] = [chosen, best, times[times.len() - 1].0].map(show);
    println!(
        "{:40} {:2}/{:<2} {chosen_text} {best_text} {order:8} {worst_text} {:6.2}",
        statement.to_string(),
        times.len(),
        orders.len(),
        chosen / best,
    );
    for (reason, skipped) in [("cost", too_costly), ("memory", too_large)] {
        if !skipped.is_empty() {
            println!("    skipped for {reason}: {}", skipped.join(" "));
        }
    }
    Ok(chosen / best)
}

fn main() -> Result {
    let mut random = Random::default();
    let (a, p): (Matrix, _) = (random.graph(SIDE, 8), random.power_law(SIDE, 8));
    let z = random.graph::<f64>(SIDE, 8).to_csc();
    let f = random.uniform::<f64>((1, SIDE), 40).outer_view(0).unwrap().to_owned();
    let [t, s] = [(); 2].map(|()| random.cube([SIDE; 3], 30_000).tensor);
    let [u, w] = [(); 2].map(|()| random.dense::<f64>(SIDE, RANK));
    let x = random.vector::<f64>(SIDE);
    let sparse: Bindings = &[("A", &a), ("P", &p), ("Z", &z), ("f", &f), ("T", &t), ("S", &s)];
    let operands = [sparse, &[("U", &u), ("W", &w), ("x", &x)]].concat();
    let engine = Engine::builder().threads(1).memory_limit(MEMORY_GIB << 30).build()?;

    println!(
        "Orders are skipped if estimated at over {MOST_COST} times the planner's cost, \
         or if they need over {MEMORY_GIB} GiB.\n"
    );
    println!("{:40}  run     planner       best order     worst run  ratio", "expression");
    let mut ratios = Vec::new();
    for statement in statements().iter().filter(|statement| is_selected(&statement.to_string())) {
        ratios.push(compare(&engine, statement, &operands)?);
    }
    let close = ratios.iter().filter(|&&ratio| ratio <= 1.5).count();
    let worst = ratios.iter().copied().fold(0.0, f64::max);
    let count = ratios.len();
    println!("\n{close} of {count} within 1.5x of the best order that ran; at worst {worst:.2}x");
    Ok(())
}
