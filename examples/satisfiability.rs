//! Decides a formula in the DIMACS CNF format, and counts its models modulo 2⁶⁴.
//!
//! `cargo run --features io --example satisfiability -- [FORMULA]`
//!
//! Both are the same expression, with an index for each variable and a factor for each clause.
//! Only the result's type differs.

mod support;

use einstream::{Engine, Expr, Index, when};
use std::io::Write;
use support::{Result, number};

/// Exactly one of 1, 2 and 3 holds, and 1 implies 4.
const FORMULA: &str = "p cnf 4 5\n1 2 3 0\n-1 -2 0\n-1 -3 0\n-2 -3 0\n-1 4 0";

/// The number of variables, and the literals of all clauses, each of which ends with 0.
fn parse(text: &str) -> Result<(u64, Vec<i64>)> {
    let lines = text.lines().map(str::trim).take_while(|line| !line.starts_with('%'));
    let mut words = lines.filter(|line| !line.starts_with('c')).flat_map(str::split_whitespace);
    let ["p", "cnf", variables, _] = words.by_ref().take(4).collect::<Vec<_>>()[..] else {
        return Err("the formula does not start with `p cnf VARIABLES CLAUSES`".into());
    };
    Ok((number(variables)?, words.map(number).collect::<Result<_>>()?))
}

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> Result {
    let (variables, literals) = parse(&support::text_or(arguments.first(), FORMULA)?)?;
    let x = |variable: u64| Index::new(format!("x{variable}"));
    let holds = |&literal: &i64| x(literal.unsigned_abs()).equal(i32::from(literal > 0));
    let clauses = literals.split_inclusive(|&literal| literal == 0).map(|clause| {
        let any = clause.iter().filter(|&&literal| literal != 0).map(holds).reduce(|a, b| a | b);
        any.map(when).ok_or("the formula has an empty clause, and so no model")
    });
    // A variable that is in no clause still doubles the count.
    let ranges: Expr = (1..=variables).map(|variable| when(x(variable).less(2))).product();
    let formula = (ranges * clauses.product::<std::result::Result<Expr, _>>()?).scalar_output();
    let formula = (1..=variables).fold(formula, |formula, v| formula.with_extent(x(v), 2));

    let engine = Engine::new()?;
    writeln!(out, "satisfiable: {}", engine.eval::<bool>(&formula, &[])?)?;
    Ok(writeln!(out, "models: {}", engine.eval::<u64>(&formula, &[])?)?)
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
