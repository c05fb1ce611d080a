//! The paper's correctness theorem, as a property: compiled code agrees with the reference
//! evaluator, in values and in structure, whatever the formats, plan, CPU and threads.

mod case;
mod domains;
mod grammar;
mod large;
mod programs;
mod results;

use crate::support::check;
use domains::with_domain;

#[test]
fn any_expression_agrees_with_the_reference() {
    check(
        400,
        |choices| with_domain!(choices, domain => grammar::case(choices, domain).run(choices)),
    );
}

#[test]
fn lanes_tiles_and_threads_agree_with_the_reference() {
    check(
        200,
        |choices| with_domain!(choices, domain => large::case(choices, domain).run(choices)),
    );
}

#[test]
fn any_program_agrees_with_the_reference() {
    check(300, programs::run);
}
