//! The paper's correctness theorem, as a property: compiled code agrees with the reference
//! evaluator, in values and in structure, whatever the formats, plan, CPU and threads.

mod case;
mod domains;
mod grammar;
mod large;
mod networks;
mod programs;
mod results;
mod sparse_networks;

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

#[test]
fn networks_agree_with_the_reference_whole_and_in_slices() {
    let counts = std::cell::Cell::new([0; 2]);
    check(40, |choices| {
        // Their sums are exact in any order.
        let is_sliced = with_domain!(choices, domain => networks::run(choices, domain);
            0..=6 => real::<f64>, 7..=9 => real::<i64>, 10 | 11 => real::<i32>, 12 => boolean,
            13 | 14 => complex::<f64>, _ => matrices)?;
        counts.update(|[all, sliced]| [all + 1, sliced + usize::from(is_sliced)]);
        Ok(())
    });
    let [all, sliced] = counts.get();
    assert!(all < 40 || sliced * 20 >= all, "only {sliced} of {all} plans were sliced");
}

#[test]
fn sparse_networks_agree_with_one_fused_kernel() {
    let counts = std::cell::Cell::new([0; 2]);
    check(30, |choices| {
        let adapts = with_domain!(choices, domain => sparse_networks::run(choices, domain);
            0..=7 => real::<f64>, 8..=11 => real::<i64>, 12 | 13 => real::<i32>, 14 => boolean,
            15 | 16 => complex::<f64>, _ => duals)?;
        counts.update(|[all, adaptive]| [all + 1, adaptive + usize::from(adapts)]);
        Ok(())
    });
    let [all, adaptive] = counts.get();
    assert!(all < 30 || adaptive * 2 >= all, "only {adaptive} of {all} plans were adaptive");
}
