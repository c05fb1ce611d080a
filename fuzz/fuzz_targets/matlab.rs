//! Any bytes, as a MATLAB file.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| einstream_fuzz::check_reader("input.mat", bytes));
