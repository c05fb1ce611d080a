//! Any text, as a statement. One that parses must print as text that parses back to it.
#![no_main]

use einstream::{Error, Statement};

libfuzzer_sys::fuzz_target!(|text: &str| {
    match text.parse::<Statement>() {
        Ok(statement) => match statement.to_string().parse::<Statement>() {
            Ok(again) => assert_eq!(again, statement),
            Err(error) => assert!(matches!(error, Error::Limit { .. }), "{statement}: {error}"),
        },
        Err(error) => einstream_fuzz::check_refusal(text, &error),
    }
});
