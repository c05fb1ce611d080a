//! Runs each row of the tables in `docs/coming-from.md`, on the operands that the page lists.

use crate::{format, parse};
use einstream::{Engine, Format, Operand, Semiring, Tensor};
use std::collections::HashMap;

/// The rows of the tables that have this column, each as its cells by heading.
fn rows_with(column: &str) -> Vec<HashMap<&'static str, &'static str>> {
    let cells = |line: &'static str| line.split('|').map(|cell| cell.trim().trim_matches('`'));
    let tables = include_str!("../../docs/coming-from.md").split("\n\n");
    let rows = tables.filter(|block| block.starts_with('|')).flat_map(|table| {
        let headings = table.lines().next().unwrap();
        table.lines().skip(2).map(move |row| cells(headings).zip(cells(row)).collect())
    });
    rows.filter(|row: &HashMap<_, _>| row.contains_key(column)).collect()
}

fn operand(row: &HashMap<&str, &str>) -> Tensor<f64> {
    let shape: Vec<usize> = row["shape"].split('×').map(|n| n.parse().unwrap()).collect();
    let values = row["values"].split(['[', ']', ',', ' ']).filter(|word| !word.is_empty());
    let dense =
        Tensor::<f64>::from_dense(&shape, values.map(|n| n.parse().unwrap()).collect()).unwrap();
    let (places, values): (Vec<_>, Vec<_>) = dense.iter().filter(|entry| entry.1 != 0.0).unzip();
    let columns = (0..shape.len()).map(|mode| places.iter().map(|at| at[mode]).collect());
    Tensor::from_coordinates(&shape, columns.collect(), values, &format(row["format"])).unwrap()
}

fn nested(shape: &[usize], values: &[f64]) -> String {
    let [extent, inner @ ..] = shape else { return values[0].to_string() };
    let parts: Vec<_> = values.chunks(values.len() / extent).map(|v| nested(inner, v)).collect();
    format!("[{}]", parts.join(", "))
}

#[test]
fn every_row_gives_what_the_page_says() {
    let typed = |row: &HashMap<&str, &str>| -> Box<dyn Operand> {
        match (row["operand"], operand(row)) {
            ("p", keys) => Box::new(Vec::from_iter(keys.values().iter().map(|&key| key as i64))),
            (_, values) => Box::new(values),
        }
    };
    let operands: HashMap<_, _> =
        rows_with("operand").iter().map(|row| (row["operand"], typed(row))).collect();
    let (engine, rows) = (Engine::new().unwrap(), rows_with("einstream"));
    assert!(rows.len() >= 56, "only {} rows were found", rows.len());
    for row in rows {
        let semiring = row.get("semiring").map_or(Semiring::PlusTimes, |s| s.parse().unwrap());
        let statement = parse(row["einstream"]).over(semiring.clone());
        let names = statement.operand_names().unwrap();
        let bound: Vec<_> = names.iter().map(|&n| (n, &*operands[n])).collect();
        let result = engine.eval::<Tensor<f64>>(&statement, &bound);
        let dense = result.and_then(|result| result.to_format_over(&Format::dense(), &semiring));
        let shown = dense.map(|dense| nested(&dense.shape(), dense.values()));
        assert_eq!(shown.as_deref(), Ok(row["gives"]), "{}", row["operation"]);
    }
}
