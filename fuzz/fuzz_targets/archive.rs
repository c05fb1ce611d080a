//! Any bytes, as a compressed file or an archive.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| einstream_fuzz::check_reader("input", bytes));
