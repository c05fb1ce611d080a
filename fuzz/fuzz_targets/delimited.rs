//! Any bytes, as text with no banner. Their sum picks the name, the options and the expected modes.
#![no_main]

use einstream::io::{Base, FileKind, ReadOptions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut sum: usize = bytes.iter().map(|&byte| usize::from(byte)).sum();
    let mut pick = |choices: usize| (sum % choices, sum /= choices).0;
    let options = match pick(11) {
        0 => ReadOptions::new().kind(FileKind::Table),
        1 => ReadOptions::new().kind(FileKind::Edges),
        2 => ReadOptions::new().kind(FileKind::Frostt),
        3 => ReadOptions::new().kind(FileKind::MatrixMarket),
        4 => ReadOptions::new().base(Base::Zero),
        5 => ReadOptions::new().shape(&[9, 9]),
        _ => ReadOptions::new(),
    };
    let modes = [None, Some(3), None];
    let modes = modes.get(..pick(5));
    let name = ["input.txt", "input.csv", "input.edges", "input"][pick(4)];
    einstream_fuzz::check_reader_with(name, bytes, &options, modes);
});
