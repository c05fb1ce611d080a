//! Any text, as a statement and as a program. What parses must print as text that parses back to it.
#![no_main]

use einstream::{Error, Program, Statement};
use std::fmt::Display;
use std::str::FromStr;

fn check<T: FromStr<Err = Error> + Display>(text: &str, statements: fn(&T) -> &[Statement]) {
    match text.parse::<T>() {
        Ok(parsed) => match parsed.to_string().parse::<T>() {
            Ok(again) => assert_eq!(statements(&again), statements(&parsed)),
            Err(error) => assert!(matches!(error, Error::Limit { .. }), "{parsed}: {error}"),
        },
        Err(error) => einstream_fuzz::check_refusal(text, &error),
    }
}

libfuzzer_sys::fuzz_target!(|text: &str| {
    check::<Statement>(text, std::slice::from_ref);
    check::<Program>(text, Program::statements);
});
