//! Warns of `[A(i,j)]` on a dense operand, where it holds for the zeros too.

use crate::element::AnyTensor;
use crate::terminal;
use einstream::Program;
use std::collections::BTreeMap;

pub fn warn_of_dense_patterns(program: &Program, operands: &[(&str, Box<dyn AnyTensor>)]) {
    let text = program.to_string();
    let tests = stored_tests(&text);
    for (name, operand) in operands {
        if let Some(test) = tests.get(name).filter(|_| operand.is_dense_with_zeros()) {
            terminal::warn(
                format!("`{name}` is dense, so `[{test}]` holds for its zeros too"),
                Some(format!("write `[{test} != 0]`")),
            );
        }
    }
}

/// A test without a comparison for each tensor that has one, from a statement's own spelling.
fn stored_tests(statement: &str) -> BTreeMap<&str, &str> {
    let predicates = statement.split('[').skip(1).filter_map(|rest| Some(rest.split_once(']')?.0));
    let tests = predicates.flat_map(|predicate| predicate.split(['&', '|']));
    let bare = tests.filter(|test| !test.contains(['<', '>', '='])).filter_map(|test| {
        let test = test.trim_start_matches([' ', '!', '(']);
        Some((test.split_once('(')?.0, &test[..=test.find(')')?]))
    });
    bare.collect()
}
