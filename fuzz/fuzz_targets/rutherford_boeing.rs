//! Any bytes, as a Rutherford-Boeing file.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| einstream_fuzz::check_reader("input.rb", bytes));
