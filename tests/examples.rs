//! Runs each example on its built-in data and on files, and checks what it prints.

// Each example is a whole program, with its own `main` and its own copy of `support`.
#![allow(dead_code, clippy::duplicate_mod)]

#[path = "../examples/bayesian_network.rs"]
mod bayesian_network;
#[path = "../examples/breadth_first_search.rs"]
mod breadth_first_search;
#[path = "../examples/cliques.rs"]
mod cliques;
#[path = "../examples/components.rs"]
mod components;
#[path = "../examples/conjugate_gradients.rs"]
mod conjugate_gradients;
#[path = "../examples/cp_decomposition.rs"]
mod cp_decomposition;
#[path = "../examples/finite_elements.rs"]
mod finite_elements;
#[path = "../examples/graph_attention.rs"]
mod graph_attention;
#[path = "../examples/pagerank.rs"]
mod pagerank;
#[path = "../examples/relational_query.rs"]
mod relational_query;
#[path = "../examples/satisfiability.rs"]
mod satisfiability;
#[path = "../examples/shortest_paths.rs"]
mod shortest_paths;
#[path = "../examples/tf_idf.rs"]
mod tf_idf;
#[path = "../examples/tpch.rs"]
mod tpch;

use std::io::Write;

type Example = fn(&[String], &mut dyn Write) -> Result<(), Box<dyn std::error::Error>>;

/// The lines that it prints, or its error, given files with these contents and then these words.
fn run(example: Example, files: &[&str], words: &[&str]) -> Vec<String> {
    let directory = tempfile::tempdir().unwrap();
    let paths = files.iter().enumerate().map(|(n, contents)| {
        let path = directory.path().join(n.to_string());
        std::fs::write(&path, contents).unwrap();
        path.display().to_string()
    });
    let arguments: Vec<_> = paths.chain(words.iter().map(|word| word.to_string())).collect();
    let mut out = Vec::new();
    match example(&arguments, &mut out) {
        Ok(()) => String::from_utf8(out).unwrap().lines().map(String::from).collect(),
        Err(error) => vec![format!("error: {error}")],
    }
}

fn last_number(line: &str) -> f64 {
    line.rsplit(' ').next().unwrap().parse().unwrap()
}

const CYCLE: &str = "1 2 1\n2 3 1\n3 1 -3\n";

#[test]
fn conjugate_gradients_solves_within_as_many_steps_as_rows() {
    let symmetric = "%%MatrixMarket matrix coordinate real symmetric\n2 2 3\n1 1 4\n2 1 1\n2 2 3\n";
    for (files, rows) in [(&[][..], 100.0), (&[symmetric], 2.0)] {
        let lines = run(conjugate_gradients::run, files, &[]);
        assert!(last_number(&lines[0]) <= rows && last_number(&lines[1]) < 1e-9, "{lines:?}");
    }
}

#[test]
fn pagerank_shares_out_the_rank_of_a_dead_end() {
    let ranks = |files, words| -> Vec<_> {
        run(pagerank::run, files, words).iter().map(|line| last_number(line)).collect()
    };
    assert!((ranks(&[], &[]).iter().sum::<f64>() - 1.0).abs() < 1e-12);
    let (one_step, share) = (ranks(&["1 2 7\n"], &["1"]), 0.15 / 2.0 + 0.85 / 4.0);
    assert!((one_step[0] - share).abs() + (one_step[1] - share - 0.425).abs() < 1e-12);
}

#[test]
fn breadth_first_search_gives_the_depth_of_what_it_reaches() {
    assert_eq!(run(breadth_first_search::run, &[], &[]), ["1 0", "2 1", "3 1", "4 1", "5 2"]);
    assert_eq!(run(breadth_first_search::run, &[CYCLE], &["3"]), ["3 0", "1 1", "2 2"]);
    assert_eq!(
        run(breadth_first_search::run, &[CYCLE], &["4"]),
        ["error: the vertices are 1 to 3"]
    );
}

#[test]
fn shortest_paths_gives_routes_and_refuses_a_negative_cycle() {
    let routes =
        ["1 0 [1]", "2 1 [1, 2]", "3 3 [1, 2, 3]", "4 4 [1, 2, 3, 4]", "5 7 [1, 2, 3, 4, 5]"];
    assert_eq!(run(shortest_paths::run, &[], &[]), routes);
    assert!(run(shortest_paths::run, &[CYCLE], &[])[0].contains("negative"));
}

#[test]
fn components_ignore_direction() {
    assert_eq!(run(components::run, &[], &[]), ["1 1", "2 1", "3 1", "4 1", "5 1", "6 6", "7 6"]);
    assert_eq!(run(components::run, &["4 1 1\n4 3 1\n"], &[]), ["1 1", "2 2", "3 1", "4 1"]);
}

#[test]
fn cliques_of_a_complete_graph_are_binomials() {
    assert_eq!(run(cliques::run, &[], &[]), ["triangles: 5", "4-cycles: 5", "4-cliques: 1"]);
    let with_loops: String =
        (1..=7).flat_map(|a| (1..=a).map(move |b| format!("{a} {b} 1\n"))).collect();
    let counts = ["triangles: 35", "4-cycles: 105", "4-cliques: 35", "5-cliques: 21"];
    assert_eq!(run(cliques::run, &[&with_loops], &["5"]), counts);
}

#[test]
fn relational_query_keeps_students_who_pass_every_selection() {
    assert_eq!(run(relational_query::run, &[], &[]), ["Ada", "Di"]);
    let facts = "takes, Eve Q, x\ntaught_by, x, y\nprofessor, y\n\nadvised_by, Eve Q, y\n";
    assert_eq!(run(relational_query::run, &[facts], &[]), ["Eve Q"]);
    assert!(run(relational_query::run, &["takes, Eve"], &[])[0].contains("should have 2 keys"));
}

#[test]
fn bayesian_network_follows_bayes_rule() {
    let wet = [0.8 * (0.6 * 0.0 + 0.4 * 0.9), 0.2 * (0.99 * 0.8 + 0.01 * 0.99)];
    let lines = run(bayesian_network::run, &[], &[]);
    assert_eq!(lines[0], format!("x0: {:.8?}", wet.map(|weight| weight / (wet[0] + wet[1]))));
    assert_eq!(lines[3], "most probable: [0, 1, 1]");

    let differ = "MARKOV 2  2 2  1  2 0 1  4  0 1 1 0";
    assert_eq!(run(bayesian_network::run, &[differ], &[])[2], "most probable: [0, 1]");
    let given = run(bayesian_network::run, &[differ, "1 0 0"], &["1"]);
    assert_eq!(given, ["x1: [0.00000000, 1.00000000]"]);
    assert!(run(bayesian_network::run, &[differ, "2 0 0 1 0"], &[])[0].contains("impossible"));
}

#[test]
fn satisfiability_counts_models() {
    assert_eq!(run(satisfiability::run, &[], &[]), ["satisfiable: true", "models: 5"]);
    for (formula, satisfiable, models) in [
        ("c one free variable\np cnf 3 1\n1\n-2 0\n%\n0\n", true, 6),
        ("p cnf 1 2\n1 0 -1 0\n", false, 0),
        ("p cnf 2 0\n", true, 4),
        ("p cnf 0 0\n", true, 1),
    ] {
        let expected = [format!("satisfiable: {satisfiable}"), format!("models: {models}")];
        assert_eq!(run(satisfiability::run, &[formula], &[]), expected);
    }
}

#[test]
fn cp_decomposition_fits_as_well_as_its_rank_allows() {
    assert!(last_number(&run(cp_decomposition::run, &[], &[])[0]) < 1e-4);
    let diagonal = "1 1 1 3\n2 2 2 4\n";
    let error = last_number(&run(cp_decomposition::run, &[diagonal], &["1"])[0]);
    assert!((error - 0.6).abs() < 1e-4, "{error}");
}

// These four also check their own answers, and fail if they differ.

#[test]
fn tf_idf_ranks_the_documents_that_share_a_rare_word() {
    let search = |words| -> Vec<_> {
        run(tf_idf::run, &[], words).iter().map(|line| line[6..].to_owned()).collect()
    };
    assert_eq!(search(&[])[..2], ["a graph is a sparse matrix", "a path in a graph"]);
    assert_eq!(search(&["sparse", "1"]), ["a sparse tensor times a sparse tensor"]);
    assert_eq!(search(&["loops unheard", "9"]), ["a compiler fuses loops"]);
    assert_eq!([search(&["a"]), search(&["unheard"])].concat(), [""; 0]);
}

#[test]
fn graph_attention_leaves_a_vertex_without_edges_its_own_features() {
    assert_eq!(run(graph_attention::run, &[], &[]).len(), 7);
    let h = [3.0, 4.0, 5.0].map(f64::sin);
    let own = [h[0] + 0.5 * h[1] - h[2], -0.5 * h[0] + h[1] + 0.25 * h[2]];
    assert_eq!(run(graph_attention::run, &["1 1 5\n1 2 0\n"], &[])[1], format!("2 {own:.4?}"));
}

#[test]
fn finite_elements_converge_with_the_square_of_the_spacing() {
    let [coarse, fine] = ["8", "16"].map(|n| run(finite_elements::run, &[], &[n]));
    assert_eq!(coarse[0], "81 unknowns, 625 entries");
    for line in 1..4 {
        let ratio = last_number(&coarse[line]) / last_number(&fine[line]);
        assert!((ratio - 4.0).abs() < 0.2, "{coarse:?} {fine:?}");
    }
}

#[test]
fn tpch_has_revenue_only_within_the_region() {
    let lines = run(tpch::run, &[], &[]);
    let has_revenue: Vec<_> = lines.iter().map(|line| !line.contains("revenue 0.00")).collect();
    assert_eq!(has_revenue, [true, true, false, false], "{lines:?}");
}
