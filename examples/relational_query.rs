//! A join, two selections and a projection on string keys, as one expression over `bool`:
//! which students take a course from a teacher who is a professor and is also their adviser?
//!
//! `cargo run --features io --example relational_query -- [FACTS]`
//!
//! Each line of the file is a relation's name and its keys, separated by commas.

mod support;

use einstream::{Engine, Format, Tensor, sprs::CsVec};
use std::collections::BTreeSet;
use std::io::Write;
use support::Result;

const QUERY: &str = "e(a) = takes(a,b) * taught_by(b,c) * professor(c) * advised_by(a,c)";

const FACTS: &str = "
    takes, Ada, algebra
    takes, Ada, compilers
    takes, Bo, compilers
    takes, Cy, databases
    takes, Di, algebra
    taught_by, algebra, Noether
    taught_by, compilers, Hopper
    taught_by, databases, Codd
    professor, Noether
    professor, Hopper
    advised_by, Ada, Hopper
    advised_by, Bo, Noether
    advised_by, Cy, Codd
    advised_by, Di, Noether";

pub(crate) fn run(arguments: &[String], out: &mut dyn Write) -> Result {
    let text = support::text_or(arguments.first(), FACTS)?;
    let facts: Vec<Vec<_>> = text.lines().map(|l| l.split(',').map(str::trim).collect()).collect();
    // A key's coordinate is its rank among all keys.
    let keys = Vec::from_iter(facts.iter().flat_map(|fact| &fact[1..]).collect::<BTreeSet<_>>());
    let rank = |key| keys.partition_point(|&other| other < key);

    let relation = |name: &str, arity: usize| -> Result<Tensor<bool>> {
        let rows: Vec<_> = facts.iter().filter(|fact| fact[0] == name).collect();
        if let Some(row) = rows.iter().find(|row| row.len() != 1 + arity) {
            return Err(format!("`{}` should have {arity} keys", row.join(", ")).into());
        }
        let columns = (1..=arity).map(|n| rows.iter().map(|row| rank(&row[n])).collect()).collect();
        let (shape, values) = (vec![keys.len(); arity], vec![true; rows.len()]);
        Ok(Tensor::from_coordinates(&shape, columns, values, &Format::csf())?)
    };
    let students: CsVec<bool> = Engine::new()?.eval(
        &QUERY.parse()?,
        &[
            ("takes", &relation("takes", 2)?),
            ("taught_by", &relation("taught_by", 2)?),
            ("professor", &relation("professor", 1)?),
            ("advised_by", &relation("advised_by", 2)?),
        ],
    )?;
    for &student in students.indices() {
        writeln!(out, "{}", keys[student])?;
    }
    Ok(())
}

fn main() -> std::process::ExitCode {
    support::main(run)
}
