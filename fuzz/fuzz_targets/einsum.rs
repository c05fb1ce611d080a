//! Any text, as NumPy subscripts. The input is a digit for each operand's order, `:` and the text.
#![no_main]

use einstream::Statement;

libfuzzer_sys::fuzz_target!(|input: &str| {
    let (orders, text) = input.split_once(':').unwrap_or(("2", input));
    let orders: Vec<_> = orders.bytes().map(|digit| usize::from(digit ^ b'0')).collect();
    match Statement::einsum(text, &orders) {
        Ok(statement) => {
            let uses = statement.uses().expect("it has been checked");
            assert!(uses.iter().map(|used| used.index_names().len()).eq(orders), "{statement}");
        }
        Err(error) => einstream_fuzz::check_refusal(text, &error),
    }
});
